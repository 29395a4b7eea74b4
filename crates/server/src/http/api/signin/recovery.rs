//! What a person decides after they have taken their account back.

use serde::Serialize;

use super::{holder, renewed_jwt};
use crate::http::api::prelude::*;
use crate::http::cookies::SetCookies;
use crate::signin::claim::{self, AccountClaim};
use crate::signin::lasting_access::{self, WayIn};

pub fn routes() -> Api {
    Api::default()
        .route(Access::LocalAccount, routes!(get_claim, answer_claim))
        .route(Access::LocalAccount, routes!(list_ways_in))
        .route(Access::LocalAccount.recent(), routes!(end_ways_in))
}

/// Whether the person must say if they made this account, and what depends on that.
#[utoipa::path(get, path = "/v1/account/claim", tag = "Sign-in", responses((status = OK, body = AccountClaim)))]
async fn get_claim(State(app): State<App>, caller: Caller) -> Result<Json<AccountClaim>> {
    claim::of(&app, &app.db, caller.person()?).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ClaimAnswer {
    /// True keeps the account's organizations and their keys. False gives them up.
    mine: bool,
}

/// Answers "Did you make this account?".
#[utoipa::path(
    post, path = "/v1/account/claim", tag = "Sign-in", request_body = ClaimAnswer,
    responses((status = NO_CONTENT)),
)]
async fn answer_claim(
    State(app): State<App>,
    caller: Caller,
    Json(answer): Json<ClaimAnswer>,
) -> Result<(SetCookies, NoContent)> {
    claim::answer(&app, &holder(&caller)?, answer.mine).await?;
    // The JWT names the session's organization, which it may have only now.
    Ok((renewed_jwt(&app, &caller).await?, NoContent))
}

#[derive(Serialize, ToSchema)]
struct WaysIn {
    items: Vec<WayIn>,
}

/// What opens the person's account besides their password, their address and this session.
#[utoipa::path(get, path = "/v1/account/access", tag = "Sign-in", responses((status = OK, body = WaysIn)))]
async fn list_ways_in(State(app): State<App>, caller: Caller) -> Result<Json<WaysIn>> {
    let items = lasting_access::list(&app, &holder(&caller)?).await?;
    Ok(Json(WaysIn { items }))
}

/// Ends all of that, the keys that the person made too, and signs them out everywhere.
#[utoipa::path(delete, path = "/v1/account/access", tag = "Sign-in", responses((status = NO_CONTENT)))]
async fn end_ways_in(State(app): State<App>, caller: Caller) -> Result<(SetCookies, NoContent)> {
    lasting_access::end_all(&app, &holder(&caller)?).await?;
    Ok((SetCookies::signed_out(&app), NoContent))
}
