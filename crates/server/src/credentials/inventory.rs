//! Stored credentials of every kind in one view, for operators.

use std::sync::LazyLock;

use outpass_protocol::{CredentialKind, Timestamp};
use serde::{Deserialize, Serialize};

use super::kinds::{self, Stored};
use super::last_use::LAST_USED_AT;
use super::rotation::Token;
use crate::base::error::{Error, Result};
use crate::base::jwt;
use crate::base::secret::Digest;
use crate::context::Context;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::sql;

static ALL: LazyLock<String> = LazyLock::new(|| {
    let selects = kinds::stored().map(|stored| {
        let Stored {
            kind,
            table,
            name,
            ends_at,
            ..
        } = stored;
        let (owners, hash) = (stored.owner_columns(), stored.hash_column());
        format!(
            "SELECT id, '{kind}' AS kind, {owners}, {name} AS name, created_at, {LAST_USED_AT},
               {ends_at} AS ends_at, revoked_at, {hash} AS hash FROM {table} c"
        )
    });
    format!(
        "SELECT id, kind, user_id, org_id, name, created_at, last_used_at, ends_at, revoked_at
         FROM ({}) AS credentials",
        selects.collect::<Vec<_>>().join(" UNION ALL ")
    )
});

#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct Credential {
    pub id: String,
    pub kind: CredentialKind,
    pub user_id: Option<String>,
    pub org_id: Option<String>,
    /// Its name, or its browser, extension or task.
    pub name: Option<String>,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
    /// When it expires, or for a session when it can no longer be renewed.
    pub ends_at: Option<Timestamp>,
    pub revoked_at: Option<Timestamp>,
}
listed!(Credential);

pub async fn list_live(
    ctx: &Context,
    user_id: &str,
    paging: &Paging,
) -> Result<Listing<Credential>> {
    let select = format!(
        "{} WHERE user_id = $1 AND revoked_at IS NULL AND (ends_at IS NULL OR ends_at > $2)",
        *ALL
    );
    sql!(select, user_id, ctx.now()).page(&ctx.db, paging).await
}

/// Ended ones too, until they are swept.
pub async fn list_all(
    ctx: &Context,
    user_id: &str,
    paging: &Paging,
) -> Result<Listing<Credential>> {
    let select = format!("{} WHERE user_id = $1", *ALL);
    sql!(select, user_id).page(&ctx.db, paging).await
}

pub async fn find(ctx: &Context, id: &str) -> Result<Option<Credential>> {
    sql!(format!("{} WHERE id = $1", *ALL), id)
        .optional(&ctx.db)
        .await
}

pub async fn find_each(ctx: &Context, ids: &[String]) -> Result<Vec<Credential>> {
    sql!(format!("{} WHERE id = ANY($1)", *ALL), ids)
        .all(&ctx.db)
        .await
}

pub async fn get(ctx: &Context, id: &str) -> Result<Credential> {
    find(ctx, id)
        .await?
        .ok_or_else(|| Error::not_found("credential"))
}

/// The row that a token points to, live or not. This describes a token and never authenticates it.
pub async fn find_by_token(ctx: &Context, token: &str) -> Result<Option<Credential>> {
    #[derive(Deserialize)]
    struct Claims {
        sid: String,
    }
    let session_id = jwt::unverified_claims::<Claims>(token)
        .ok()
        .map(|claims| claims.sid);
    let rotating = kinds::stored().find_map(|stored| Token::open_any(ctx, stored, token));
    let hash = rotating.map_or_else(|| Digest::of(token), Token::family_hash);
    let select = format!(
        "{} WHERE hash = $1 OR (kind = 'web_session' AND id = $2)",
        *ALL
    );
    sql!(select, hash, session_id).optional(&ctx.db).await
}
