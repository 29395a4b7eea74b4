//! A browser extension's own session: one token that opens the API for an hour and can be renewed for longer.

pub mod dpop;
mod renewal;
mod renewal_queue;
mod renewed;

use outpass_protocol::{Aal, CredentialKind, Timestamp};
pub use renewal::{Renewal, renew};
pub use renewal_queue::RenewalQueue;
use serde::Serialize;

use super::grant::{self, Grant, Person, with_person};
use super::issuer_session::carried;
use super::issuing;
use super::kinds::EXTENSION_SESSION;
use super::last_use::LAST_USED_AT;
use super::rotation::{self, Token};
use crate::accounts::audit::{Actor, Event};
use crate::accounts::{extensions, users};
use crate::base::error::{Error, Result};
use crate::base::id;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, from_base64url};
use crate::context::Context;
use crate::db::changes::Subject;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::{Db, Json, Tenant, sql};

pub const PREFIX: &str = super::kinds::EXTENSION_PREFIX;

#[derive(sqlx::FromRow)]
struct Row {
    id: String,
    extension_id: String,
    parent_id: Option<String>,
    key_thumbprint: Option<String>,
    expires_at: Timestamp,
    previous_expires_at: Option<Timestamp>,
    ends_at: Option<Timestamp>,
    revoked_at: Option<Timestamp>,
    aal: Option<Aal>,
    session_claims: Json<carried::Claims>,
    #[sqlx(flatten)]
    state: rotation::State,
    #[sqlx(flatten)]
    person: Person,
}

const SELECT_BY_FAMILY: &str = with_person!(
    "c.family_hash, c.id, c.extension_id, c.parent_id, c.key_thumbprint, c.expires_at, c.previous_expires_at,
     c.ends_at, c.revoked_at, c.generation, c.live_used, c.rotated_at, c.renewable_until,
     c.aal, c.issuer_claims AS session_claims",
    "extension_sessions",
    "c.family_hash = ANY($1)"
);

async fn load(db: &Db, token: Token) -> Result<Row> {
    let row: Row = db
        .find_by_hash(SELECT_BY_FAMILY, token.family_hash())
        .await?
        .ok_or_else(grant::unknown)?;
    if row.revoked_at.is_some() {
        Err(grant::revoked())
    } else {
        Ok(row)
    }
}

pub async fn check(ctx: &Context, token: &str) -> Result<Grant> {
    let token = Token::open(ctx, PREFIX, token)?;
    let mut row = load(&ctx.db, token).await?;
    row.person.issuer_claims.0.extend(row.session_claims.0);
    let expires_at = row
        .state
        .expiry_of(token, row.expires_at, row.previous_expires_at)?;
    grant::check_live(None, Some(expires_at), ctx.now())?;
    let parent = row.parent_id.map(Subject::Credential);
    let mut grant = Grant::new(CredentialKind::ExtensionSession, row.id, Some(expires_at));
    grant.principal.aal = row.aal;
    Ok(Grant {
        also_depends_on: parent
            .into_iter()
            .chain([Subject::Extension(row.extension_id)])
            .collect(),
        // A bound session's retries are told apart by its key, so it needs no such write.
        first_use: row
            .state
            .first_use(token.generation)
            .filter(|_| row.key_thumbprint.is_none()),
        ..grant.held_by(row.person)?
    })
}

pub struct NewSession<'a> {
    pub user_id: &'a str,
    pub org_id: Option<&'a str>,
    pub extension: &'a str,
    pub key_thumbprint: Option<&'a str>,
    /// The web session that asked.
    pub parent_id: Option<&'a str>,
    /// That session's level and carried claims.
    pub aal: Option<Aal>,
    pub issuer_claims: &'a carried::Claims,
    /// The app's name for a session of its own. It may be that session's secret, so only its hash is kept.
    pub parent_ref: Option<&'a str>,
    pub user_agent: Option<&'a str>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct IssuedExtensionSession {
    pub id: String,
    #[serde(flatten)]
    #[schema(inline)]
    pub renewal: Renewal,
    /// Whether renewing needs a DPoP proof.
    pub key_bound: bool,
    /// The only browser ids that the token may be sent to.
    pub chrome_ids: Vec<String>,
}

