use axum::response::{IntoResponse, Redirect};
use serde::Deserialize;
use url::Url;

use super::prelude::*;
use crate::accounts::extensions::{self, Extension};
use crate::base::config::Openness;
use crate::base::error::Error;

pub fn routes() -> Pages {
    Pages::default().page(Audience::Returning, "/signin", signin)
}

/// `state` and `key` are also in the query, for the page's script.
#[derive(Deserialize)]
struct SignInQuery {
    extension: Option<String>,
    return_to: Option<String>,
    /// `signup`, or `signin` to see the form although someone is signed in.
    mode: Option<String>,
}

#[derive(Template)]
#[template(path = "signin/signin.html")]
struct SignIn {
    page: Page,
    extension: Option<Extension>,
    return_to: String,
    /// Someone is signed in, and is asked whether to go on as themselves.
    continuing: bool,
    signing_up: bool,
    signup_open: bool,
}

async fn signin(State(app): State<App>, page: Page, Query(query): Query<SignInQuery>) -> Result<Response> {
    let return_to = checked_return_to(&app, query.return_to.as_deref().unwrap_or("/account"))?;
    let extension = match &query.extension {
        Some(id) => Some(extensions::get(&app.db, id).await?),
        None => None,
    };
    let continuing = page.viewer.is_some() && query.mode.is_none();
    if continuing && extension.is_none() {
        return Ok(Redirect::to(&return_to).into_response());
    }
    let signup_open = app.config.signup == Openness::Open;
    let signing_up = signup_open && query.mode.as_deref() == Some("signup");
    render(&SignIn { page, extension, return_to, continuing, signing_up, signup_open })
}

/// Resolved as a browser would resolve it, and returned in full, so that what was checked is where it leads.
fn checked_return_to(app: &App, wanted: &str) -> Result<String> {
    let url = Url::parse(app.origin.as_str()).and_then(|base| base.join(wanted)).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
            && app.trusts_origin(&url.origin().ascii_serialization())
    });
    let detail = "`return_to` must be a path, or a URL on one of `web_origins`.";
    url.map(String::from).ok_or_else(|| Error::invalid(detail).because("bad_return_to"))
}
