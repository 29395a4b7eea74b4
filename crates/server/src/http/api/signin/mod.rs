mod password;

use axum::response::{IntoResponse, Response};

use super::prelude::*;
use crate::credentials::web_session::Tokens;
use crate::http::cookies::SetCookies;

pub fn routes() -> Api {
    password::routes()
}

/// The answer of every way to sign in: the two cookies, and the principal.
fn signed_in(app: &App, tokens: Tokens) -> Response {
    (SetCookies::signed_in(app, &tokens), Json(tokens.principal)).into_response()
}