pub async fn issue(
    ctx: &Context,
    actor: &Actor,
    new: NewSession<'_>,
) -> Result<IssuedExtensionSession> {
    if new
        .key_thumbprint
        .is_some_and(|thumbprint| from_base64url(thumbprint).is_none_or(|bytes| bytes.len() != 32))
    {
        return Err(Error::invalid(
            "`key_thumbprint` must be an RFC 7638 SHA-256 thumbprint, in base64url.",
        ));
    }
    let tx = issuing::begin_for_user(ctx, actor, new.user_id, new.org_id).await?;
    issuing::hold_parent(&tx, new.parent_id).await?;
    let extension = extensions::get(&tx, new.extension).await?;
    if extension.require_key && new.key_thumbprint.is_none() {
        return Err(
            Error::invalid("This extension must send a `key_thumbprint`.")
                .because(Reason::KeyRequired),
        );
    }
    issuing::make_room_for_session(ctx, &tx, EXTENSION_SESSION, "true", new.user_id).await?;

    let (now, token, lifetimes) = (ctx.now(), Token::first()?, &ctx.config.extension_sessions);
    // We cannot hear of a ban at the issuer, so its people must show up there now and then.
    let issuer = users::get(&tx, new.user_id).await?.issuer;
    let issuer = issuer.and_then(|name| ctx.config.issuer_named(&name));
    let ends_at = issuer.map(|issuer| now + issuer.max_age.0);
    let session_claims = issuer.map(|issuer| carried::split(issuer, new.issuer_claims.clone()).0);
    let last_moment = ends_at.unwrap_or(Timestamp::MAX);
    let renewable_until = last_moment.min(now + lifetimes.idle.0);
    let expires_at = last_moment.min(now + lifetimes.ttl.0);
    let id = id::new(now)?;
    let insert = sql!(
        "INSERT INTO extension_sessions (id, user_id, org_id, extension_id, parent_id, parent_ref_hash, key_thumbprint,
           family_hash, rotated_at, created_at, expires_at, renewable_until, ends_at, user_agent, issuer_claims, aal)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $9, $10, $11, $12, $13, $14, $15)",
        id,
        new.user_id,
        new.org_id,
        extension.id,
        new.parent_id,
        new.parent_ref.map(Digest::of),
        new.key_thumbprint,
        token.family_hash(),
        now,
        expires_at,
        renewable_until,
        ends_at,
        new.user_agent,
        serde_json::json!(session_claims.unwrap_or_default()),
        new.aal,
    );
    insert.execute(&tx).await?;
    let event = Event::new("extension_session.issued")
        .user(new.user_id)
        .org(new.org_id)
        .target(&id);
    event
        .with("extension", &extension.id)
        .record(ctx, &tx, actor)
        .await?;
    let renewal = Renewal::new(token.seal(ctx, PREFIX)?, expires_at, renewable_until, now);
    tx.commit().await?;
    let key_bound = new.key_thumbprint.is_some();
    Ok(IssuedExtensionSession {
        id,
        renewal,
        key_bound,
        chrome_ids: extension.chrome_ids.0,
    })
}

#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct ExtensionSession {
    pub id: String,
    pub extension: String,
    pub extension_name: String,
    pub org_id: Option<String>,
    pub key_bound: bool,
    pub user_agent: Option<String>,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
    pub renewable_until: Timestamp,
}
listed!(ExtensionSession);

pub async fn list(
    ctx: &Context,
    user_id: &str,
    paging: &Paging,
) -> Result<Listing<ExtensionSession>> {
    let select = format!(
        "SELECT c.id, e.id AS extension, e.name AS extension_name, c.org_id, c.user_agent,
           c.key_thumbprint IS NOT NULL AS key_bound, c.created_at, c.renewable_until, {LAST_USED_AT}
         FROM extension_sessions c JOIN extensions e ON e.id = c.extension_id
         WHERE c.user_id = $1 AND c.revoked_at IS NULL AND (c.renewable_until > $2 OR c.expires_at > $2)"
    );
    sql!(select, user_id, ctx.now())
        .page(&ctx.db.for_tenant(Tenant::User(user_id)), paging)
        .await
}
