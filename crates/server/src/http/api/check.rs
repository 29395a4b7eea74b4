//! The routes that stand in front of the app's API. They have no limit per address: one backend makes every call.

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{CONTENT_TYPE, HOST};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use outpass_protocol::Principal;

use super::check_challenge;
use super::check_options::{self, Options};
use super::prelude::*;
use crate::access::presented::{self, Presented};
use crate::access::rules::{self, Target};
use crate::access::{Verified, anonymous_headers, ticket};
use crate::base::error::Error;
use crate::http::{cookies, portal_cookie};

const ENVOY_PREFIX: &str = "/v1/envoy";
static FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
pub static FORWARDED_METHOD: HeaderName = HeaderName::from_static("x-forwarded-method");
pub static FORWARDED_URI: HeaderName = HeaderName::from_static("x-forwarded-uri");

/// For the OpenAPI document and for wrong methods. The edge calls the handlers itself, to save the router's work.
pub fn routes() -> Api {
    Api::default()
        .route(Access::OwnProof, routes!(me))
        .route(Access::OwnProof, routes!(verify))
        .route(Access::OwnProof, routes!(envoy))
}

/// Who a credential of any kind belongs to.
#[utoipa::path(
    get, path = "/v1/me", tag = "Checks",
    params(
        ("audience" = Option<String>, Query, description = "The plugin that a plugin token must be for."),
        ("resource" = Option<String>, Query, description = "The API that asks. Without it no OAuth token passes."),
    ),
    responses((status = OK, body = Principal)),
    security(("bearer" = []), ("cookie" = [])),
)]
pub async fn me(State(app): State<App>, request: Request) -> Result<Response> {
    let (parts, _) = request.into_parts();
    let presented = portal_cookie::or_other(&app, &parts.headers, true)?;
    let verified = app.resolver.resolve(&app, &presented).await?;
    let options = Options::for_me(parts.uri.query().unwrap_or_default());
    rules::check_resource(&app.config, &verified, &options.resources)?;
    let verdict = check_audiences(&verified, &options);
    answer(&app, &verified, verdict, Call::Own).await
}

/// Whether a credential may make a request to the app's API.
///
/// Takes any method. The principal is also in the `X-Outpass-Kind`, `-Credential`, `-User`, `-Email`, `-Org`, `-Role`,
/// `-Scopes`, `-Task` and `-Plugin` headers, with `-` for none. Where a public rule or `preflight=pass` lets a request
/// pass with no credential, the body is `null` and each of those headers is `-`.
#[utoipa::path(
    get, path = "/v1/verify", tag = "Checks",
    params(
        ("X-Forwarded-Method" = String, Header, description = "The method of the request to decide on."),
        ("X-Forwarded-Uri" = String, Header, description = "Its path and query, as the client spelled them."),
        ("audience" = Option<String>, Query, description = "The plugin that a plugin token must be for."),
        ("resource" = Option<String>, Query, description = "The API that asks. Without it no OAuth token passes."),
        ("preflight" = Option<String>, Query, description = "`pass` lets a CORS preflight through, as nobody's."),
        ("signin" = Option<String>, Query, description = "`redirect` sends a signed-out browser to sign in and back."),
    ),
    responses(
        (status = OK, body = Principal),
        (status = FOUND, description = "Only with `signin=redirect`: to the sign-in page."),
    ),
    security(("bearer" = []), ("cookie" = [])),
)]
pub async fn verify(State(app): State<App>, request: Request) -> Result<Response> {
    let (parts, _) = request.into_parts();
    let query = parts.uri.query().unwrap_or_default();
    forwarded_request(&app, &parts.headers, query, Call::Own).await
}

/// How a check came. Only a call of its own gets the principal in headers too.
#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    Own,
    BatchOfOne,
    /// Beside others, which it must not hold up. If memory cannot answer it, it is `undecided`.
    Shared,
}

/// Nothing was counted or spent.
pub fn undecided() -> Response {
    StatusCode::ACCEPTED.into_response()
}

