use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use crate::base::clock::HOUR;
use crate::base::error::{Error, Result};
use crate::http::app::App;
use crate::http::cookies::{self, SetCookies};
use crate::signin::resume::BrowserMark;

const COOKIE: &str = "outpass_signin";

/// A browser without the cookie gets a new mark, which matches nothing.
impl FromRequestParts<App> for BrowserMark {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        Self::existing_or_new(cookies::own_cookie(app, &parts.headers, COOKIE))
    }
}

pub fn keep(app: &App, mark: &BrowserMark) -> SetCookies {
    SetCookies::default().and_own(app, COOKIE, mark.0.expose(), HOUR)
}
