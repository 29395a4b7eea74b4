//! An organization's key. It has a level of its own and no user, so never its maker's powers.

use std::time::Duration;

use outpass_protocol::{CredentialKind, ErrorCode, KeyLevel, OrgRole, Timestamp};
use serde::{Deserialize, Serialize};

use super::grant::{self, Grant, KeyFacts, RateLimit};
use super::last_use::LAST_USED_AT;
use super::{ending, issuing, key_format, kinds};
use crate::accounts::audit::{Actor, Event};
use crate::accounts::limits::OwnLimits;
use crate::accounts::members;
use crate::accounts::tally::Tally;
use crate::base::clock::DAY;
use crate::base::config::api_keys::OrgRateLimit;
use crate::base::error::{Error, Result};
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::base::{id, text};
use crate::context::Context;
use crate::db::changes::Subject;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::{Json, Tenant, Tx, sql};

const MAX_OVERLAP_DAYS: u32 = 90;

#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct ApiKey {
    pub id: String,
    pub org_id: String,
    pub name: String,
    pub level: KeyLevel,
    #[schema(value_type = Vec<String>)]
    pub scopes: Json<Vec<String>>,
    #[schema(value_type = Option<RateLimit>)]
    pub rate_limit: Option<Json<RateLimit>>,
    pub created_by: Option<String>,
    /// Someone who should not may know the key: its maker has left, or their account was recovered.
    pub needs_review: bool,
    /// The key that a rotation made to take its place.
    pub replaced_by: Option<String>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
    #[serde(skip)]
    revoked_at: Option<Timestamp>,
}
listed!(ApiKey);

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewApiKey {
    pub name: String,
    pub level: KeyLevel,
    /// Some of the config's `api_keys.scopes`; by default none.
    #[serde(default)]
    pub scopes: Vec<String>,
    pub expires_at: Option<Timestamp>,
    pub rate_limit: Option<RateLimit>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct IssuedApiKey {
    #[serde(flatten)]
    pub key: ApiKey,
    pub token: Secret,
}

pub async fn check(ctx: &Context, token: &str) -> Result<Grant> {
    #[derive(sqlx::FromRow)]
    struct Row {
        #[sqlx(flatten)]
        key: ApiKey,
        org_created_at: Timestamp,
        org_rate_limit: Option<Json<OrgRateLimit>>,
        monthly_quota: Option<i64>,
        version: Option<i64>,
        tally: Option<Json<Tally>>,
    }
    if key_format::is_mistyped(&ctx.config, token) {
        let detail = "This API key does not match its checksum. Copy it again.";
        return Err(Error::new(ErrorCode::InvalidToken, detail).because(Reason::BadChecksum));
    }
    let select = "SELECT k.token_hash, k.*, o.created_at AS org_created_at, o.rate_limit AS org_rate_limit,
          o.monthly_quota, t.version, t.tally
        FROM api_keys k JOIN organizations o ON o.id = k.org_id LEFT JOIN org_tallies t ON t.org_id = k.org_id
        WHERE k.token_hash = ANY($1)";
    let row: Option<Row> = ctx.db.find_by_hash(select, Digest::of(token)).await?;
    let row = row.ok_or_else(grant::unknown)?;
    let key = row.key;
    grant::check_live(key.revoked_at, key.expires_at, ctx.now())?;
    let mut grant = Grant::new(CredentialKind::ApiKey, key.id, key.expires_at);
    grant.principal.org_id = Some(key.org_id);
    // A scope that has left the config has left every key.
    let offered = &ctx.config.api_keys.scopes;
    let held = key
        .scopes
        .0
        .into_iter()
        .filter(|scope| offered.contains(scope));
    grant.principal.scopes = std::iter::once(key.level.to_string()).chain(held).collect();
    grant.rate_limit = key.rate_limit.map(|limit| limit.0);
    let own = OwnLimits {
        rate_limit: row.org_rate_limit,
        monthly_quota: row.monthly_quota,
    };
    grant.key = Some(KeyFacts {
        name: key.name,
        org_created_at: row.org_created_at,
        limits: own.in_force(&ctx.config),
        tally: row.version.zip(row.tally.map(|tally| tally.0)),
    });
    Ok(grant)
}

/// Each once, in the config's order.
fn checked_scopes(ctx: &Context, wanted: &[String]) -> Result<Vec<String>> {
    let offered = &ctx.config.api_keys.scopes;
    if !wanted.iter().all(|scope| offered.contains(scope)) {
        let detail = match offered.is_empty() {
            true => "`scopes` must be empty, since the config has no `api_keys.scopes`.".to_owned(),
            false => format!("`scopes` can have only `{}`.", offered.join("`, `")),
        };
        return Err(Error::invalid(detail).because(Reason::BadScope));
    }
    Ok(offered
        .iter()
        .filter(|scope| wanted.contains(scope))
        .cloned()
        .collect())
}

pub async fn issue(
    ctx: &Context,
    actor: &Actor,
    org_id: &str,
    mut new: NewApiKey,
) -> Result<IssuedApiKey> {
    new.scopes = checked_scopes(ctx, &new.scopes)?;
    issuing::check_expiry(new.expires_at, ctx.now())?;
    if let Some(RateLimit { requests, seconds }) = new.rate_limit
        && !((1..=1_000_000).contains(&requests) && (1..=86_400).contains(&seconds))
    {
        let detail =
            "`rate_limit` needs `requests` from 1 to 1000000 and `seconds` from 1 to 86400.";
        return Err(Error::invalid(detail).because(Reason::BadRateLimit));
    }
    let tx = members::begin_managing(ctx, actor, org_id, OrgRole::Admin).await?;
    let issued = insert(ctx, &tx, actor, org_id, new).await?;
    let event = Event::new("api_key.issued")
        .org(org_id)
        .target(&issued.key.id)
        .with("name", &issued.key.name);
    event
        .with("level", issued.key.level)
        .with(
            "scopes",
            Some(issued.key.scopes.0.join(" ")).filter(|all| !all.is_empty()),
        )
        .record(ctx, &tx, actor)
        .await?;
    tx.commit().await?;
    Ok(issued)
}

/// Issues a twin of the key, and ends the old one after `overlap`.
pub async fn rotate(
    ctx: &Context,
    actor: &Actor,
    org_id: &str,
    id: &str,
    overlap: Duration,
) -> Result<IssuedApiKey> {
    if overlap > MAX_OVERLAP_DAYS * DAY {
        return Err(Error::invalid(format!(
            "`overlap_seconds` must come to at most {MAX_OVERLAP_DAYS} days."
        )));
    }
    let tx = members::begin_managing(ctx, actor, org_id, OrgRole::Admin).await?;
    let now = ctx.now();
    let select = sql!(
        "SELECT * FROM api_keys WHERE org_id = $1 AND id = $2 FOR NO KEY UPDATE",
        org_id,
        id
    );
    let old: ApiKey = select
        .optional(&tx)
        .await?
        .ok_or_else(|| Error::not_found("API key"))?;
    if old.replaced_by.is_some() || grant::check_live(old.revoked_at, old.expires_at, now).is_err()
    {
        return Err(Error::conflict(
            "This key has ended or was rotated already. Rotate its successor, or make a new key.",
        ));
    }
    let rate_limit = old.rate_limit.map(|limit| limit.0);
    let twin = NewApiKey {
        name: old.name,
        level: old.level,
        scopes: old.scopes.0,
        expires_at: old.expires_at,
        rate_limit,
    };
    let ends_at = old.expires_at.unwrap_or(Timestamp::MAX).min(now + overlap);
    sql!(
        "UPDATE api_keys SET expires_at = $2 WHERE id = $1",
        id,
        ends_at
    )
    .execute(&tx)
    .await?;
    if overlap.is_zero() {
        // Revoked as well, so that a node whose clock is behind refuses it too.
        ending::end_one(ctx, &tx, kinds::API_KEY, id).await?;
    }
    let issued = insert(ctx, &tx, actor, org_id, twin).await?;
    sql!(
        "UPDATE api_keys SET replaced_by = $2 WHERE id = $1",
        id,
        issued.key.id
    )
    .execute(&tx)
    .await?;
    tx.changed(Subject::Credential(id.to_owned()));
    let event = Event::new("api_key.rotated")
        .org(org_id)
        .target(id)
        .with("name", &issued.key.name);
    event
        .with("replaced_by", &issued.key.id)
        .record(ctx, &tx, actor)
        .await?;
    tx.commit().await?;
    Ok(issued)
}

async fn insert(
    ctx: &Context,
    tx: &Tx,
    actor: &Actor,
    org_id: &str,
    new: NewApiKey,
) -> Result<IssuedApiKey> {
    let (now, token) = (
        ctx.now(),
        key_format::generate(&ctx.config.api_keys.prefix)?,
    );
    if actor.user_id().is_some() {
        issuing::make_room_for_token(tx, "api_keys", "org_id", org_id, now).await?;
    }
    let insert = sql!(
        "INSERT INTO api_keys (id, token_hash, org_id, name, level, rate_limit, created_by, created_at, expires_at, scopes)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING *",
        id::new(now)?,
        token.digest(),
        org_id,
        text::required_name("name", &new.name)?,
        new.level,
        new.rate_limit.map(|limit| serde_json::json!(limit)),
        actor.user_id(),
        now,
        new.expires_at,
        serde_json::json!(new.scopes),
    );
    Ok(IssuedApiKey {
        key: insert.one(tx).await?,
        token,
    })
}

pub async fn list(ctx: &Context, org_id: &str, paging: &Paging) -> Result<Listing<ApiKey>> {
    let select = format!(
        "SELECT id, org_id, name, level, scopes, rate_limit, created_by, needs_review, replaced_by,
           created_at, expires_at, revoked_at, {LAST_USED_AT}
         FROM api_keys c
         WHERE org_id = $1 AND revoked_at IS NULL AND (expires_at IS NULL OR expires_at > $2)"
    );
    sql!(select, org_id, ctx.now())
        .page(&ctx.db.for_tenant(Tenant::Org(org_id)), paging)
        .await
}