/// Decides on the request that `headers` describe, with the options in `query`.
pub async fn forwarded_request(
    app: &App,
    headers: &HeaderMap,
    query: &str,
    call: Call,
) -> Result<Response> {
    let (method, uri) = (
        forwarded(headers, &FORWARDED_METHOD)?,
        forwarded(headers, &FORWARDED_URI)?,
    );
    // Unless told otherwise, Caddy puts the caller's query on this URL.
    let options = match uri.split_once('?') {
        Some((_, callers)) if callers == query => Options::audiences_only(query),
        _ => Options::parse(query)?,
    };
    Question {
        method,
        uri,
        headers,
        options,
        call,
    }
    .decide(app)
    .await
}

pub fn is_for_envoy(path: &str) -> bool {
    path.strip_prefix(ENVOY_PREFIX)
        .is_some_and(|rest| rest.starts_with(['/', ';']))
}

/// The same as `/v1/verify`, for Envoy's `ext_authz`.
///
/// The request to decide on is this one: its method, and all of its path and query after `/v1/envoy`. So options go in
/// the `path_prefix`, out of the caller's reach: `/v1/envoy;preflight=pass;signin=redirect`.
#[utoipa::path(
    get, path = "/v1/envoy/{*path}", tag = "Checks",
    params(("*path" = String, Path, description = "The path of the request to decide on.")),
    responses((status = OK, body = Principal)),
    security(("bearer" = []), ("cookie" = [])),
)]
pub async fn envoy(State(app): State<App>, request: Request) -> Result<Response> {
    let (mut parts, _) = request.into_parts();
    // Envoy keeps the caller's `Host`, and vouches for no `X-Forwarded-Host`.
    let host = parts.headers.get(HOST).cloned();
    parts.headers.insert(
        &FORWARDED_HOST,
        host.unwrap_or(HeaderValue::from_static("")),
    );
    let whole = parts
        .uri
        .path_and_query()
        .map_or("", |whole| whole.as_str());
    let (options, uri) = read_envoy_path(whole)?;
    let question = Question {
        method: parts.method.as_str(),
        uri,
        headers: &parts.headers,
        options,
        call: Call::Own,
    };
    question.decide(&app).await
}

/// The options in the proxy's `path_prefix`, and the caller's own path and query.
pub fn read_envoy_path(whole: &str) -> Result<(Options, &str)> {
    let rest = whole.strip_prefix(ENVOY_PREFIX).unwrap_or_default();
    let (options, uri) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    Ok((Options::parse(&options.replace(';', "&"))?, uri))
}

/// May this request go on to the app?
struct Question<'a> {
    method: &'a str,
    uri: &'a str,
    headers: &'a HeaderMap,
    options: Options,
    call: Call,
}

