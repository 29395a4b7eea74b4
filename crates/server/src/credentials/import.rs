//! Brings in an app's existing personal tokens by their hashes, so that those in users' hands keep working.

use outpass_protocol::Timestamp;
use serde::Serialize;

use crate::accounts::audit::{Actor, Event};
use crate::accounts::users::{self, NewUser};
use crate::base::error::{Error, Result};
use crate::base::id;
use crate::base::secret::Digest;
use crate::context::Context;
use crate::db::{Tx, sql};

pub struct ImportedToken {
    /// In the file, for errors.
    pub line: u64,
    pub hash: Digest,
    /// With an issuer, its `sub`.
    pub user_id: String,
    pub name: Option<String>,
    pub created_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
    pub revoked_at: Option<Timestamp>,
}

#[derive(Debug, Default, Serialize)]
pub struct Summary {
    pub imported: u64,
    pub already_present: u64,
    pub users_created: u64,
    pub dry_run: bool,
}

/// All rows or none. A row that was imported before is left as it is, so a revoked token stays revoked.
pub async fn import(ctx: &Context, tokens: &[ImportedToken], issuer: Option<&str>, dry_run: bool) -> Result<Summary> {
    let prefix = match issuer {
        Some(name) => &ctx.config.issuer_named(name).ok_or_else(users::unknown_issuer)?.id_prefix,
        None => "",
    };
    let mut summary = Summary { dry_run, ..Summary::default() };
    let tx = ctx.db.begin().await?;
    for token in tokens {
        let user_id = format!("{prefix}{}", token.user_id);
        let outcome = async {
            summary.users_created += u64::from(ensure_user(ctx, &tx, &user_id, issuer).await?);
            insert(ctx, &tx, &user_id, token).await
        };
        match outcome.await {
            Ok(true) => summary.imported += 1,
            Ok(false) => summary.already_present += 1,
            Err(error) => return Err(Error::new(error.code, format!("line {}: {error}", token.line))),
        }
    }
    if !dry_run {
        let event = Event::new("personal_token.imported").with("tokens", summary.imported);
        event.with("users_created", summary.users_created).record(ctx, &tx, &Actor::Cli).await?;
        tx.commit().await?;
    }
    Ok(summary)
}

/// Whether the user had to be created.
async fn ensure_user(ctx: &Context, tx: &Tx, id: &str, issuer: Option<&str>) -> Result<bool> {
    id::check_external("user_id", id)?;
    let known = users::find(tx, id).await?;
    if known.is_some() && issuer.is_none() {
        return Ok(false);
    }
    let issuer = users::issuer_for(ctx, issuer, Some(id))?;
    match known {
        Some(user) if user.issuer == issuer => Ok(false),
        Some(_) => Err(Error::conflict(format!("the user `{id}` exists, and does not belong to this issuer"))),
        None => Ok(users::insert(ctx, tx, NewUser { id: Some(id.to_owned()), issuer, ..NewUser::default() })
            .await?
            .is_some()),
    }
}

/// False if the same user has this token already.
async fn insert(ctx: &Context, tx: &Tx, user_id: &str, token: &ImportedToken) -> Result<bool> {
    let created_at = token.created_at.unwrap_or(ctx.now());
    let insert = sql!(
        "INSERT INTO personal_tokens (id, token_hash, user_id, name, created_at, last_used_at, expires_at, revoked_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING",
        id::new(created_at)?,
        token.hash,
        user_id,
        token.name,
        created_at,
        token.last_used_at,
        token.expires_at,
        token.revoked_at,
    );
    if insert.execute(tx).await? == 1 {
        return Ok(true);
    }
    let same = sql!("SELECT 1 FROM personal_tokens WHERE token_hash = $1 AND user_id = $2", token.hash, user_id);
    if same.exists(tx).await? { Ok(false) } else { Err(Error::conflict("this `token_hash` belongs to another user")) }
}
