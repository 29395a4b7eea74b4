//! The key of the app's own backend.

use outpass_protocol::{CredentialKind, Timestamp};
use serde::Serialize;

use super::grant::{self, Grant};
use super::last_use::LAST_USED_AT;
use crate::accounts::audit::{Actor, Event};
use crate::accounts::users;
use crate::base::error::Result;
use crate::base::secret::{Digest, Secret};
use crate::base::{id, text};
use crate::context::Context;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::{Tx, sql};

pub const PREFIX: &str = crate::base::prefix::SERVICE_KEY;

#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct ServiceKey {
    pub id: String,
    pub name: String,
    /// The operator who made it, or who made the key that made it. Null for the command line.
    pub created_by: Option<String>,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
}
listed!(ServiceKey);

#[derive(Serialize, utoipa::ToSchema)]
pub struct IssuedServiceKey {
    #[serde(flatten)]
    pub key: ServiceKey,
    pub token: Secret,
}

pub async fn check(ctx: &Context, token: &str) -> Result<Grant> {
    let select = "SELECT token_hash, id, revoked_at FROM service_keys WHERE token_hash = ANY($1)";
    let found = ctx
        .db
        .find_by_hash::<(Vec<u8>, _, _)>(select, Digest::of(token))
        .await?;
    let (_, id, revoked_at) = found.ok_or_else(grant::unknown)?;
    grant::check_live(revoked_at, None, ctx.now())?;
    Ok(Grant::new(CredentialKind::ServiceKey, id, None))
}

pub async fn issue(ctx: &Context, actor: &Actor, name: &str) -> Result<IssuedServiceKey> {
    let (name, token, now) = (
        text::required_name("name", name)?,
        Secret::generate(PREFIX)?,
        ctx.now(),
    );
    let tx = ctx.db.begin().await?;
    let maker = lock_maker(&tx, actor).await?;
    let insert = "INSERT INTO service_keys (id, token_hash, name, created_by, created_at)
        VALUES ($1, $2, $3, $4, $5) RETURNING *";
    let key: ServiceKey = sql!(insert, id::new(now)?, token.digest(), name, maker, now)
        .one(&tx)
        .await?;
    Event::new("service_key.issued")
        .target(&key.id)
        .with("name", name)
        .record(ctx, &tx, actor)
        .await?;
    tx.commit().await?;
    Ok(IssuedServiceKey { key, token })
}

/// The person behind `actor`, locked, so that ending their keys either comes first or finds this one.
async fn lock_maker(tx: &Tx, actor: &Actor) -> Result<Option<String>> {
    let Actor::Credential {
        kind: CredentialKind::ServiceKey,
        id,
        ..
    } = actor
    else {
        users::lock_actor(tx, actor).await?;
        return Ok(actor.user_id().map(str::to_owned));
    };
    let lock = "SELECT 1 FROM users WHERE id = (SELECT created_by FROM service_keys WHERE id = $1)
        FOR NO KEY UPDATE";
    sql!(lock, id).execute(tx).await?;
    let live = "SELECT created_by FROM service_keys WHERE id = $1 AND revoked_at IS NULL";
    let (maker,) = sql!(live, id)
        .optional(tx)
        .await?
        .ok_or_else(grant::revoked)?;
    Ok(maker)
}

pub async fn list(ctx: &Context, paging: &Paging) -> Result<Listing<ServiceKey>> {
    let select = format!(
        "SELECT id, name, created_by, created_at, {LAST_USED_AT} FROM service_keys c
         WHERE revoked_at IS NULL"
    );
    sql!(select).page(&ctx.db, paging).await
}