impl Question<'_> {
    async fn decide(&self, app: &App) -> Result<Response> {
        let refuse = |error| check_challenge::refuse(&app.config, &self.options.resources, error);
        self.judge(app).await.or_else(refuse)
    }

    async fn judge(&self, app: &App) -> Result<Response> {
        // A bad target is reported only to a caller with a good credential.
        let target = Target::of_request(self.method, self.uri, self.headers);
        let is_preflight = |target: &Target<'_>| target.is_preflight(self.headers);
        if self.options.pass_preflights && target.as_ref().is_ok_and(is_preflight) {
            return Ok(answer_for_nobody());
        }
        if self.call == Call::Shared && matches!(ticket::find(self.uri), Ok(Some(_))) {
            return Ok(undecided());
        }
        let Some((presented, by_cookie)) = self.credential(app, target.as_ref().ok()).await? else {
            if target.is_ok_and(|target| rules::is_public(&app.config, &target)) {
                return Ok(answer_for_nobody());
            }
            return self.signed_out(app, presented::missing());
        };
        let resolved = match self.call {
            Call::Own | Call::BatchOfOne => app.resolver.resolve(app, &presented).await,
            Call::Shared => match app.resolver.recall(app, &presented) {
                Some(verified) => Ok(verified),
                None => return Ok(undecided()),
            },
        };
        let verified = match resolved {
            Err(error) if by_cookie && error.code.status() == 401 => {
                // The app's login page is public, and is where a dead cookie gets replaced.
                if self.options.redirect_to_signin
                    && target.is_ok_and(|target| rules::is_public(&app.config, &target))
                {
                    return Ok(answer_for_nobody());
                }
                return self.signed_out(app, error);
            }
            outcome => outcome?,
        };
        rules::check_resource(&app.config, &verified, &self.options.resources)?;
        let target = target?;
        if by_cookie && target.changes_state() {
            cookies::check_origin(app, self.headers)?;
        }
        let verdict = rules::authorize(&app.config, &verified, &target)
            .and_then(|_| check_audiences(&verified, &self.options));
        answer(app, &verified, verdict, self.call).await
    }

    /// A header outranks a ticket, and a ticket a cookie. The flag says that the browser sent it by itself.
    async fn credential(
        &self,
        app: &App,
        target: Option<&Target<'_>>,
    ) -> Result<Option<(Presented<'_>, bool)>> {
        if let Some(presented) = Presented::in_headers(&app.config, self.headers)? {
            return Ok(Some((presented, false)));
        }
        if let Some(ticket) = ticket::find(self.uri)? {
            // Boxed, so that other checks do not carry this large future around.
            let parent = Box::pin(ticket::spend(app, ticket, self.uri, target)).await?;
            return Ok(Some((parent, false)));
        }
        Ok(Presented::in_cookies(&app.config, self.headers).map(|presented| (presented, true)))
    }

    fn signed_out(&self, app: &App, refusal: Error) -> Result<Response> {
        if self.options.redirect_to_signin
            && check_options::is_page_navigation(self.method, self.headers)
        {
            check_options::signin_redirect(app, self.uri, self.headers, refusal)
        } else {
            Err(refusal)
        }
    }
}

/// Exactly one: a second could be the client's own, passed on by the proxy.
fn forwarded<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<&'a str> {
    let mut values = headers.get_all(name).iter();
    let only = values
        .next()
        .filter(|value| !value.is_empty() && values.next().is_none());
    only.and_then(|value| std::str::from_utf8(value.as_bytes()).ok()).ok_or_else(|| {
        Error::invalid("Set `X-Forwarded-Method` and `X-Forwarded-Uri`, once each, to the request to decide on.")
    })
}

fn check_audiences(verified: &Verified, options: &Options) -> Result<()> {
    let mut audiences = options.audiences.iter();
    audiences.try_for_each(|audience| rules::check_audience(verified, audience))
}

/// An API key's call is counted whatever the `verdict`, and a limit may still refuse it.
async fn answer(
    app: &App,
    verified: &Verified,
    verdict: Result<()>,
    call: Call,
) -> Result<Response> {
    let pass = |()| match call {
        Call::Own => passing(verified.json().into(), verified.headers()),
        Call::BatchOfOne | Call::Shared => Response::new(verified.json().into()),
    };
    let Some(key) = verified.metered() else {
        return verdict.map(pass);
    };
    let may_wait = call != Call::Shared;
    match app
        .resolver
        .metering
        .count(app, key, verdict, may_wait)
        .await
    {
        None => Ok(undecided()),
        Some((verdict, None)) => verdict.map(pass),
        Some((verdict, Some(standing))) => {
            let mut response = verdict.map_or_else(Error::into_response, pass);
            for (name, value) in standing.headers() {
                response.headers_mut().insert(name, value);
            }
            Ok(response)
        }
    }
}

/// A 200, since Envoy takes nothing else for a yes. Middleware that expects a principal cannot read it, and refuses.
fn answer_for_nobody() -> Response {
    passing("null".into(), anonymous_headers())
}

fn passing(json: Body, identity: impl Iterator<Item = (HeaderName, HeaderValue)>) -> Response {
    let mut response = Response::new(json);
    let headers = response.headers_mut();
    headers.reserve(14);
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    for (name, value) in identity {
        headers.insert(name, value);
    }
    response
}
