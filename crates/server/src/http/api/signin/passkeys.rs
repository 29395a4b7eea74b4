use axum::response::Response;
use outpass_protocol::Principal;

use super::{holder, signed_in};
use crate::http::api::prelude::*;
use crate::signin::Visitor;
use crate::signin::passkey::{self, NewPasskey, Passkey, PasskeyChallenge, PasskeySignIn};

pub fn routes() -> Api {
    Api::default()
        .route(Access::SignIn, routes!(start_passkey_signin))
        .route(Access::SignIn, routes!(sign_in_with_passkey))
        .route(Access::LocalAccount.recent(), routes!(start_adding_passkey))
        .route(Access::Person.without_portal(), routes!(list_passkeys))
        .route(Access::LocalAccount.recent(), routes!(add_passkey))
        .route(
            Access::LocalAccount.recent(),
            routes!(rename_passkey, remove_passkey),
        )
}

/// The options for `navigator.credentials.get`.
#[utoipa::path(post, path = "/v1/signin/passkey/options", tag = "Sign-in", responses((status = OK, body = PasskeyChallenge)))]
async fn start_passkey_signin(
    State(app): State<App>,
    visitor: Visitor,
) -> Result<Json<PasskeyChallenge>> {
    passkey::start_signing_in(&app, &visitor).await.map(Json)
}

/// Signs in with a passkey.
#[utoipa::path(post, path = "/v1/signin/passkey", tag = "Sign-in", request_body = PasskeySignIn, responses((status = OK, body = Principal)))]
async fn sign_in_with_passkey(
    State(app): State<App>,
    visitor: Visitor,
    Json(form): Json<PasskeySignIn>,
) -> Result<Response> {
    Ok(signed_in(
        &app,
        passkey::sign_in(&app, &visitor, form).await?,
    ))
}

/// The options for `navigator.credentials.create`.
#[utoipa::path(post, path = "/v1/account/passkeys/options", tag = "Sign-in", responses((status = OK, body = PasskeyChallenge)))]
async fn start_adding_passkey(
    State(app): State<App>,
    caller: Caller,
) -> Result<Json<PasskeyChallenge>> {
    passkey::start_adding(&app, &holder(&caller)?)
        .await
        .map(Json)
}

/// Adds a passkey.
#[utoipa::path(post, path = "/v1/account/passkeys", tag = "Sign-in", request_body = NewPasskey, responses((status = CREATED, body = Passkey)))]
async fn add_passkey(
    State(app): State<App>,
    caller: Caller,
    Json(new): Json<NewPasskey>,
) -> Result<Created<Passkey>> {
    passkey::add(&app, &holder(&caller)?, new)
        .await
        .map(Created)
}

/// The person's passkeys.
#[utoipa::path(get, path = "/v1/account/passkeys", tag = "Sign-in", params(Paging), responses((status = OK, body = Listing<Passkey>)))]
async fn list_passkeys(
    State(app): State<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Passkey>>> {
    passkey::list(&app, caller.person()?, &paging)
        .await
        .map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PasskeyName {
    name: String,
}

/// Renames a passkey.
#[utoipa::path(
    patch, path = "/v1/account/passkeys/{id}", tag = "Sign-in", params(("id" = String, Path)),
    request_body = PasskeyName, responses((status = OK, body = Passkey)),
)]
async fn rename_passkey(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
    Json(body): Json<PasskeyName>,
) -> Result<Json<Passkey>> {
    passkey::rename(&app, &holder(&caller)?, &id, &body.name)
        .await
        .map(Json)
}

/// Removes a passkey.
#[utoipa::path(
    delete, path = "/v1/account/passkeys/{id}", tag = "Sign-in", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_passkey(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    passkey::remove(&app, &holder(&caller)?, &id)
        .await
        .map(|()| NoContent)
}
