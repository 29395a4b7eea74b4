//! Keeps `last_used_at`, in batches and off the request path.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;

use outpass_protocol::{CredentialKind, Timestamp};
use parking_lot::Mutex;

use super::verified::Verified;
use crate::base::error::Result;
use crate::context::Context;
use crate::credentials::{kinds, last_use};

/// A credential in constant use is written this often.
const PRECISION_SECONDS: i64 = 60;
/// Per kind. While the database takes no writes, uses beyond this are noted on a later request.
const MAX_PENDING: usize = 200_000;
const BATCH: usize = 2000;

#[derive(Default)]
pub struct Usage {
    pending: Mutex<IdsByKind>,
    /// What a write that fails or is cut off leaves for the next.
    writing: tokio::sync::Mutex<IdsByKind>,
}

type IdsByKind = HashMap<CredentialKind, Vec<String>>;

impl Usage {
    pub fn note(&self, verified: &Verified, now: Timestamp) {
        let seconds = now.unix_seconds();
        if seconds - verified.use_noted_at.load(Relaxed) < PRECISION_SECONDS {
            return;
        }
        if kinds::describe(verified.kind).is_none() {
            return;
        }
        let mut pending = self.pending.lock();
        let ids = pending.entry(verified.kind).or_default();
        if ids.len() < MAX_PENDING {
            ids.push(verified.credential_id.clone());
            verified.use_noted_at.store(seconds, Relaxed);
        }
    }

    pub async fn write(&self, ctx: &Context) -> Result<()> {
        let mut writing = self.writing.lock().await;
        drain(ctx, &mut writing).await?;
        *writing = std::mem::take(&mut *self.pending.lock());
        drain(ctx, &mut writing).await
    }
}

async fn drain(ctx: &Context, ids_by_kind: &mut IdsByKind) -> Result<()> {
    for (kind, ids) in ids_by_kind.iter_mut() {
        ids.sort_unstable();
        ids.dedup();
        while !ids.is_empty() {
            let rest = ids.len().saturating_sub(BATCH);
            last_use::record(&ctx.db, *kind, &ids[rest..], ctx.now()).await?;
            ids.truncate(rest);
        }
    }
    Ok(())
}
