use axum::http::StatusCode;
use axum::response::Response;
use outpass_protocol::Principal;

use super::{browser_mark, signed_in};
use crate::http::api::prelude::*;
use crate::http::cookies::SetCookies;
use crate::signin::Visitor;
use crate::signin::email::passwordless::{self, CodeSignIn};
use crate::signin::email::reset::{self, PasswordReset};
use crate::signin::email::{self, MailRequest, MailedLink, Purpose};
use crate::signin::hasher::Hasher;
use crate::signin::resume::BrowserMark;

pub fn routes() -> Api {
    Api::default()
        .route(Access::SignIn, routes!(send_signin_mail))
        .route(Access::SignIn, routes!(sign_in_with_code))
        .route(Access::SignIn, routes!(sign_in_with_link))
        .route(Access::SignIn, routes!(send_reset_mail))
        .route(Access::SignIn, routes!(reset_password))
}

/// Mails a sign-in link and a six-digit code. The answer is the same whether or not the address has an account.
#[utoipa::path(post, path = "/v1/signin/email", tag = "Sign-in", request_body = MailRequest, responses((status = ACCEPTED)))]
async fn send_signin_mail(
    State(app): State<App>,
    visitor: Visitor,
    browser: BrowserMark,
    Json(request): Json<MailRequest>,
) -> Result<(SetCookies, StatusCode)> {
    email::send(&app, &visitor, Some(&browser), Purpose::SignIn, request).await?;
    Ok((browser_mark::keep(&app, &browser), StatusCode::ACCEPTED))
}

/// Signs in with a mailed code, and creates the account if there is none.
#[utoipa::path(post, path = "/v1/signin/code", tag = "Sign-in", request_body = CodeSignIn, responses((status = OK, body = Principal)))]
async fn sign_in_with_code(
    State(app): State<App>,
    visitor: Visitor,
    browser: BrowserMark,
    Json(form): Json<CodeSignIn>,
) -> Result<Response> {
    Ok(signed_in(
        &app,
        passwordless::with_code(&app, &visitor, &browser, form).await?,
    ))
}

/// Signs in with a mailed link's token, and creates the account if there is none.
#[utoipa::path(post, path = "/v1/signin/link", tag = "Sign-in", request_body = MailedLink, responses((status = OK, body = Principal)))]
async fn sign_in_with_link(
    State(app): State<App>,
    visitor: Visitor,
    browser: BrowserMark,
    Json(link): Json<MailedLink>,
) -> Result<Response> {
    Ok(signed_in(
        &app,
        passwordless::with_link(&app, &visitor, &browser, &link.token).await?,
    ))
}

/// Mails a link to choose a new password. The answer is the same whether or not the address has an account.
#[utoipa::path(post, path = "/v1/signin/reset/email", tag = "Sign-in", request_body = MailRequest, responses((status = ACCEPTED)))]
async fn send_reset_mail(
    State(app): State<App>,
    visitor: Visitor,
    Json(request): Json<MailRequest>,
) -> Result<StatusCode> {
    email::send(&app, &visitor, None, Purpose::Reset, request)
        .await
        .map(|()| StatusCode::ACCEPTED)
}

/// Sets a new password with a mailed link's token, ends all of the person's sessions and signs in.
#[utoipa::path(post, path = "/v1/signin/reset", tag = "Sign-in", request_body = PasswordReset, responses((status = OK, body = Principal)))]
async fn reset_password(
    State(app): State<App>,
    hasher: Hasher,
    visitor: Visitor,
    Json(form): Json<PasswordReset>,
) -> Result<Response> {
    Ok(signed_in(
        &app,
        reset::finish(&app, &hasher, &visitor, form).await?,
    ))
}
