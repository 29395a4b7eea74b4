use std::sync::Arc;

use outpass_protocol::Timestamp;
use serde::Serialize;

use super::dpop::{self, Proof};
use super::renewed::{self, Renewed};
use super::{PREFIX, RenewalQueue, load};
use crate::accounts::audit::{Actor, Event};
use crate::base::error::Result;
use crate::base::secret::Secret;
use crate::context::Context;
use crate::credentials::rotation::{self, Token, Verdict};
use crate::credentials::{ending, grant, kinds};
use crate::db::changes::Subject;
use crate::db::sql;

/// Both clocks are in seconds from now, so that a client's wrong time does no harm.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Renewal {
    pub token: Secret,
    /// How long the token opens the API.
    pub expires_in: u64,
    /// How long it can be renewed.
    pub renewable_for: u64,
}

impl Renewal {
    pub(super) fn new(
        token: Secret,
        expires_at: Timestamp,
        renewable_until: Timestamp,
        now: Timestamp,
    ) -> Self {
        Self {
            token,
            expires_in: expires_at.since(now).as_secs(),
            renewable_for: renewable_until.since(now).as_secs(),
        }
    }
}

/// `proof` is the `DPoP` header of a request that used the `DPoP` scheme.
/// `spend_budget` limits the session's rate.
pub async fn renew(
    ctx: &Context,
    queue: &Arc<RenewalQueue>,
    actor: &Actor,
    presented: &str,
    proof: Option<&str>,
    spend_budget: impl Fn(&str) -> Result<()>,
) -> Result<Renewal> {
    let token = Token::open(ctx, PREFIX, presented)?;
    // The proof comes first, so that whoever copied a token without its key can change nothing.
    let session = load(&ctx.db, token).await?;
    let proof = session
        .key_thumbprint
        .map(|key| dpop::verify(ctx, proof, presented, &key))
        .transpose()?;
    if session.person.disabled {
        return Err(grant::disabled());
    }
    let lifetimes = &ctx.config.extension_sessions;
    let verdict = session.state.renew(
        token.generation,
        proof.is_some(),
        ctx.now(),
        lifetimes.idle.0,
    );
    verdict.charge(|| spend_budget(&session.id))?;

    let together = match verdict {
        Verdict::Renew(_) => queue.renew(session.id, token, proof.clone()).await?,
        _ => None,
    };
    let renewed = match together {
        Some(renewed) => renewed,
        None => renew_alone(ctx, actor, token, proof).await?,
    };
    let successor = token.at(renewed.state.generation).seal(ctx, PREFIX)?;
    Ok(Renewal::new(
        successor,
        renewed.expires_at,
        renewed.state.renewable_until,
        renewed.at,
    ))
}

/// Waits for the session's row, and deals with whatever it finds there.
async fn renew_alone(
    ctx: &Context,
    actor: &Actor,
    token: Token,
    proof: Option<Proof>,
) -> Result<Renewed> {
    let lifetimes = &ctx.config.extension_sessions;
    let tx = ctx.db.begin().await?;
    let lock = sql!(
        "SELECT 1 FROM extension_sessions WHERE family_hash = $1 FOR NO KEY UPDATE",
        token.family_hash()
    );
    lock.exists(&tx).await?;
    let (row, now) = (load(&tx, token).await?, ctx.now());
    if row.person.disabled {
        return Err(grant::disabled());
    }
    let key_bound = proof.is_some();
    if let Some(proof) = &proof {
        proof.spend(&tx, &row.id).await?;
    }
    let next = match row
        .state
        .renew(token.generation, key_bound, now, lifetimes.idle.0)
    {
        Verdict::Renew(next) => next,
        Verdict::Lapsed => return Err(grant::expired()),
        Verdict::Reused => {
            if let Some(proof) = &proof {
                proof.check_sender_is_waiting()?;
            }
            tx.changed(Subject::Credential(row.id.clone()));
            ending::end_one(ctx, &tx, kinds::EXTENSION_SESSION, &row.id).await?;
            let event =
                Event::new("extension_session.reuse_detected").user(row.person.user_id.as_str());
            event.target(&row.id).record(ctx, &tx, actor).await?;
            tx.commit().await?;
            return Err(rotation::reused());
        }
    };
    let renewed = Renewed::new(row, next, now, lifetimes.ttl.0);
    renewed::store(&tx, &[&renewed]).await?;
    tx.commit().await?;
    Ok(renewed)
}
