use axum::http::header::CACHE_CONTROL;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::prelude::*;
use super::status::{KeySet, key_set};
use crate::access::data_token::{self, DataToken};
use crate::http::budget::Budget;
use crate::keys::Purpose;

pub fn routes() -> Api {
    Api::default()
        // Nothing is written, and a backend may ask at each of its requests.
        .route(
            Access::AnyCredential.spending(Budget::None),
            routes!(create_data_token),
        )
        .route(Access::Anyone, routes!(get_data_discovery))
        .route(Access::Anyone, routes!(get_data_jwks))
}

/// Trades a live credential for a short JWT that Supabase or PostgREST accepts.
///
/// For the kinds that `allow` lists under `[data_tokens]`. Outpass itself accepts the JWT nowhere.
#[utoipa::path(
    post, path = "/v1/data-tokens", tag = "Data tokens",
    responses((status = OK, body = DataToken)),
)]
async fn create_data_token(State(app): State<App>, caller: Caller) -> Result<Json<DataToken>> {
    data_token::mint(&app, &caller).await.map(Json)
}

#[derive(Serialize, ToSchema)]
struct DataDiscovery {
    issuer: String,
    jwks_uri: String,
    response_types_supported: Vec<&'static str>,
    subject_types_supported: Vec<&'static str>,
    id_token_signing_alg_values_supported: Vec<&'static str>,
}

/// The OpenID discovery document, by which a service finds the keys of data tokens.
#[utoipa::path(
    get, path = "/data/.well-known/openid-configuration", tag = "Data tokens",
    responses((status = OK, body = DataDiscovery)),
)]
async fn get_data_discovery(State(app): State<App>) -> Result<Response> {
    data_token::settings(&app.config)?;
    let issuer = app.config.data_issuer();
    let discovery = DataDiscovery {
        jwks_uri: format!("{issuer}/.well-known/jwks.json"),
        issuer,
        response_types_supported: vec!["id_token"],
        subject_types_supported: vec!["public"],
        id_token_signing_alg_values_supported: vec!["ES256"],
    };
    Ok(([(CACHE_CONTROL, "max-age=60")], Json(discovery)).into_response())
}

/// The keys of data tokens: the one that signs, any that is about to, and any whose tokens are still live.
#[utoipa::path(
    get, path = "/data/.well-known/jwks.json", tag = "Data tokens",
    responses((status = OK, body = KeySet)),
)]
async fn get_data_jwks(State(app): State<App>) -> Result<Response> {
    data_token::settings(&app.config)?;
    key_set(&app, Purpose::DataJwt).await
}
