use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use outpass_protocol::ErrorCode;
use serde::de::IgnoredAny;
use tracing::Instrument;

use super::prelude::*;
use crate::base::error::Error;
use crate::webhooks::deliveries::{self, DeliveryOutcome, Filter, WebhookDelivery};
use crate::webhooks::{self, Receipt};

pub fn routes() -> Api {
    Api::default()
        .route(Access::OwnProof, routes!(receive_webhook))
        .route(Access::Operator, routes!(list_webhook_deliveries))
}

/// Takes a provider's event, checks its signature and forwards it to the app.
///
/// The answer is 200 only if the app has accepted the event, now or before. `X-Outpass-Outcome` says which.
#[utoipa::path(
    post, path = "/v1/webhooks/{source}", tag = "Webhooks",
    params(("source" = String, Path, description = "The NAME of a `[webhooks.NAME]` table.")),
    request_body(content = String, content_type = "*/*", description = "The provider's bytes, up to 25 MiB."),
    responses((status = OK)), security(()),
)]
async fn receive_webhook(
    State(app): State<App>,
    Path(name): Path<String>,
    request: Request,
) -> Result<Response> {
    webhooks::source(&app, &name)?;
    let (parts, body) = request.into_parts();
    // A task of its own, because this future is dropped when the provider hangs up.
    let work = async move {
        match app.intake.read(body).await {
            Ok(body) => webhooks::receive(&app, &app.intake, &name, &parts.headers, body).await,
            Err(error) => {
                let outcome = match error.code {
                    ErrorCode::TooLarge => DeliveryOutcome::TooLarge,
                    ErrorCode::Unavailable => DeliveryOutcome::Unavailable,
                    _ => DeliveryOutcome::Incomplete,
                };
                webhooks::record_unsigned(&app, &app.intake, &name, outcome).await;
                Err(error)
            }
        }
    };
    let Receipt { outcome, body } = tokio::spawn(work.in_current_span())
        .await
        .map_err(Error::unavailable)??;
    let is_json = body.trim_ascii_start().starts_with(b"{")
        && serde_json::from_slice::<IgnoredAny>(&body).is_ok();
    let content_type = if is_json {
        "application/json"
    } else {
        "text/plain; charset=utf-8"
    };
    Ok((
        [
            (CONTENT_TYPE.as_str(), content_type),
            ("x-outpass-outcome", outcome.as_str()),
        ],
        body,
    )
        .into_response())
}

/// Recent deliveries, newest first, and why each failed.
#[utoipa::path(
    get, path = "/v1/webhook-deliveries", tag = "Webhooks", params(Filter, Paging),
    responses((status = OK, body = Listing<WebhookDelivery>)),
)]
async fn list_webhook_deliveries(
    State(app): State<App>,
    Query(filter): Query<Filter>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<WebhookDelivery>>> {
    deliveries::list(&app, &filter, &paging).await.map(Json)
}
