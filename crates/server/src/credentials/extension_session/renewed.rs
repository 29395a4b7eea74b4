//! What a renewal writes to a session's row.

use std::time::Duration;

use outpass_protocol::Timestamp;

use super::Row;
use crate::base::error::Result;
use crate::credentials::rotation::{GRACE, State};
use crate::db::changes::Subject;
use crate::db::{Bind, Query, Tx};

pub(super) struct Renewed {
    id: String,
    pub at: Timestamp,
    pub state: State,
    pub expires_at: Timestamp,
    previous_expires_at: Option<Timestamp>,
}

impl Renewed {
    pub fn new(row: Row, next: State, now: Timestamp, ttl: Duration) -> Self {
        let last_moment = row.ends_at.unwrap_or(Timestamp::MAX);
        let previous_expires_at = if next.generation == row.state.generation {
            row.previous_expires_at
        } else {
            Some(row.expires_at.min(now + GRACE))
        };
        Self {
            id: row.id,
            at: now,
            state: State {
                renewable_until: last_moment.min(next.renewable_until),
                ..next
            },
            expires_at: last_moment.min(now + ttl),
            previous_expires_at,
        }
    }
}

/// `tx` holds the lock of each row, and there is at least one.
pub(super) async fn store(tx: &Tx, renewals: &[&Renewed]) -> Result<()> {
    let mut rows = Vec::with_capacity(renewals.len());
    for renewed in renewals {
        tx.changed(Subject::Credential(renewed.id.clone()));
        rows.push(vec![
            renewed.id.value(),
            renewed.state.generation.value(),
            renewed.state.live_used.value(),
            renewed.state.rotated_at.value(),
            renewed.state.renewable_until.value(),
            renewed.expires_at.value(),
            renewed.previous_expires_at.value(),
        ]);
    }
    let update = Query::with_rows(
        "WITH next (id, generation, live_used, rotated_at, renewable_until, expires_at, previous_expires_at) AS (",
        rows,
        ") UPDATE extension_sessions SET generation = next.generation, live_used = next.live_used,
           rotated_at = next.rotated_at, renewable_until = next.renewable_until, expires_at = next.expires_at,
           previous_expires_at = next.previous_expires_at
         FROM next WHERE extension_sessions.id = next.id",
    );
    update.execute(tx).await.map(drop)
}
