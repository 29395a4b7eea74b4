use crate::http::api::prelude::*;
use crate::oauth::clients::{self, NewOauthClient, OauthClient, OauthClientChanges};

pub fn routes() -> Api {
    let changing =
        Access::Operator.recent_to_set_unless(&["redirect_uris", "device"], &[("device", false)]);
    Api::default()
        .route(Access::Operator, routes!(list_oauth_clients))
        .route(Access::Operator.recent(), routes!(register_oauth_client))
        .route(changing, routes!(update_oauth_client))
        .route(Access::Operator, routes!(remove_oauth_client))
}

/// Registers an OAuth client that the consent page vouches for.
#[utoipa::path(
    post, path = "/v1/oauth-clients", tag = "OAuth", request_body = NewOauthClient,
    responses((status = CREATED, body = OauthClient)),
)]
async fn register_oauth_client(
    State(app): State<App>,
    caller: Caller,
    Json(new): Json<NewOauthClient>,
) -> Result<Created<OauthClient>> {
    let client = clients::register(&app, &caller.actor(), new).await?;
    Ok(Created(client))
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct ClientFilter {
    /// Only those that operators registered, or only the others.
    vouched: Option<bool>,
}

/// The OAuth clients, however they were registered.
#[utoipa::path(
    get, path = "/v1/oauth-clients", tag = "OAuth", params(ClientFilter, Paging),
    responses((status = OK, body = Listing<OauthClient>)),
)]
async fn list_oauth_clients(
    State(app): State<App>,
    Query(filter): Query<ClientFilter>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<OauthClient>>> {
    clients::list(&app, filter.vouched, &paging).await.map(Json)
}

/// Changes a client that an operator registered. Its grants go on.
#[utoipa::path(
    patch, path = "/v1/oauth-clients/{id}", tag = "OAuth", params(("id" = String, Path)),
    request_body = OauthClientChanges, responses((status = OK, body = OauthClient)),
)]
async fn update_oauth_client(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
    Json(changes): Json<OauthClientChanges>,
) -> Result<Json<OauthClient>> {
    let client = clients::update(&app, &caller.actor(), &id, changes).await?;
    Ok(Json(client))
}

/// Removes a client and ends its grants.
#[utoipa::path(
    delete, path = "/v1/oauth-clients/{id}", tag = "OAuth", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_oauth_client(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    clients::remove(&app, &caller.actor(), &id).await?;
    Ok(NoContent)
}
