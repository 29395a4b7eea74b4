use axum::Extension;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use outpass_protocol::{CredentialKind, ErrorCode};

use super::ForUser;
use super::prelude::*;
use crate::access::presented;
use crate::base::error::Error;
use crate::base::reason::Reason;
use crate::credentials::extension_session::dpop::Nonce;
use crate::credentials::extension_session::{
    self, ExtensionSession, IssuedExtensionSession, NewSession, Renewal, dpop,
};
use crate::credentials::{self, revocation};
use crate::http::budget::Budget;
use crate::http::problem;
use crate::http::routes::Allowance;
use crate::signin::Visitor;

pub fn routes() -> Api {
    Api::default()
        .route(Access::PersonOrService, routes!(list_extension_sessions))
        .route(
            Access::PersonOrService.without_portal(),
            routes!(create_extension_session),
        )
        .route(
            Access::PersonServiceOrExtension,
            routes!(revoke_extension_session),
        )
        .route(
            Access::OwnProof.spending(Budget::Renewals),
            routes!(renew_extension_session),
        )
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewExtensionSession {
    /// The id under which the extension is registered.
    extension: String,
    /// Binds renewal to the key with this RFC 7638 thumbprint.
    key_thumbprint: Option<String>,
    /// By default the web session's active organization.
    org_id: Option<String>,
    /// Whom a service key asks for.
    user_id: Option<String>,
    /// With a service key: names the app's own session, so that signing out of it can end this one.
    parent_ref: Option<String>,
}

/// Issues a session for an extension, as a child of the calling web session.
#[utoipa::path(
    post, path = "/v1/extension-sessions", tag = "Extension sessions", request_body = NewExtensionSession,
    responses((status = CREATED, body = IssuedExtensionSession)),
)]
async fn create_extension_session(
    State(app): State<App>,
    caller: Caller,
    visitor: Visitor,
    Json(body): Json<NewExtensionSession>,
) -> Result<Created<IssuedExtensionSession>> {
    let by_person = !caller.is_service();
    if by_person && body.parent_ref.is_some() {
        return Err(Error::forbidden(
            "Only a service key can name a `parent_ref`.",
        ));
    }
    let new = NewSession {
        user_id: caller.acting_for(body.user_id.as_deref())?,
        org_id: body.org_id.as_deref().or(caller.org_id.as_deref()),
        extension: &body.extension,
        key_thumbprint: body.key_thumbprint.as_deref(),
        parent_id: by_person.then_some(&caller.credential_id),
        aal: caller.aal,
        issuer_claims: &caller.issuer_claims,
        parent_ref: body.parent_ref.as_deref(),
        user_agent: visitor.user_agent.as_deref().filter(|_| by_person),
    };
    extension_session::issue(&app, &caller.actor(), new)
        .await
        .map(Created)
}

/// A person's live extension sessions.
#[utoipa::path(
    get, path = "/v1/extension-sessions", tag = "Extension sessions", params(ForUser, Paging),
    responses((status = OK, body = Listing<ExtensionSession>)),
)]
async fn list_extension_sessions(
    State(app): State<App>,
    caller: Caller,
    Query(whose): Query<ForUser>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<ExtensionSession>>> {
    extension_session::list(&app, caller.acting_for(whose.user_id.as_deref())?, &paging)
        .await
        .map(Json)
}

/// Revokes an extension session.
#[utoipa::path(
    delete, path = "/v1/extension-sessions/{id}", tag = "Extension sessions", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_extension_session(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    let kind = CredentialKind::ExtensionSession;
    if caller.kind == kind && caller.credential_id != id {
        return Err(Error::forbidden(
            "An extension session can revoke only itself.",
        ));
    }
    revocation::revoke(&app, &caller.actor(), kind, &id, caller.reach()?)
        .await
        .map(|()| NoContent)
}

/// Trades an extension session's token for its successor. A retry gets the same successor.
///
/// Send the token as Bearer, or for a key-bound session as `Authorization: DPoP` with an RFC 9449 proof.
#[utoipa::path(
    post, path = "/v1/extension-sessions/refresh", tag = "Extension sessions",
    params(("DPoP" = Option<String>, Header, description = "The proof, for a key-bound session.")),
    responses((status = OK, body = Renewal)), security(("bearer" = [])),
)]
async fn renew_extension_session(
    State(app): State<App>,
    Extension(allowance): Extension<Allowance>,
    visitor: Visitor,
    headers: HeaderMap,
) -> Result<Response> {
    let (scheme, token) = presented::authorization(&headers)?.ok_or_else(presented::missing)?;
    let mut proofs = headers.get_all("dpop").iter();
    let only_proof = proofs
        .next()
        .filter(|_| proofs.next().is_none())
        .and_then(|proof| proof.to_str().ok());
    let proof = match scheme.to_ascii_lowercase().as_str() {
        "dpop" => only_proof,
        "bearer" => None,
        _ => return Err(credentials::unknown()),
    };
    let spend = |caller: &str| allowance.spend(caller);
    let actor = visitor.actor();
    let renewal = extension_session::renew(&app, &app.renewals, &actor, token, proof, spend).await;
    let nonce = match &renewal {
        Err(error) if error.reason == Some(Reason::OutdatedToken) => {
            Some(Nonce::AfterOutdatedToken)
        }
        Err(error) => (error.code == ErrorCode::UseDpopNonce).then_some(Nonce::Plain),
        Ok(_) => proof.map(|_| Nonce::Plain),
    };
    let nonce = nonce.map(|sort| dpop::nonce(&app, sort)).transpose()?;
    let nonce = nonce.map(|nonce| [("dpop-nonce", nonce)]);
    let mut response = (nonce, renewal.map(Json)).into_response();
    if proof.is_some() {
        problem::add_dpop_challenge(&mut response);
    }
    Ok(response)
}
