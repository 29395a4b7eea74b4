//! A browser's session: a JWT that any host can check, and a refresh token that only Outpass sees.

use jsonwebtoken::Algorithm;
use outpass_protocol::{Aal, CredentialKind, ErrorCode, OrgRole, Principal, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::grant::{self, Grant, Person, WebFacts, with_person};
use super::kinds::{self, REFRESH_PREFIX, WEB_SESSION};
use super::last_use::LAST_USED_AT;
use super::rotation::{self, Token, Verdict};
use super::{ending, issuing};
use crate::accounts::audit::{Actor, Event};
use crate::accounts::members;
use crate::base::error::{Error, Result};
use crate::base::id;
use crate::base::jwt::{self, AUTHENTICATED};
use crate::base::secret::Secret;
use crate::context::Context;
use crate::db::changes::Subject;
use crate::db::listing::{Listing, Paging, listed};
use crate::db::{Db, Tenant, Tx, sql};
use crate::keys::{self, Purpose};

const HAS_LIVE_CHILD: &str =
    "EXISTS (SELECT 1 FROM extension_sessions WHERE parent_id = s.id AND revoked_at IS NULL)";

/// What a browser is given at sign-in and at each refresh.
pub struct Tokens {
    pub jwt: Secret,
    pub refresh: Secret,
    pub principal: Principal,
}

/// What makes a session `aal2`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Factor {
    Totp,
    Passkey,
}

