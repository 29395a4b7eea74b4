use axum::Extension;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use outpass_protocol::{CredentialKind, Principal};
use serde::Serialize;

use super::ForUser;
use super::prelude::*;
use crate::access::presented::{self, Carrier, Presented};
use crate::accounts::audit::Actor;
use crate::base::error::Error;
use crate::credentials::revocation;
use crate::credentials::web_session::{self, WebSession};
use crate::db::Tenant;
use crate::http::budget::Budget;
use crate::http::cookies::{self, SetCookies};
use crate::http::portal_cookie;
use crate::http::routes::Allowance;
use crate::signin::Visitor;

pub fn routes() -> Api {
    Api::default()
        .route(
            Access::OwnProof.spending(Budget::Renewals),
            routes!(refresh_web_session),
        )
        .route(Access::OwnProof, routes!(sign_out))
        .route(
            Access::Person.without_portal(),
            routes!(switch_organization),
        )
        .route(Access::PersonOrService, routes!(list_web_sessions))
        .route(Access::PersonOrService, routes!(revoke_web_session))
}

#[derive(Serialize, ToSchema)]
struct Refreshed {
    /// Seconds until the new JWT expires.
    expires_in: u64,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct RefreshOptions {
    /// Keeps a refresh token that is under 60 s old, so that quick tabs cannot leave a slow one two tokens behind.
    #[serde(default)]
    keep_recent: bool,
}

/// Renews both cookies. The refresh cookie alone authenticates this, and several tabs may call it at once.
#[utoipa::path(
    post, path = "/v1/session/refresh", tag = "Web sessions", params(RefreshOptions),
    responses((status = OK, body = Refreshed)),
)]
async fn refresh_web_session(
    State(app): State<App>,
    Extension(allowance): Extension<Allowance>,
    visitor: Visitor,
    Query(RefreshOptions { keep_recent }): Query<RefreshOptions>,
    parts: Parts,
) -> Result<Response> {
    let token = visitor
        .refresh_token
        .as_ref()
        .ok_or_else(presented::missing)?;
    cookies::check_origin(&app, &parts.headers)?;
    let spend = |caller: &str| allowance.spend(caller);
    let tokens =
        web_session::refresh(&app, &visitor.actor(), token.expose(), keep_recent, spend).await?;
    let expires_in = app.config.web_sessions.ttl.0.as_secs();
    Ok((
        SetCookies::signed_in(&app, &tokens),
        Json(Refreshed { expires_in }),
    )
        .into_response())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SignOut {
    /// Whom a service key signs out.
    user_id: Option<String>,
    /// With a service key: end only the extension and portal sessions that were issued under this name.
    parent_ref: Option<String>,
    /// With a web session: end all of the person's web and extension sessions.
    #[serde(default)]
    everywhere: bool,
}

/// Ends a web session and its extension sessions.
///
/// For a web session, its refresh cookie alone, or a service key. A key without `parent_ref` signs out everywhere.
#[utoipa::path(
    post, path = "/v1/signout", tag = "Web sessions", request_body = SignOut,
    responses((status = NO_CONTENT)), security(("bearer" = []), ("cookie" = [])),
)]
async fn sign_out(
    State(app): State<App>,
    visitor: Visitor,
    parts: Parts,
    Json(body): Json<SignOut>,
) -> Result<Response> {
    let by_header = Presented::in_headers(&app.config, &parts.headers)?;
    let presented = portal_cookie::or_other(&app, &parts.headers, true);
    let by_portal = presented
        .as_ref()
        .is_ok_and(|it| it.carrier == Carrier::PortalCookie);
    let by_cookie = by_header.is_none() && !by_portal;
    // Ending one's own session needs no live JWT. Ending the others does, since an outdated refresh token would do.
    if let Some(token) = visitor
        .refresh_token
        .as_ref()
        .filter(|_| by_cookie && body.names_nothing())
        && let Some((id, user_id)) =
            web_session::find_by_refresh_token(&app, token.expose()).await?
    {
        cookies::check_origin(&app, &parts.headers)?;
        let (kind, address) = (CredentialKind::WebSession, visitor.address);
        let actor = Actor::Credential {
            kind,
            id: id.clone(),
            user_id: Some(user_id.clone()),
            address,
            org_claim: None,
        };
        revocation::revoke(&app, &actor, kind, &id, Some(Tenant::User(&user_id))).await?;
        return Ok((SetCookies::signed_out(&app), NoContent).into_response());
    }

    let caller = Caller::identify(&app, &parts, &presented?).await?;
    if !caller.is_service() && (caller.web().is_none() || body.parent_ref.is_some()) {
        return Err(Error::forbidden(
            "This route is for a web session, or with `parent_ref` for a service key.",
        ));
    }
    let user_id = caller.acting_for(body.user_id.as_deref())?;
    if caller.is_service() || body.everywhere {
        caller.refuse_delegate()?;
        revocation::sign_out(&app, &caller.actor(), user_id, body.parent_ref.as_deref()).await?;
    } else {
        revocation::revoke(
            &app,
            &caller.actor(),
            caller.kind,
            &caller.credential_id,
            caller.reach()?,
        )
        .await?;
    }
    let cleared = match by_portal {
        true => Some(portal_cookie::clear(&app)),
        false => by_cookie.then(|| SetCookies::signed_out(&app)),
    };
    Ok((cleared, NoContent).into_response())
}

impl SignOut {
    fn names_nothing(&self) -> bool {
        self.user_id.is_none() && self.parent_ref.is_none() && !self.everywhere
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ActiveOrganization {
    /// Null or absent for none.
    org_id: Option<String>,
}

/// Switches the organization that this web session acts in.
#[utoipa::path(
    put, path = "/v1/session/org", tag = "Web sessions", request_body = ActiveOrganization,
    responses((status = OK, body = Principal)),
)]
async fn switch_organization(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<ActiveOrganization>,
) -> Result<Response> {
    if caller.web().is_some_and(|web| web.org_is_claimed) {
        return Err(Error::conflict(
            "This session's organization follows its issuer's claims. Switch it there.",
        ));
    }
    let id = &caller.credential_id;
    let org_role = web_session::switch_org(
        &app,
        &caller.actor(),
        caller.person()?,
        id,
        body.org_id.as_deref(),
    )
    .await?;
    let jwt = match (
        caller.web().and_then(|web| web.issuer.as_ref()),
        caller.expires_at,
    ) {
        (None, Some(expires_at)) => Some(web_session::reissue_jwt(&app, id, expires_at).await?),
        _ => None,
    };
    let mut principal = Principal::clone(&caller);
    (principal.org_id, principal.org_role) = (body.org_id, org_role);
    Ok((
        jwt.map(|jwt| SetCookies::jwt(&app, jwt.expose())),
        Json(principal),
    )
        .into_response())
}

/// A person's live web sessions.
#[utoipa::path(
    get, path = "/v1/web-sessions", tag = "Web sessions", params(ForUser, Paging),
    responses((status = OK, body = Listing<WebSession>)),
)]
async fn list_web_sessions(
    State(app): State<App>,
    caller: Caller,
    Query(whose): Query<ForUser>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<WebSession>>> {
    web_session::list(&app, caller.acting_for(whose.user_id.as_deref())?, &paging)
        .await
        .map(Json)
}

/// Revokes a web session and its extension sessions.
#[utoipa::path(
    delete, path = "/v1/web-sessions/{id}", tag = "Web sessions", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_web_session(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    revocation::revoke(
        &app,
        &caller.actor(),
        CredentialKind::WebSession,
        &id,
        caller.reach()?,
    )
    .await
    .map(|()| NoContent)
}
