use axum::http::StatusCode;

use super::prelude::*;
use crate::events::{self, EventFilter, WaitingEvent};

pub fn routes() -> Api {
    Api::default()
        .route(Access::Operator, routes!(list_waiting_events))
        .route(Access::Operator, routes!(retry_event))
        .route(Access::Operator, routes!(retry_failed_events))
}

/// The events that the app has not accepted, newest first, and why.
#[utoipa::path(
    get, path = "/v1/events", tag = "Events", params(EventFilter, Paging),
    responses((status = OK, body = Listing<WaitingEvent>)),
)]
async fn list_waiting_events(
    State(app): State<App>,
    Query(filter): Query<EventFilter>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<WaitingEvent>>> {
    events::list(&app, &filter, &paging).await.map(Json)
}

/// Sends an event again now, with three more days of retries.
#[utoipa::path(
    post, path = "/v1/events/{id}/retry", tag = "Events", params(("id" = String, Path)),
    responses((status = ACCEPTED)),
)]
async fn retry_event(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<StatusCode> {
    events::send_again(&app, &caller.actor(), Some(&id)).await?;
    Ok(StatusCode::ACCEPTED)
}

/// Sends every event that has failed again now, with three more days of retries.
#[utoipa::path(post, path = "/v1/events/retry", tag = "Events", responses((status = ACCEPTED)))]
async fn retry_failed_events(State(app): State<App>, caller: Caller) -> Result<StatusCode> {
    events::send_again(&app, &caller.actor(), None).await?;
    Ok(StatusCode::ACCEPTED)
}
