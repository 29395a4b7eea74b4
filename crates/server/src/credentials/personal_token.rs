//! A token that a person makes and pastes into an extension.

use outpass_protocol::{CredentialKind, Timestamp};
use serde::Serialize;

use super::grant::{self, Grant, Person, with_person};
use super::issuing;
use super::last_use::LAST_USED_AT;
use crate::accounts::audit::{Actor, Event};
use crate::base::error::Result;
use crate::base::secret::{Digest, Secret, random_bytes};
use crate::base::{id, text};
use crate::context::Context;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::{Tenant, sql};

#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct PersonalToken {
    pub id: String,
    pub name: Option<String>,
    pub org_id: Option<String>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
}
listed!(PersonalToken);

#[derive(Serialize, utoipa::ToSchema)]
pub struct IssuedPersonalToken {
    #[serde(flatten)]
    pub details: PersonalToken,
    pub token: Secret,
}

pub async fn check(ctx: &Context, token: &str) -> Result<Grant> {
    #[derive(sqlx::FromRow)]
    struct Row {
        id: String,
        org_id: Option<String>,
        expires_at: Option<Timestamp>,
        revoked_at: Option<Timestamp>,
        #[sqlx(flatten)]
        person: Person,
    }
    let select = with_person!(
        "c.token_hash, c.id, c.org_id, c.expires_at, c.revoked_at",
        "personal_tokens",
        "c.token_hash = ANY($1)"
    );
    let row: Row = ctx
        .db
        .find_by_hash(select, Digest::of(token))
        .await?
        .ok_or_else(grant::unknown)?;
    grant::check_live(row.revoked_at, row.expires_at, ctx.now())?;
    grant::check_still_member(row.org_id.as_deref(), &row.person)?;
    Grant::new(CredentialKind::PersonalToken, row.id, row.expires_at).held_by(row.person)
}

pub struct NewToken<'a> {
    pub user_id: &'a str,
    pub org_id: Option<&'a str>,
    pub name: Option<&'a str>,
    pub expires_at: Option<Timestamp>,
}

pub async fn issue(ctx: &Context, actor: &Actor, new: NewToken<'_>) -> Result<IssuedPersonalToken> {
    let (name, now) = (text::optional_name("name", new.name)?, ctx.now());
    issuing::check_expiry(new.expires_at, now)?;
    let token = Secret::from(format!(
        "{}{}",
        ctx.config.personal_tokens.prefix,
        hex::encode(random_bytes::<16>()?)
    ));
    let tx = issuing::begin_for_user(ctx, actor, new.user_id, new.org_id).await?;
    if actor.user_id().is_some() {
        issuing::make_room_for_token(&tx, "personal_tokens", "user_id", new.user_id, now).await?;
    }
    let insert = "INSERT INTO personal_tokens (id, token_hash, user_id, org_id, name, created_at, expires_at)
        VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING *";
    let details: PersonalToken = sql!(
        insert,
        id::new(now)?,
        token.digest(),
        new.user_id,
        new.org_id,
        name,
        now,
        new.expires_at
    )
    .one(&tx)
    .await?;
    let event = Event::new("personal_token.issued")
        .user(new.user_id)
        .org(new.org_id)
        .target(&details.id);
    event.with("name", name).record(ctx, &tx, actor).await?;
    tx.commit().await?;
    Ok(IssuedPersonalToken { details, token })
}

pub async fn list(ctx: &Context, user_id: &str, paging: &Paging) -> Result<Listing<PersonalToken>> {
    let select = format!(
        "SELECT id, name, org_id, created_at, expires_at, {LAST_USED_AT} FROM personal_tokens c
         WHERE user_id = $1 AND revoked_at IS NULL AND (expires_at IS NULL OR expires_at > $2)"
    );
    sql!(select, user_id, ctx.now())
        .page(&ctx.db.for_tenant(Tenant::User(user_id)), paging)
        .await
}
