use axum::http::HeaderMap;

use super::prelude::*;
use crate::access::presented::Presented;
use crate::access::ticket::{self, IssuedTicket};
use crate::http::budget::Budget;

pub fn routes() -> Api {
    Api::default().route(
        Access::AnyCredential.spending(Budget::Tickets),
        routes!(issue_ticket),
    )
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewTicket {
    /// The path to open, or a whole URL. Only its path counts.
    uri: String,
}

/// A ticket for a WebSocket, which can send no header.
///
/// It opens one GET of that path, once, within 30 s, as the credential that asks for it.
#[utoipa::path(
    post, path = "/v1/tickets", tag = "Checks", request_body = NewTicket,
    responses((status = CREATED, body = IssuedTicket)),
)]
async fn issue_ticket(
    State(app): State<App>,
    caller: Caller,
    headers: HeaderMap,
    Json(body): Json<NewTicket>,
) -> Result<Created<IssuedTicket>> {
    let parent = Presented::find(&app.config, &headers)?;
    ticket::issue(&app, &caller, parent, &body.uri)
        .await
        .map(Created)
}
