//! What a person has allowed one OAuth client to do at one API.
//!
//! A grant is one row. Its code, its access tokens and its refresh tokens are the same rotating token
//! sealed under different prefixes, so none passes for another, and any of them leads to the row.

mod exchange;

use std::time::Duration;

pub use exchange::{Asker, OauthTokens, redeem_code, redeem_device_code, refresh, revoke};
use outpass_protocol::{Aal, CredentialKind, Principal, Timestamp};
use serde::Serialize;
use serde_json::json;

use super::grant::{self, Grant, Person, with_person};
use super::issuer_session::carried;
use super::issuing;
use super::kinds::OAUTH_TOKEN;
use super::last_use::LAST_USED_AT;
use super::rotation::{self, Token};
use crate::accounts::audit::{Actor, Event};
use crate::base::clock::MINUTE;
use crate::base::error::Result;
use crate::base::{id, prefix};
use crate::context::Context;
use crate::db::changes::Subject;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::{Db, Json, Tenant, Tx, sql};

/// From the person's consent until the client must have asked for its tokens.
const CODE_LIFETIME: Duration = MINUTE.saturating_mul(5);
/// As long as a device is told that it may poll.
pub const DEVICE_CODE_LIFETIME: Duration = MINUTE.saturating_mul(10);

#[derive(sqlx::FromRow)]
struct Row {
    id: String,
    org_id: Option<String>,
    client_id: String,
    resource: String,
    scopes: Json<Vec<String>>,
    aal: Option<Aal>,
    session_claims: Json<carried::Claims>,
    code_challenge: Option<String>,
    redirect_uri: Option<String>,
    redeemed_at: Option<Timestamp>,
    expires_at: Timestamp,
    previous_expires_at: Option<Timestamp>,
    ends_at: Option<Timestamp>,
    revoked_at: Option<Timestamp>,
    #[sqlx(flatten)]
    state: rotation::State,
    #[sqlx(flatten)]
    person: Person,
}

impl Row {
    /// Without those that the config has stopped offering.
    fn offered_scopes(&self, ctx: &Context) -> Vec<String> {
        let resource = ctx.config.oauth.resource(&self.resource);
        let is_offered =
            |scope: &&String| resource.is_some_and(|it| it.scopes.contains_key(*scope));
        self.scopes.0.iter().filter(is_offered).cloned().collect()
    }
}

/// Refuses a grant that has ended.
async fn load(ctx: &Context, db: &Db, token: Token) -> Result<Row> {
    let select = with_person!(
        "c.family_hash, c.id, c.org_id, c.client_id, c.resource, c.scopes, c.aal,
         c.issuer_claims AS session_claims, c.code_challenge, c.redirect_uri, c.redeemed_at,
         c.expires_at, c.previous_expires_at, c.ends_at, c.revoked_at,
         c.generation, c.live_used, c.rotated_at, c.renewable_until",
        "oauth_grants",
        "c.family_hash = ANY($1)"
    );
    let found: Option<Row> = db.find_by_hash(select, token.family_hash()).await?;
    let row = found.ok_or_else(grant::unknown)?;
    grant::check_live(row.revoked_at, None, ctx.now())?;
    grant::check_still_member(row.org_id.as_deref(), &row.person)?;
    if row.person.disabled {
        return Err(grant::disabled());
    }
    if ctx.config.oauth.resource(&row.resource).is_none() {
        return Err(grant::revoked());
    }
    Ok(row)
}

pub async fn check(ctx: &Context, token: &str) -> Result<Grant> {
    let token = Token::open(ctx, prefix::OAUTH_ACCESS, token)?;
    let mut row = load(ctx, &ctx.db, token).await?;
    let expires_at = row
        .state
        .expiry_of(token, row.expires_at, row.previous_expires_at)?;
    grant::check_live(None, Some(expires_at), ctx.now())?;
    let scopes = row.offered_scopes(ctx);
    row.person.issuer_claims.0.extend(row.session_claims.0);
    let mut grant = Grant::new(CredentialKind::OauthToken, row.id, Some(expires_at));
    grant.also_depends_on = vec![Subject::OauthClient(row.client_id.clone())];
    grant.first_use = row.state.first_use(token.generation);
    let principal = &mut grant.principal;
    (principal.client_id, principal.resource) = (Some(row.client_id), Some(row.resource));
    (principal.scopes, principal.aal) = (scopes, row.aal);
    grant.held_by(row.person)
}

