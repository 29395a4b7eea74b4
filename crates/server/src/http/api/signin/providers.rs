use axum::response::Response;
use outpass_protocol::Principal;
use serde::Serialize;

use super::{browser_mark, holder, signed_in};
use crate::base::error::Error;
use crate::base::text::Email;
use crate::http::api::prelude::*;
use crate::http::cookies::SetCookies;
use crate::signin::Visitor;
use crate::signin::provider::identities::{self, Identity};
use crate::signin::provider::{self, Departure, Provider, ProviderAnswer};
use crate::signin::resume::{BrowserMark, Resume};

pub fn routes() -> Api {
    Api::default()
        .route(Access::SignIn, routes!(start_provider_signin))
        .route(Access::SignIn, routes!(finish_provider_signin))
        .route(Access::Person.without_portal(), routes!(list_identities))
        .route(Access::LocalAccount.recent(), routes!(remove_identity))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ProviderChoice {
    /// `google`, `github`, or the `id` of an `[[sso]]` entry.
    provider: Option<String>,
    /// Instead of `provider`: chooses single sign-on by the address's domain.
    email: Option<String>,
    #[serde(default)]
    resume: Resume,
}

#[derive(Serialize, ToSchema)]
struct ProviderRedirect {
    /// Where to send the browser.
    url: String,
}

/// Begins a sign-in at Google, GitHub or an organization's provider, and binds it to this browser with a cookie.
#[utoipa::path(
    post, path = "/v1/signin/provider", tag = "Sign-in", request_body = ProviderChoice,
    responses((status = OK, body = ProviderRedirect)),
)]
async fn start_provider_signin(
    State(app): State<App>,
    visitor: Visitor,
    browser: BrowserMark,
    Json(choice): Json<ProviderChoice>,
) -> Result<(SetCookies, Json<ProviderRedirect>)> {
    let email = choice.email.as_deref().map(Email::parse).transpose()?;
    let provider = match (&choice.provider, &email) {
        (Some(id), None) => Provider::named(&app.config, id)?,
        (None, Some(email)) => Provider::for_address(&app.config, email)?,
        _ => return Err(Error::invalid("Give either `provider` or `email`.")),
    };
    let departure = Departure {
        provider,
        resume: &choice.resume,
        login_hint: email.as_ref(),
    };
    let url = provider::start(&app, &visitor, &browser, departure)
        .await?
        .into();
    Ok((
        browser_mark::keep(&app, &browser),
        Json(ProviderRedirect { url }),
    ))
}

/// Signs in with what the provider sent back. The page at `/signin/callback/{provider}` calls this.
#[utoipa::path(
    post, path = "/v1/signin/callback", tag = "Sign-in", request_body = ProviderAnswer,
    responses((status = OK, body = Principal)),
)]
async fn finish_provider_signin(
    State(app): State<App>,
    visitor: Visitor,
    browser: BrowserMark,
    Json(answer): Json<ProviderAnswer>,
) -> Result<Response> {
    Ok(signed_in(
        &app,
        provider::finish(&app, &visitor, &browser, answer).await?,
    ))
}

/// The person's linked accounts at providers.
#[utoipa::path(get, path = "/v1/account/identities", tag = "Sign-in", params(Paging), responses((status = OK, body = Listing<Identity>)))]
async fn list_identities(
    State(app): State<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Identity>>> {
    identities::list(&app, caller.person()?, &paging)
        .await
        .map(Json)
}

/// Unlinks an account at a provider.
#[utoipa::path(
    delete, path = "/v1/account/identities/{id}", tag = "Sign-in", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_identity(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    identities::remove(&app, &holder(&caller)?, &id)
        .await
        .map(|()| NoContent)
}
