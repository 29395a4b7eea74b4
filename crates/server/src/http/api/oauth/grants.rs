//! A person's side of OAuth: their answer on the consent page, and their connected apps.

use axum::http::HeaderMap;
use axum::http::header::ORIGIN;
use outpass_protocol::CredentialKind;
use serde::Serialize;

use crate::base::error::Error;
use crate::base::reason::Reason;
use crate::base::secret::Secret;
use crate::credentials::oauth_token::{self, Approver, OauthGrant};
use crate::credentials::revocation;
use crate::http::api::ForUser;
use crate::http::api::prelude::*;
use crate::oauth::authorization::Request;
use crate::oauth::device::Waiting;
use crate::signin::Visitor;

pub fn routes() -> Api {
    Api::default()
        .route(Access::Person, routes!(answer_oauth_consent))
        .route(Access::PersonOrService, routes!(list_oauth_grants))
        .route(Access::PersonOrService, routes!(revoke_oauth_grant))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OauthConsent {
    allow: bool,
    /// The query of `/oauth/authorize`.
    request: Option<String>,
    /// In place of `request`, the code that a device shows.
    user_code: Option<Secret>,
    /// The organization that the app will act in. By default none.
    org_id: Option<String>,
    /// Whom the page named. If someone else has signed in since, the answer is refused.
    user_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct AfterConsent {
    /// Where the browser goes next.
    url: Secret,
}

/// The consent page's answer. Its `Origin` must be Outpass's own.
#[utoipa::path(
    post, path = "/v1/oauth-consents", tag = "OAuth", request_body = OauthConsent,
    responses((status = OK, body = AfterConsent)),
)]
async fn answer_oauth_consent(
    State(app): State<App>,
    caller: Caller,
    visitor: Visitor,
    headers: HeaderMap,
    Json(consent): Json<OauthConsent>,
) -> Result<Json<AfterConsent>> {
    // Not even `web_origins`: only our own page is known to have shown what is being agreed to.
    if headers
        .get(ORIGIN)
        .is_none_or(|it| it != app.origin.as_str())
    {
        let detail = format!("Consent is given only on {}.", app.origin);
        return Err(Error::forbidden(detail).because(Reason::Origin));
    }
    let by = Approver {
        actor: caller.actor(),
        user_id: caller.acting_for(consent.user_id.as_deref())?,
        org_id: consent.org_id.as_deref(),
        session: &caller,
    };
    let url = match (&consent.request, &consent.user_code) {
        (Some(query), None) => {
            let request = Request::read(&app, by.user_id, query).await?;
            if consent.allow {
                request.allow(&app, &by).await?
            } else {
                request.deny(&app)
            }
        }
        (None, Some(code)) => {
            let device = Waiting::find(&app, by.user_id, visitor.address, code.expose()).await?;
            if consent.allow {
                device.allow(&app, &by).await?;
            } else {
                device.deny(&app).await?;
            }
            format!("{}/oauth/device?allowed={}", app.origin, consent.allow)
        }
        _ => return Err(Error::invalid("Send either `request` or `user_code`.")),
    };
    Ok(Json(AfterConsent { url: url.into() }))
}

/// The apps that a person has connected.
#[utoipa::path(
    get, path = "/v1/oauth-grants", tag = "OAuth", params(ForUser, Paging),
    responses((status = OK, body = Listing<OauthGrant>)),
)]
async fn list_oauth_grants(
    State(app): State<App>,
    caller: Caller,
    Query(whose): Query<ForUser>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<OauthGrant>>> {
    let user_id = caller.acting_for(whose.user_id.as_deref())?;
    oauth_token::list(&app, user_id, &paging).await.map(Json)
}

/// Disconnects an app.
#[utoipa::path(
    delete, path = "/v1/oauth-grants/{id}", tag = "OAuth", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_oauth_grant(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    let kind = CredentialKind::OauthToken;
    revocation::revoke(&app, &caller.actor(), kind, &id, caller.reach()?).await?;
    Ok(NoContent)
}