impl Factor {
    fn as_str(self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::Passkey => "passkey",
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Claims {
    iss: String,
    aud: String,
    sub: String,
    sid: String,
    iat: i64,
    exp: i64,
    role: String,
    email: Option<String>,
    email_verified: bool,
    organization_id: Option<String>,
    org_role: Option<OrgRole>,
    claims: Map<String, Value>,
    aal: Option<Aal>,
    /// Of the refresh token that was sent with it: seeing this JWT shows that the browser has that one too.
    generation: i64,
}

#[derive(sqlx::FromRow)]
struct Row {
    id: String,
    created_at: Timestamp,
    revoked_at: Option<Timestamp>,
    passed_factor: bool,
    account_has_factor: bool,
    #[sqlx(flatten)]
    state: rotation::State,
    #[sqlx(flatten)]
    person: Person,
}

impl Row {
    fn into_grant(self, expires_at: Timestamp) -> Result<Grant> {
        let mut grant = Grant::new(CredentialKind::WebSession, self.id, Some(expires_at));
        grant.principal.aal = Some(if self.passed_factor {
            Aal::Aal2
        } else {
            Aal::Aal1
        });
        grant.held_by(self.person)
    }
}

async fn load(db: &Db, id: &str) -> Result<Row> {
    let select = with_person!(
        "c.id, c.created_at, c.revoked_at, c.generation, c.live_used, c.rotated_at, c.renewable_until,
         c.second_factor IS NOT NULL AS passed_factor,
         EXISTS (SELECT 1 FROM second_factors f WHERE f.user_id = c.user_id AND f.confirmed_at IS NOT NULL)
           AS account_has_factor",
        "web_sessions",
        "c.id = $1 AND c.issuer IS NULL"
    );
    let row: Row = sql!(select, id)
        .optional(db)
        .await?
        .ok_or_else(grant::revoked)?;
    if row.revoked_at.is_some() {
        Err(grant::revoked())
    } else {
        Ok(row)
    }
}

pub async fn check(ctx: &Context, token: &str) -> Result<Grant> {
    let now = ctx.now();
    let (key, key_retires_at) = keys::verifying_key(&ctx.db, Purpose::WebJwt, token, now).await?;
    let claims: Claims = jwt::verified_claims(token, &key, Algorithm::ES256)?;
    if claims.iss != ctx.origin.as_str() || claims.aud != AUTHENTICATED {
        return Err(Error::new(
            ErrorCode::InvalidToken,
            "This token was made for another `public_url`. Sign in again.",
        ));
    }
    let expires_at = Timestamp::from_unix_seconds(claims.exp);
    grant::check_live(None, Some(expires_at), now)?;
    let row = load(&ctx.db, &claims.sid).await?;
    // A session from before the account's second factor must not be able to remove it.
    let signed_in_at = if row.account_has_factor && !row.passed_factor {
        Timestamp::from_unix_seconds(0)
    } else {
        row.created_at
    };
    let web = WebFacts {
        operator: row.person.operator,
        signed_in_at,
        issuer: None,
        org_is_claimed: false,
        delegate: None,
    };
    Ok(Grant {
        good_until: expires_at.min(key_retires_at),
        also_depends_on: vec![Subject::Keys],
        first_use: row.state.first_use(claims.generation),
        web: Some(web),
        ..row.into_grant(expires_at)?
    })
}

/// Starts in the organization that the person joined first. Only `signin::gate` calls this.
pub async fn start(
    ctx: &Context,
    tx: &Tx,
    user_id: &str,
    user_agent: Option<&str>,
    second_factor: Option<Factor>,
) -> Result<Tokens> {
    // An issuer's ended session is remembered in order to refuse its JWTs.
    issuing::make_room_for_session(
        ctx,
        tx,
        WEB_SESSION,
        &format!("issuer IS NULL AND NOT {HAS_LIVE_CHILD}"),
        user_id,
    )
    .await?;
    let (now, token) = (ctx.now(), Token::first()?);
    let id = id::new(now)?;
    let insert = "INSERT INTO web_sessions
          (id, user_id, org_id, family_hash, rotated_at, renewable_until, user_agent, created_at, last_used_at,
           second_factor)
        VALUES ($1, $2,
          (SELECT org_id FROM memberships WHERE user_id = $2 AND NOT on_hold ORDER BY created_at LIMIT 1),
          $3, $4, $5, $6, $4, $4, $7)";
    let renewable_until = now + ctx.config.web_sessions.idle.0;
    sql!(
        insert,
        id,
        user_id,
        token.family_hash(),
        now,
        renewable_until,
        user_agent,
        second_factor.map(Factor::as_str)
    )
    .execute(tx)
    .await?;
    tokens(ctx, tx, load(tx, &id).await?, token).await
}

/// For the session that has just set the app up.
pub async fn note_totp(tx: &Tx, user_id: &str, id: &str) -> Result<()> {
    tx.changed(Subject::User(user_id.to_owned()));
    let update = "UPDATE web_sessions SET second_factor = $2 WHERE id = $1";
    sql!(update, id, Factor::Totp.as_str())
        .execute(tx)
        .await
        .map(drop)
}

/// Lowers to `aal1` all of a user's sessions and grants, but the sessions that began with a passkey.
pub async fn forget_totp(tx: &Tx, user_id: &str) -> Result<()> {
    tx.changed(Subject::User(user_id.to_owned()));
    let own =
        "UPDATE web_sessions SET second_factor = NULL WHERE user_id = $1 AND second_factor <> $2";
    let heirs = kinds::stored()
        .filter(|stored| stored.inherits_aal)
        .map(|stored| {
            let (table, parent) = (stored.table, stored.parent.unwrap_or("NULL"));
            format!(
            "UPDATE {table} SET aal = 'aal1' WHERE user_id = $1 AND aal = 'aal2' AND NOT EXISTS (
               SELECT 1 FROM web_sessions s WHERE s.id = {parent} AND s.second_factor = $2
                 AND s.created_at <= {table}.created_at)"
        )
        });
    let updates: Vec<_> = heirs.chain([own.to_owned()]).collect();
    for update in updates {
        sql!(update, user_id, Factor::Passkey.as_str())
            .execute(tx)
            .await?;
    }
    Ok(())
}

/// A browser that signs in again hands its extensions on to the new session, so that signing out still ends them.
pub async fn replace_earlier(
    ctx: &Context,
    tx: &Tx,
    refresh_token: &str,
    successor: &Principal,
) -> Result<()> {
    let Ok(token) = Token::open(ctx, REFRESH_PREFIX, refresh_token) else {
        return Ok(());
    };
    let live = "SELECT id FROM web_sessions
        WHERE family_hash = $1 AND user_id = $2 AND revoked_at IS NULL FOR NO KEY UPDATE";
    if let Some((id,)) = sql!(live, token.family_hash(), successor.user_id)
        .optional::<(String,)>(tx)
        .await?
    {
        let adopt = "UPDATE extension_sessions SET parent_id = $2 WHERE parent_id = $1";
        sql!(adopt, id, successor.credential_id).execute(tx).await?;
        ending::end_one(ctx, tx, WEB_SESSION, &id).await?;
    }
    Ok(())
}

/// With `keep_recent`, tabs cannot rotate twice while another's request is on its way.
/// `spend_budget` limits the session's rate.
pub async fn refresh(
    ctx: &Context,
    actor: &Actor,
    refresh_token: &str,
    keep_recent: bool,
    spend_budget: impl Fn(&str) -> Result<()>,
) -> Result<Tokens> {
    let token = Token::open(ctx, REFRESH_PREFIX, refresh_token)?;
    let (id, _) = find_by_refresh_token(ctx, refresh_token)
        .await?
        .ok_or_else(grant::unknown)?;
    let (session, idle) = (load(&ctx.db, &id).await?, ctx.config.web_sessions.idle.0);
    if session.person.disabled {
        return Err(grant::disabled());
    }
    let verdict = session
        .state
        .renew(token.generation, false, ctx.now(), idle);
    verdict.charge(|| spend_budget(&id))?;
    let tx = ctx.db.begin().await?;
    sql!(
        "SELECT 1 FROM web_sessions WHERE id = $1 FOR NO KEY UPDATE",
        id
    )
    .exists(&tx)
    .await?;
    let (row, now) = (load(&tx, &id).await?, ctx.now());
    let is_recent =
        token.generation == row.state.generation && now < row.state.rotated_at + rotation::GRACE;
    match row.state.renew(token.generation, false, now, idle) {
        Verdict::Lapsed => Err(grant::expired()),
        Verdict::Reused => {
            ending::end_one(ctx, &tx, WEB_SESSION, &id).await?;
            let event = Event::new("web_session.reuse_detected")
                .user(row.person.user_id.as_str())
                .target(&id);
            event.record(ctx, &tx, actor).await?;
            tx.commit().await?;
            Err(rotation::reused())
        }
        Verdict::Renew(mut next) => {
            if keep_recent && is_recent {
                next = rotation::State {
                    renewable_until: next.renewable_until,
                    ..row.state
                };
            }
            let update = "UPDATE web_sessions SET generation = $2, live_used = $3, rotated_at = $4,
                renewable_until = $5, last_used_at = $6 WHERE id = $1";
            sql!(
                update,
                id,
                next.generation,
                next.live_used,
                next.rotated_at,
                next.renewable_until,
                now
            )
            .execute(&tx)
            .await?;
            let tokens = tokens(ctx, &tx, row, token.at(next.generation)).await?;
            tx.commit().await?;
            Ok(tokens)
        }
    }
}

/// The id and the user of the session that a refresh token of any generation belongs to.
pub async fn find_by_refresh_token(
    ctx: &Context,
    refresh_token: &str,
) -> Result<Option<(String, String)>> {
    let Ok(token) = Token::open(ctx, REFRESH_PREFIX, refresh_token) else {
        return Ok(None);
    };
    sql!(
        "SELECT id, user_id FROM web_sessions WHERE family_hash = $1",
        token.family_hash()
    )
    .optional(&ctx.db)
    .await
}

/// Returns the person's role there.
pub async fn switch_org(
    ctx: &Context,
    actor: &Actor,
    user_id: &str,
    id: &str,
    org_id: Option<&str>,
) -> Result<Option<OrgRole>> {
    let tx = ctx.db.for_tenant(Tenant::User(user_id)).begin().await?;
    let role = match org_id {
        Some(org_id) => Some(members::require(&tx, actor, org_id, user_id).await?),
        None => None,
    };
    sql!(
        "UPDATE web_sessions SET org_id = $3 WHERE id = $1 AND user_id = $2",
        id,
        user_id,
        org_id
    )
    .execute(&tx)
    .await?;
    tx.changed(Subject::Credential(id.to_owned()));
    tx.commit().await?;
    Ok(role)
}

/// A JWT with today's claims, for when the session's organization has changed. It expires with the one it replaces.
pub async fn reissue_jwt(ctx: &Context, id: &str, expires_at: Timestamp) -> Result<Secret> {
    // No refresh token goes with it, so it vouches for none.
    Ok(sign(ctx, &ctx.db, load(&ctx.db, id).await?, 0, expires_at)
        .await?
        .0)
}

async fn tokens(ctx: &Context, db: &Db, row: Row, token: Token) -> Result<Tokens> {
    let (jwt, principal) = sign(
        ctx,
        db,
        row,
        token.generation,
        ctx.now() + ctx.config.web_sessions.ttl.0,
    )
    .await?;
    Ok(Tokens {
        jwt,
        principal,
        refresh: token.seal(ctx, REFRESH_PREFIX)?,
    })
}

async fn sign(
    ctx: &Context,
    db: &Db,
    row: Row,
    generation: i64,
    until: Timestamp,
) -> Result<(Secret, Principal)> {
    let now = ctx.now();
    let (exp, sub) = (until.unix_seconds(), row.person.user_id.clone());
    let principal = row.into_grant(Timestamp::from_unix_seconds(exp))?.principal;
    let claims = Claims {
        iss: ctx.origin.to_string(),
        aud: AUTHENTICATED.to_owned(),
        sub,
        sid: principal.credential_id.clone(),
        iat: now.unix_seconds(),
        exp,
        role: AUTHENTICATED.to_owned(),
        email: principal.email.clone(),
        email_verified: principal.email_verified,
        organization_id: principal.org_id.clone(),
        org_role: principal.org_role,
        claims: principal.claims.clone(),
        aal: principal.aal,
        generation,
    };
    Ok((
        keys::sign(db, &ctx.master_key, Purpose::WebJwt, &claims)
            .await?
            .into(),
        principal,
    ))
}

#[derive(Debug, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct WebSession {
    pub id: String,
    pub org_id: Option<String>,
    pub issuer: Option<String>,
    pub user_agent: Option<String>,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
}
listed!(WebSession);

pub async fn list(ctx: &Context, user_id: &str, paging: &Paging) -> Result<Listing<WebSession>> {
    let select = format!(
        "SELECT id, org_id, issuer, user_agent, created_at, {LAST_USED_AT} FROM web_sessions c
         WHERE user_id = $1 AND revoked_at IS NULL AND renewable_until > $2"
    );
    sql!(select, user_id, ctx.now())
        .page(&ctx.db.for_tenant(Tenant::User(user_id)), paging)
        .await
}
