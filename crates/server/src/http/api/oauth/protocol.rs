//! The endpoints that OAuth's specifications define.

use axum::Extension;
use axum::body::Body;
use axum::http::HeaderMap;
use axum::http::header::CACHE_CONTROL;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::wire::{Form, MAX_BODY_BYTES, Refusal, client_in_header};
use crate::access::presented::{Carrier, Presented};
use crate::access::rules;
use crate::base::prefix;
use crate::base::reason::Reason;
use crate::base::secret::Secret;
use crate::credentials::oauth_token::{self, OauthTokens};
use crate::http::api::prelude::*;
use crate::http::budget::Budget;
use crate::http::extract::{BODY_TIMEOUT, parse_object, read_body};
use crate::http::routes::Allowance;
use crate::oauth::OauthError;
use crate::oauth::device::{self, DeviceCodes, DeviceRequest};
use crate::oauth::metadata::{self, ResourceMetadata, ServerMetadata};
use crate::oauth::registration::{self, ClientMetadata, RegisteredClient};
use crate::oauth::token_request::{self, TokenRequest};
use crate::signin::Visitor;

pub fn routes() -> Api {
    let by_address = Access::OwnProof.spending(Budget::OauthStarts);
    Api::default()
        .route(Access::Anyone, routes!(get_oauth_metadata))
        .route(Access::Anyone, routes!(get_oauth_resource))
        .route(by_address, routes!(oauth_register))
        .route(by_address, routes!(oauth_device_authorization))
        .route(
            Access::OwnProof.spending(Budget::Renewals),
            routes!(oauth_exchange),
        )
        .route(Access::OwnProof, routes!(oauth_revoke))
        .route(Access::Service, routes!(oauth_introspect))
}

fn published(document: impl Serialize) -> Response {
    ([(CACHE_CONTROL, "max-age=300")], Json(document)).into_response()
}

/// The OAuth endpoints, and what they support (RFC 8414).
#[utoipa::path(
    get, path = "/.well-known/oauth-authorization-server", tag = "OAuth",
    responses((status = OK, body = ServerMetadata)),
)]
async fn get_oauth_metadata(State(app): State<App>) -> Result<Response> {
    metadata::of_server(&app).map(published)
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct OfResource {
    /// The `url` of one of `[[oauth.resources]]`.
    resource: String,
}

/// The document that an API serves under `/.well-known/oauth-protected-resource` (RFC 9728).
#[utoipa::path(
    get, path = "/v1/oauth-resource", tag = "OAuth", params(OfResource),
    responses((status = OK, body = ResourceMetadata)),
)]
async fn get_oauth_resource(
    State(app): State<App>,
    Query(asked): Query<OfResource>,
) -> Result<Response> {
    metadata::of_resource(&app, &asked.resource).map(published)
}

/// A client registers itself (RFC 7591), if `dynamic_registration` is on.
#[utoipa::path(
    post, path = "/oauth/register", tag = "OAuth", request_body = ClientMetadata, security(()),
    responses((status = CREATED, body = RegisteredClient), (status = BAD_REQUEST, body = OauthError)),
)]
async fn oauth_register(
    State(app): State<App>,
    Extension(allowance): Extension<Allowance>,
    body: Body,
) -> Result<Created<RegisteredClient>, Refusal> {
    registration::check_is_open(&app)?;
    allowance.spend("")?;
    let body = read_body(body, MAX_BODY_BYTES, BODY_TIMEOUT).await?;
    let metadata = parse_object(&body).map_err(|it| it.because(Reason::InvalidClientMetadata))?;
    Ok(Created(registration::register(&app, metadata).await?))
}

/// Starts the device grant (RFC 8628), for a client that an operator has registered with `device`.
#[utoipa::path(
    post, path = "/oauth/device_authorization", tag = "OAuth", security(()),
    request_body(content = DeviceRequest, content_type = "application/x-www-form-urlencoded"),
    responses((status = OK, body = DeviceCodes), (status = BAD_REQUEST, body = OauthError)),
)]
async fn oauth_device_authorization(
    State(app): State<App>,
    Extension(allowance): Extension<Allowance>,
    visitor: Visitor,
    headers: HeaderMap,
    Form(mut asked): Form<DeviceRequest>,
) -> Result<Json<DeviceCodes>, Refusal> {
    allowance.spend("")?;
    asked.client_id = asked.client_id.or_else(|| client_in_header(&headers));
    Ok(Json(device::start(&app, visitor.address, asked).await?))
}

