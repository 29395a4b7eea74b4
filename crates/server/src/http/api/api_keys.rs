use std::time::Duration;

use outpass_protocol::{CredentialKind, OrgRole};

use super::prelude::*;
use crate::credentials::api_key::{self, ApiKey, IssuedApiKey, NewApiKey};
use crate::credentials::revocation;
use crate::db::Tenant;

pub fn routes() -> Api {
    Api::default()
        .route(Access::Org(OrgRole::Admin), routes!(create_api_key))
        .route(Access::Org(OrgRole::Admin), routes!(rotate_api_key))
        .route(
            Access::OrgOrAdminKey(OrgRole::Admin),
            routes!(list_api_keys),
        )
        .route(
            Access::OrgOrAdminKey(OrgRole::Admin),
            routes!(revoke_api_key),
        )
}

/// Issues an API key.
#[utoipa::path(
    post, path = "/v1/orgs/{org}/api-keys", tag = "API keys", params(("org" = String, Path)),
    request_body = NewApiKey, responses((status = CREATED, body = IssuedApiKey)),
)]
async fn create_api_key(
    State(app): State<App>,
    caller: Caller,
    Path(org): Path<String>,
    Json(new): Json<NewApiKey>,
) -> Result<Created<IssuedApiKey>> {
    api_key::issue(&app, &caller.actor(), &org, new)
        .await
        .map(Created)
}

/// An organization's live API keys.
#[utoipa::path(
    get, path = "/v1/orgs/{org}/api-keys", tag = "API keys", params(("org" = String, Path), Paging),
    responses((status = OK, body = Listing<ApiKey>)),
)]
async fn list_api_keys(
    State(app): State<App>,
    Path(org): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<ApiKey>>> {
    api_key::list(&app, &org, &paging).await.map(Json)
}

/// Revokes an API key.
#[utoipa::path(
    delete, path = "/v1/orgs/{org}/api-keys/{id}", tag = "API keys",
    params(("org" = String, Path), ("id" = String, Path)), responses((status = NO_CONTENT)),
)]
async fn revoke_api_key(
    State(app): State<App>,
    caller: Caller,
    Path((org, id)): Path<(String, String)>,
) -> Result<NoContent> {
    revocation::revoke(
        &app,
        &caller.actor(),
        CredentialKind::ApiKey,
        &id,
        Some(Tenant::Org(&org)),
    )
    .await
    .map(|()| NoContent)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Rotation {
    /// How long the old key goes on working; by default not at all.
    #[serde(default)]
    #[schema(maximum = 7_776_000)]
    overlap_seconds: u64,
}

/// Issues a key like this one, and ends this one after the overlap.
#[utoipa::path(
    post, path = "/v1/orgs/{org}/api-keys/{id}/rotate", tag = "API keys",
    params(("org" = String, Path), ("id" = String, Path)), request_body = Rotation,
    responses((status = CREATED, body = IssuedApiKey)),
)]
async fn rotate_api_key(
    State(app): State<App>,
    caller: Caller,
    Path((org, id)): Path<(String, String)>,
    Json(body): Json<Rotation>,
) -> Result<Created<IssuedApiKey>> {
    api_key::rotate(
        &app,
        &caller.actor(),
        &org,
        &id,
        Duration::from_secs(body.overlap_seconds),
    )
    .await
    .map(Created)
}
