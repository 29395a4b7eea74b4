use super::prelude::*;
use crate::base::secret::Secret;
use crate::vault::{self, VaultEntry, VaultSecret};

pub fn routes() -> Api {
    Api::default()
        .route(Access::Service, routes!(list_secrets))
        .route(
            Access::Service,
            routes!(store_secret, read_secret, delete_secret),
        )
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SecretValue {
    value: Secret,
}

/// Seals and stores a secret of a user, in place of any with this name.
#[utoipa::path(
    put, path = "/v1/users/{id}/secrets/{name}", tag = "Vault", params(("id" = String, Path), ("name" = String, Path)),
    request_body = SecretValue, responses((status = OK, body = VaultEntry)),
)]
async fn store_secret(
    State(app): State<App>,
    caller: Caller,
    Path((id, name)): Path<(String, String)>,
    Json(body): Json<SecretValue>,
) -> Result<Json<VaultEntry>> {
    vault::put(&app, &caller.actor(), &id, &name, &body.value)
        .await
        .map(Json)
}

/// A secret's value. Each read is in the audit trail.
#[utoipa::path(
    get, path = "/v1/users/{id}/secrets/{name}", tag = "Vault", params(("id" = String, Path), ("name" = String, Path)),
    responses((status = OK, body = VaultSecret)),
)]
async fn read_secret(
    State(app): State<App>,
    caller: Caller,
    Path((id, name)): Path<(String, String)>,
) -> Result<Json<VaultSecret>> {
    vault::read(&app, &caller.actor(), &id, &name)
        .await
        .map(Json)
}

/// Deletes a secret.
#[utoipa::path(
    delete, path = "/v1/users/{id}/secrets/{name}", tag = "Vault",
    params(("id" = String, Path), ("name" = String, Path)), responses((status = NO_CONTENT)),
)]
async fn delete_secret(
    State(app): State<App>,
    caller: Caller,
    Path((id, name)): Path<(String, String)>,
) -> Result<NoContent> {
    vault::delete(&app, &caller.actor(), &id, &name)
        .await
        .map(|()| NoContent)
}

/// The names of a user's secrets, without their values.
#[utoipa::path(
    get, path = "/v1/users/{id}/secrets", tag = "Vault", params(("id" = String, Path), Paging),
    responses((status = OK, body = Listing<VaultEntry>)),
)]
async fn list_secrets(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<VaultEntry>>> {
    vault::list(&app, &id, &paging).await.map(Json)
}
