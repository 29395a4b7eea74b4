use std::sync::LazyLock;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::Value;

use super::prelude::*;
use crate::base::error::Error;
use crate::http::openapi;
use crate::keys::{self, Purpose};

pub fn routes() -> Api {
    Api::default()
        .route(Access::Anyone, routes!(health))
        .route(Access::Anyone, routes!(readiness))
        .route(Access::Anyone, routes!(get_openapi))
        .route(Access::Anyone, routes!(get_jwks))
}

/// Whether the process is up.
#[utoipa::path(get, path = "/healthz", tag = "Status", responses((status = OK, body = String)))]
async fn health() -> &'static str {
    "ok\n"
}

/// Whether this node has heard from the database in the last 30 s, and so can answer checks.
#[utoipa::path(get, path = "/readyz", tag = "Status", responses((status = OK, body = String)))]
async fn readiness(State(app): State<App>) -> Result<&'static str> {
    if app.resolver.is_current(&app) {
        Ok("ok\n")
    } else {
        Err(Error::overloaded())
    }
}

/// This document.
#[utoipa::path(get, path = "/openapi.json", tag = "Status", responses((status = OK, body = Object)))]
async fn get_openapi() -> Response {
    static DOCUMENT: LazyLock<String> =
        LazyLock::new(|| openapi::document(super::routes()).to_string());
    ([(CONTENT_TYPE, "application/json")], DOCUMENT.as_str()).into_response()
}

#[derive(Serialize, ToSchema)]
pub struct KeySet {
    #[schema(value_type = Vec<std::collections::HashMap<String, Value>>)]
    keys: Vec<Value>,
}

pub async fn key_set(app: &App, purpose: Purpose) -> Result<Response> {
    let keys = keys::jwks(&app.db, purpose, app.now()).await?;
    Ok(([(CACHE_CONTROL, "max-age=60")], Json(KeySet { keys })).into_response())
}

/// The keys that sign web sessions' JWTs. Whoever verifies with them sees a revocation only at the JWT's expiry.
#[utoipa::path(get, path = "/.well-known/jwks.json", tag = "Status", responses((status = OK, body = KeySet)))]
async fn get_jwks(State(app): State<App>) -> Result<Response> {
    key_set(&app, Purpose::WebJwt).await
}
