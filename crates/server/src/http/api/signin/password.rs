use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use outpass_protocol::Principal;

use super::{browser_mark, signed_in};
use crate::http::api::prelude::*;
use crate::signin::Visitor;
use crate::signin::hasher::Hasher;
use crate::signin::password::{self, PasswordSignIn};
use crate::signin::resume::BrowserMark;
use crate::signin::setup::{self, Setup};
use crate::signin::sign_up::{self, SignUp};

pub fn routes() -> Api {
    Api::default()
        .route(Access::SignIn, routes!(sign_up))
        .route(Access::SignIn, routes!(sign_in_with_password))
        .route(Access::SignIn, routes!(create_first_operator))
}

/// Creates an account and signs it in.
///
/// With `require_confirmed_email` it mails a code and answers 202. `POST /v1/signin/code`, with the
/// cookie that this sets, then makes the account.
#[utoipa::path(
    post, path = "/v1/signup", tag = "Sign-in", request_body = SignUp,
    responses((status = CREATED, body = Principal), (status = ACCEPTED)),
)]
async fn sign_up(
    State(app): State<App>,
    hasher: Hasher,
    visitor: Visitor,
    browser: BrowserMark,
    Json(form): Json<SignUp>,
) -> Result<Response> {
    Ok(
        match sign_up::sign_up(&app, &hasher, &visitor, &browser, form).await? {
            Some(tokens) => (StatusCode::CREATED, signed_in(&app, tokens)).into_response(),
            None => (StatusCode::ACCEPTED, browser_mark::keep(&app, &browser), ()).into_response(),
        },
    )
}

/// Signs in with a password.
#[utoipa::path(
    post, path = "/v1/signin/password", tag = "Sign-in", request_body = PasswordSignIn,
    responses((status = OK, body = Principal)),
)]
async fn sign_in_with_password(
    State(app): State<App>,
    hasher: Hasher,
    visitor: Visitor,
    Json(form): Json<PasswordSignIn>,
) -> Result<Response> {
    Ok(signed_in(
        &app,
        password::sign_in(&app, &hasher, &visitor, form).await?,
    ))
}

/// Trades the link that `outpass serve` prints for the first operator account.
#[utoipa::path(post, path = "/v1/setup", tag = "Sign-in", request_body = Setup, responses((status = CREATED, body = Principal)))]
async fn create_first_operator(
    State(app): State<App>,
    hasher: Hasher,
    visitor: Visitor,
    Json(form): Json<Setup>,
) -> Result<(StatusCode, Response)> {
    let tokens = setup::finish(&app, &hasher, &visitor, form).await?;
    Ok((StatusCode::CREATED, signed_in(&app, tokens)))
}
