//! The only module that knows axum.

mod api;
mod app;
mod budget;
mod caller;
mod cookies;
mod edge;
mod extract;
mod guard;
mod listener;
mod metrics;
mod openapi;
mod pages;
mod portal_cookie;
mod problem;
mod routes;
mod server;
mod watch;

pub use api::check::read_envoy_path;
pub use api::check_batch::{checks_in, read_check};
pub use api::check_options::Options as CheckOptions;
pub use extract::Address;
pub use server::Server;

pub fn openapi_document() -> serde_json::Value {
    openapi::document(api::routes())
}

/// The method and the path of every route, pages too.
pub fn all_routes() -> Vec<(String, String)> {
    let mut routes = openapi::operations(api::routes());
    routes.extend(
        pages::routes()
            .paths
            .into_iter()
            .map(|path| ("GET".to_owned(), path.to_owned())),
    );
    routes
}
