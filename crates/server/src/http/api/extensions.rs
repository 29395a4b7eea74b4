use super::prelude::*;
use crate::accounts::extensions::{self, Extension, ExtensionChanges, NewExtension};
use crate::credentials::removal;

pub fn routes() -> Api {
    Api::default()
        .route(Access::Operator, routes!(list_extensions))
        .route(Access::Operator.recent(), routes!(register_extension))
        .route(
            Access::Operator.recent_to_set(&["chrome_ids"]),
            routes!(update_extension),
        )
        .route(Access::Operator, routes!(remove_extension))
}

/// Registers a browser extension, so that it can be given sessions.
#[utoipa::path(
    post, path = "/v1/extensions", tag = "Extensions", request_body = NewExtension,
    responses((status = CREATED, body = Extension)),
)]
async fn register_extension(
    State(app): State<App>,
    caller: Caller,
    Json(new): Json<NewExtension>,
) -> Result<Created<Extension>> {
    extensions::register(&app, &caller.actor(), new)
        .await
        .map(Created)
}

/// The registered extensions.
#[utoipa::path(get, path = "/v1/extensions", tag = "Extensions", params(Paging), responses((status = OK, body = Listing<Extension>)))]
async fn list_extensions(
    State(app): State<App>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Extension>>> {
    extensions::list(&app, &paging).await.map(Json)
}

/// Changes an extension, for example to add the id that a store gave it.
#[utoipa::path(
    patch, path = "/v1/extensions/{id}", tag = "Extensions", params(("id" = String, Path)),
    request_body = ExtensionChanges, responses((status = OK, body = Extension)),
)]
async fn update_extension(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
    Json(changes): Json<ExtensionChanges>,
) -> Result<Json<Extension>> {
    extensions::update(&app, &caller.actor(), &id, changes)
        .await
        .map(Json)
}

/// Removes an extension and ends its sessions.
#[utoipa::path(
    delete, path = "/v1/extensions/{id}", tag = "Extensions", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_extension(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    removal::remove_extension(&app, &caller.actor(), &id)
        .await
        .map(|()| NoContent)
}
