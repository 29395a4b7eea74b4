use outpass_protocol::CredentialKind;

use super::prelude::*;
use crate::credentials::revocation;
use crate::credentials::service_key::{self, IssuedServiceKey, ServiceKey};

pub fn routes() -> Api {
    Api::default()
        .route(Access::Operator, routes!(list_service_keys))
        .route(Access::Operator.recent(), routes!(create_service_key))
        .route(Access::Operator, routes!(revoke_service_key))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewServiceKey {
    name: String,
}

/// Issues a key for the app's own backend.
#[utoipa::path(
    post, path = "/v1/service-keys", tag = "Service keys", request_body = NewServiceKey,
    responses((status = CREATED, body = IssuedServiceKey)),
)]
async fn create_service_key(
    State(app): State<App>,
    caller: Caller,
    Json(new): Json<NewServiceKey>,
) -> Result<Created<IssuedServiceKey>> {
    service_key::issue(&app, &caller.actor(), &new.name)
        .await
        .map(Created)
}

/// The live service keys.
#[utoipa::path(
    get, path = "/v1/service-keys", tag = "Service keys", params(Paging),
    responses((status = OK, body = Listing<ServiceKey>)),
)]
async fn list_service_keys(
    State(app): State<App>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<ServiceKey>>> {
    service_key::list(&app, &paging).await.map(Json)
}

/// Revokes a service key.
#[utoipa::path(
    delete, path = "/v1/service-keys/{id}", tag = "Service keys", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_service_key(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    revocation::revoke(&app, &caller.actor(), CredentialKind::ServiceKey, &id, None)
        .await
        .map(|()| NoContent)
}
