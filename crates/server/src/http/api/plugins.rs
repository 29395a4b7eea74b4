use axum::response::Response;
use outpass_protocol::OrgRole;

use super::prelude::*;
use super::status::{KeySet, key_set};
use crate::credentials::plugin_token::installations::{self, Installation};
use crate::credentials::plugin_token::registry::{self, NewPlugin, Plugin, PluginChanges};
use crate::credentials::plugin_token::{self, IssuedPluginToken, NewToken};
use crate::keys::Purpose;

pub fn routes() -> Api {
    Api::default()
        .route(Access::Operator, routes!(list_plugins))
        .route(Access::Operator.recent(), routes!(register_plugin))
        .route(
            Access::Operator.recent_to_set(&["origin"]),
            routes!(update_plugin),
        )
        .route(Access::Operator, routes!(remove_plugin))
        .route(Access::Anyone, routes!(get_plugin_jwks))
        .route(
            Access::OrgOrAdminKey(OrgRole::Member),
            routes!(list_installations),
        )
        .route(
            Access::OrgOrAdminKey(OrgRole::Admin),
            routes!(install_plugin, uninstall_plugin),
        )
        .route(
            Access::PersonOrService.without_portal(),
            routes!(create_plugin_token),
        )
}

/// Registers a plugin, so that organizations can install it.
#[utoipa::path(
    post, path = "/v1/plugins", tag = "Plugins", request_body = NewPlugin, responses((status = CREATED, body = Plugin)),
)]
async fn register_plugin(
    State(app): State<App>,
    caller: Caller,
    Json(new): Json<NewPlugin>,
) -> Result<Created<Plugin>> {
    registry::register(&app, &caller.actor(), new)
        .await
        .map(Created)
}

/// The registered plugins.
#[utoipa::path(
    get, path = "/v1/plugins", tag = "Plugins", params(Paging), responses((status = OK, body = Listing<Plugin>)),
)]
async fn list_plugins(
    State(app): State<App>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Plugin>>> {
    registry::list(&app, &paging).await.map(Json)
}

/// Changes a plugin.
#[utoipa::path(
    patch, path = "/v1/plugins/{id}", tag = "Plugins", params(("id" = String, Path)),
    request_body = PluginChanges, responses((status = OK, body = Plugin)),
)]
async fn update_plugin(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
    Json(changes): Json<PluginChanges>,
) -> Result<Json<Plugin>> {
    registry::update(&app, &caller.actor(), &id, changes)
        .await
        .map(Json)
}

/// Removes a plugin, and uninstalls it everywhere.
#[utoipa::path(
    delete, path = "/v1/plugins/{id}", tag = "Plugins", params(("id" = String, Path)), responses((status = NO_CONTENT)),
)]
async fn remove_plugin(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    registry::remove(&app, &caller.actor(), &id)
        .await
        .map(|()| NoContent)
}

/// The keys that sign the tokens of ES256 plugins. Whoever verifies with them sees an uninstall only at expiry.
#[utoipa::path(get, path = "/v1/plugins/jwks.json", tag = "Plugins", responses((status = OK, body = KeySet)))]
async fn get_plugin_jwks(State(app): State<App>) -> Result<Response> {
    key_set(&app, Purpose::PluginJwt).await
}

/// The plugins that an organization has installed.
#[utoipa::path(
    get, path = "/v1/orgs/{org}/installations", tag = "Plugins", params(("org" = String, Path), Paging),
    responses((status = OK, body = Listing<Installation>)),
)]
async fn list_installations(
    State(app): State<App>,
    Path(org): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Installation>>> {
    installations::list(&app, &org, &paging).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewInstallation {
    /// Some or all of those that the plugin is registered with.
    #[serde(default)]
    scopes: Vec<String>,
}

/// Installs a plugin, or changes what it is granted.
#[utoipa::path(
    put, path = "/v1/orgs/{org}/installations/{plugin}", tag = "Plugins",
    params(("org" = String, Path), ("plugin" = String, Path)), request_body = NewInstallation,
    responses((status = OK, body = Installation)),
)]
async fn install_plugin(
    State(app): State<App>,
    caller: Caller,
    Path((org, plugin)): Path<(String, String)>,
    Json(body): Json<NewInstallation>,
) -> Result<Json<Installation>> {
    installations::put(&app, &caller.actor(), &org, &plugin, body.scopes)
        .await
        .map(Json)
}

/// Uninstalls a plugin, and ends its tokens for good.
#[utoipa::path(
    delete, path = "/v1/orgs/{org}/installations/{plugin}", tag = "Plugins",
    params(("org" = String, Path), ("plugin" = String, Path)), responses((status = NO_CONTENT)),
)]
async fn uninstall_plugin(
    State(app): State<App>,
    caller: Caller,
    Path((org, plugin)): Path<(String, String)>,
) -> Result<NoContent> {
    installations::remove(&app, &caller.actor(), &org, &plugin)
        .await
        .map(|()| NoContent)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPluginToken {
    org_id: String,
    plugin_id: String,
    /// By default, all that the installation grants.
    scopes: Option<Vec<String>>,
    /// For whom a service key asks.
    user_id: Option<String>,
}

/// Issues a token to a member of an organization, for a plugin that it has installed.
#[utoipa::path(
    post, path = "/v1/plugin-tokens", tag = "Plugins", request_body = NewPluginToken,
    responses((status = CREATED, body = IssuedPluginToken)),
)]
async fn create_plugin_token(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<NewPluginToken>,
) -> Result<Created<IssuedPluginToken>> {
    let user_id = caller.acting_for(body.user_id.as_deref())?;
    let new = NewToken {
        user_id,
        org_id: &body.org_id,
        plugin_id: &body.plugin_id,
        scopes: body.scopes,
    };
    plugin_token::issue(&app, &caller.actor(), new)
        .await
        .map(Created)
}