/// Trades a code, a device code or a refresh token for tokens. A repeated refresh gets the same ones.
#[utoipa::path(
    post, path = "/oauth/token", tag = "OAuth", security(()),
    request_body(content = TokenRequest, content_type = "application/x-www-form-urlencoded"),
    responses((status = OK, body = OauthTokens), (status = BAD_REQUEST, body = OauthError)),
)]
async fn oauth_exchange(
    State(app): State<App>,
    Extension(allowance): Extension<Allowance>,
    visitor: Visitor,
    headers: HeaderMap,
    Form(mut asked): Form<TokenRequest>,
) -> Result<Json<OauthTokens>, Refusal> {
    asked.client_id = asked.client_id.or_else(|| client_in_header(&headers));
    let spend = |grant: &str| allowance.spend(grant);
    let tokens = token_request::answer(&app, visitor.actor(), &asked, spend).await?;
    Ok(Json(tokens))
}

#[derive(Deserialize, ToSchema)]
struct RevocationRequest {
    /// An access token or a refresh token.
    token: Secret,
    client_id: Option<String>,
}

/// Ends the whole grant that a token belongs to (RFC 7009). An unknown token is no error.
#[utoipa::path(
    post, path = "/oauth/revoke", tag = "OAuth", security(()),
    request_body(content = RevocationRequest, content_type = "application/x-www-form-urlencoded"),
    responses((status = OK), (status = BAD_REQUEST, body = OauthError)),
)]
async fn oauth_revoke(
    State(app): State<App>,
    visitor: Visitor,
    headers: HeaderMap,
    Form(asked): Form<RevocationRequest>,
) -> Result<(), Refusal> {
    let client_id = asked.client_id.or_else(|| client_in_header(&headers));
    Ok(oauth_token::revoke(&app, &visitor.actor(), client_id.as_deref(), &asked.token).await?)
}

#[derive(Deserialize, ToSchema)]
struct IntrospectionRequest {
    token: Secret,
    /// The API that asks. Without it, compare `aud` yourself.
    resource: Option<String>,
}

/// Has only `active`, unless that is true.
#[derive(Serialize, ToSchema)]
struct Introspection {
    active: bool,
    #[serde(flatten)]
    #[schema(value_type = std::collections::HashMap<String, serde_json::Value>)]
    claims: serde_json::Value,
}

/// Whether an access token is live (RFC 7662), with its `sub`, `aud`, `scope`, `client_id` and `exp`.
///
/// It applies no route rule. A token of any other kind is not `active`.
#[utoipa::path(
    post, path = "/oauth/introspect", tag = "OAuth",
    request_body(content = IntrospectionRequest, content_type = "application/x-www-form-urlencoded"),
    responses((status = OK, body = Introspection), (status = BAD_REQUEST, body = OauthError)),
)]
async fn oauth_introspect(
    State(app): State<App>,
    Form(asked): Form<IntrospectionRequest>,
) -> Result<Json<Introspection>, Refusal> {
    let inactive = Json(Introspection {
        active: false,
        claims: serde_json::json!({}),
    });
    if !asked.token.expose().starts_with(prefix::OAUTH_ACCESS) {
        return Ok(inactive);
    }
    let presented = Presented {
        carrier: Carrier::Bearer,
        token: asked.token.expose().into(),
    };
    let who = match app.resolver.resolve(&app, &presented).await {
        Err(error) if error.code.status() == 401 => return Ok(inactive),
        outcome => outcome?,
    };
    let resource = Vec::from_iter(asked.resource.or_else(|| who.resource.clone()));
    if rules::check_resource(&app.config, &who, &resource).is_err() {
        return Ok(inactive);
    }
    let claims = serde_json::json!({
        "iss": app.origin.as_str(),
        "token_type": "Bearer",
        "sub": who.user_id,
        "aud": who.resource,
        "scope": who.scopes.join(" "),
        "client_id": who.client_id,
        "exp": who.expires_at.map(|at| at.unix_seconds()),
        "org_id": who.org_id,
        "org_role": who.org_role,
    });
    Ok(Json(Introspection {
        active: true,
        claims,
    }))
}
