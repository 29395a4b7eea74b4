mod api_keys;
mod audit;
pub mod check;
pub mod check_batch;
mod check_challenge;
pub mod check_options;
mod data_tokens;
mod events;
mod explain;
mod extension_sessions;
mod extensions;
mod members;
pub mod oauth;
mod orgs;
mod plugins;
mod portal_links;
mod service_keys;
mod signin;
mod status;
mod tickets;
mod tokens;
mod usage;
mod users;
mod vault;
mod web_sessions;
mod webhooks;

use serde::Deserialize;

use super::routes::Api;

pub fn routes() -> Api {
    [
        check::routes(),
        check_batch::routes(),
        status::routes(),
        signin::routes(),
        web_sessions::routes(),
        portal_links::routes(),
        extensions::routes(),
        extension_sessions::routes(),
        tickets::routes(),
        tokens::routes(),
        data_tokens::routes(),
        oauth::routes(),
        users::routes(),
        service_keys::routes(),
        orgs::routes(),
        members::routes(),
        api_keys::routes(),
        usage::routes(),
        explain::routes(),
        audit::routes(),
        plugins::routes(),
        webhooks::routes(),
        events::routes(),
        vault::routes(),
    ]
    .into_iter()
    .fold(Api::default(), Api::merge)
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct ForUser {
    /// Whose things a service key asks for.
    user_id: Option<String>,
}

/// What nearly every handler needs.
mod prelude {
    pub use axum::extract::State;
    pub use axum::response::NoContent;
    pub use serde::Deserialize;
    pub use utoipa::ToSchema;

    pub use crate::base::error::Result;
    pub use crate::db::listing::{Listing, Paging};
    pub use crate::http::app::App;
    pub use crate::http::caller::Caller;
    pub use crate::http::extract::{Created, Json, Path, Query};
    pub use crate::http::guard::Access;
    pub use crate::http::routes::Api;
    pub(crate) use crate::http::routes::routes;
}