/// A signed-in person who says yes.
pub struct Approver<'a> {
    pub actor: Actor,
    pub user_id: &'a str,
    pub org_id: Option<&'a str>,
    /// The grant inherits its level and its carried claims.
    pub session: &'a Principal,
}

pub struct NewGrant<'a> {
    pub family_hash: &'a [u8],
    pub client_id: &'a str,
    pub client_name: &'a str,
    pub resource: &'a str,
    pub scopes: &'a [String],
    /// The PKCE challenge and the redirect URI. The device grant has neither.
    pub code: Option<(&'a str, &'a str)>,
}

/// Stores a grant that waits for its code, and commits `tx`.
pub async fn approve(ctx: &Context, tx: Tx, by: &Approver<'_>, new: NewGrant<'_>) -> Result<()> {
    let user = issuing::enter_for_user(&tx, &by.actor, by.user_id, by.org_id).await?;
    issuing::make_room_for_session(ctx, &tx, OAUTH_TOKEN, "true", by.user_id).await?;
    let issuer = user.issuer.and_then(|name| ctx.config.issuer_named(&name));
    let claims = issuer.map(|issuer| carried::split(issuer, by.session.issuer_claims.clone()).0);
    let (now, (code_challenge, redirect_uri)) = (ctx.now(), new.code.unzip());
    let id = id::new(now)?;
    let insert = sql!(
        "INSERT INTO oauth_grants (id, family_hash, user_id, org_id, client_id, name, resource, scopes, aal,
           issuer_claims, code_challenge, redirect_uri, rotated_at, created_at, expires_at, renewable_until, ends_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $13, $13, $14, $15)",
        id,
        new.family_hash.to_vec(),
        by.user_id,
        by.org_id,
        new.client_id,
        new.client_name,
        new.resource,
        json!(new.scopes),
        by.session.aal,
        json!(claims.unwrap_or_default()),
        code_challenge,
        redirect_uri,
        now,
        now + new.code.map_or(DEVICE_CODE_LIFETIME, |_| CODE_LIFETIME),
        // We cannot hear of a ban at the issuer, so its people must show up there now and then.
        issuer.map(|issuer| now + issuer.max_age.0),
    );
    insert.execute(&tx).await?;
    Event::new("oauth_token.issued")
        .org(by.org_id)
        .target(&id)
        .with("name", new.client_name)
        .with("client_id", new.client_id)
        .with("scope", new.scopes.join(" "))
        .record(ctx, &tx, &by.actor)
        .await?;
    tx.commit().await
}

/// A connected app. Its `id` is the `credential_id` of its tokens.
#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct OauthGrant {
    pub id: String,
    pub client_id: String,
    /// The client's name when it was allowed.
    pub name: String,
    /// Whether an operator registered the client.
    pub vouched: bool,
    /// Where its code was sent. Null for the device grant.
    pub redirect_uri: Option<String>,
    pub resource: String,
    #[schema(value_type = Vec<String>)]
    pub scopes: Json<Vec<String>>,
    pub org_id: Option<String>,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
    pub renewable_until: Timestamp,
}
listed!(OauthGrant);

pub async fn list(ctx: &Context, user_id: &str, paging: &Paging) -> Result<Listing<OauthGrant>> {
    let select = format!(
        "SELECT c.id, c.client_id, c.name, client.source = 'operator' AS vouched, c.redirect_uri,
           c.resource, c.scopes, c.org_id, c.created_at, c.renewable_until, {LAST_USED_AT}
         FROM oauth_grants c JOIN oauth_clients client ON client.id = c.client_id
         WHERE c.user_id = $1 AND c.revoked_at IS NULL AND c.renewable_until > $2"
    );
    sql!(select, user_id, ctx.now())
        .page(&ctx.db.for_tenant(Tenant::User(user_id)), paging)
        .await
}
