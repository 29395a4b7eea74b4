//! The API's routes, each behind its guard.

use std::net::IpAddr;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::Method;
use axum::http::header::ORIGIN;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, MethodRouter};
use utoipa_axum::PathItemExt;
use utoipa_axum::router::UtoipaMethodRouter;

use super::app::App;
use super::budget::Budget;
use super::caller::Caller;
use super::extract::{Address, BODY_TIMEOUT, MAX_JSON_BYTES, read_body};
use super::guard::{Access, Guard, is_revocation};
use super::{cookies, portal_cookie};
use crate::base::error::Result;

/// Both the router and the OpenAPI document are made from this.
#[derive(Default)]
pub struct Api(Vec<(Guard, Routes)>);

/// Handlers that share a path. Describing them takes time and memory, so a server does so only if asked.
pub struct Routes {
    pub serve: fn() -> (String, MethodRouter<App>),
    pub describe: fn() -> UtoipaMethodRouter<App>,
}

/// Makes `Routes` of handlers that have `#[utoipa::path]`.
macro_rules! routes {
    ($first:ident $(, $other:ident)*) => {{
        use $crate::http::routes::{Routes, methods_of};
        fn serve() -> (String, axum::routing::MethodRouter<$crate::http::app::App>) {
            utoipa_axum::paste! {{
                let handlers = axum::routing::on(methods_of::<[<__path_ $first>]>(), $first)
                    $(.on(methods_of::<[<__path_ $other>]>(), $other))*;
                (<[<__path_ $first>] as utoipa::Path>::path(), handlers)
            }}
        }
        let describe = || utoipa_axum::routes!($first $(, $other)*);
        Routes { serve, describe }
    }};
}
pub(crate) use routes;

pub fn methods_of<P: utoipa::Path>() -> MethodFilter {
    let methods = P::methods();
    let filters = methods.iter().map(PathItemExt::to_method_filter);
    // `#[utoipa::path]` does not compile without a method.
    filters
        .reduce(MethodFilter::or)
        .unwrap_or(MethodFilter::GET)
}

impl Api {
    pub fn route(mut self, guard: impl Into<Guard>, routes: Routes) -> Self {
        self.0.push((guard.into(), routes));
        self
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn into_routes(self) -> impl Iterator<Item = (Guard, UtoipaMethodRouter<App>)> {
        let routes = self.0.into_iter();
        routes.map(|(guard, routes)| (guard, (routes.describe)()))
    }

    pub fn into_router(self, app: &App) -> Router<App> {
        let routes = self.0.into_iter();
        routes.fold(Router::new(), |router, (guard, routes)| {
            let (path, handlers) = (routes.serve)();
            let handlers = match (guard.access, guard.budget(&Method::POST)) {
                (Access::Anyone | Access::OwnProof, Budget::None) => handlers,
                _ => handlers.route_layer(from_fn_with_state((app.clone(), guard), enforce)),
            };
            router.route(&path, handlers)
        })
    }
}

/// The route's budget. A handler that checks its own proof spends it once it knows who is calling.
#[derive(Clone)]
pub struct Allowance {
    app: App,
    budget: Budget,
    address: IpAddr,
}

impl Allowance {
    pub fn spend(&self, caller: &str) -> Result<()> {
        self.app
            .budgets
            .spend(&self.app, self.budget, self.address, caller)
    }
}

async fn enforce(
    State((app, guard)): State<(App, Guard)>,
    request: Request,
    next: Next,
) -> Result<Response> {
    let (mut parts, body) = request.into_parts();
    let allowance = Allowance {
        app: app.clone(),
        budget: guard.budget(&parts.method),
        address: Address::of(&parts)?,
    };
    if guard.access == Access::OwnProof {
        parts.extensions.insert(allowance);
        return Ok(next.run(Request::from_parts(parts, body)).await);
    }
    // The body is read first, so that a caller cannot be checked now and finish the request after a revocation.
    let body = read_body(body, MAX_JSON_BYTES, BODY_TIMEOUT).await?;
    if guard.access == Access::SignIn {
        if parts.headers.contains_key(ORIGIN) {
            cookies::check_origin(&app, &parts.headers)?;
        }
        allowance.spend("")?;
        if portal_cookie::read(&app, &parts.headers).is_some() {
            let response = next.run(Request::from_parts(parts, Body::from(body))).await;
            // Or our pages would go on showing the portal's person to whoever has just signed in.
            let removal =
                cookies::starts_session(response.headers()).then(|| portal_cookie::clear(&app));
            return Ok((removal, response).into_response());
        }
    } else {
        let presented = portal_cookie::or_other(&app, &parts.headers, guard.takes_portal())?;
        let caller = Caller::identify(&app, &parts, &presented).await?;
        guard.check(&app, &caller, &mut parts, &body).await?;
        if !is_revocation(&parts.method) {
            caller.count_request()?;
        }
        if !caller.is_service() {
            allowance.spend(&caller.credential_id)?;
        }
        parts.extensions.insert(caller);
    }
    Ok(next.run(Request::from_parts(parts, Body::from(body))).await)
}
