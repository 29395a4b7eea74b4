//! Personal tokens, task tokens and the Telegram link that delivers the latter.

use outpass_protocol::{CredentialKind, Timestamp};
use serde::Serialize;

use super::ForUser;
use super::prelude::*;
use crate::accounts::telegram::{self, TelegramLink};
use crate::credentials::delivery::{Channel, Delivery};
use crate::credentials::personal_token::{self, IssuedPersonalToken, NewToken, PersonalToken};
use crate::credentials::revocation;
use crate::credentials::task_token::{self, TaskToken};

pub fn routes() -> Api {
    Api::default()
        .route(
            Access::PersonOrService,
            routes!(list_personal_tokens, create_personal_token),
        )
        .route(Access::PersonOrService, routes!(revoke_personal_token))
        .route(Access::Service, routes!(create_task_token))
        .route(Access::Service, routes!(revoke_task_token))
        .route(
            Access::PersonOrService.recent(),
            routes!(create_telegram_link),
        )
        .route(Access::PersonOrService, routes!(unlink_telegram))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPersonalToken {
    name: Option<String>,
    /// The organization that the token acts in; by default none.
    org_id: Option<String>,
    expires_at: Option<Timestamp>,
    /// Whom a service key asks for.
    user_id: Option<String>,
}

/// Issues a token for a person to paste into an extension.
#[utoipa::path(
    post, path = "/v1/personal-tokens", tag = "Personal tokens", request_body = NewPersonalToken,
    responses((status = CREATED, body = IssuedPersonalToken)),
)]
async fn create_personal_token(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<NewPersonalToken>,
) -> Result<Created<IssuedPersonalToken>> {
    let new = NewToken {
        user_id: caller.acting_for(body.user_id.as_deref())?,
        org_id: body.org_id.as_deref(),
        name: body.name.as_deref(),
        expires_at: body.expires_at,
    };
    personal_token::issue(&app, &caller.actor(), new)
        .await
        .map(Created)
}

/// A person's live tokens.
#[utoipa::path(
    get, path = "/v1/personal-tokens", tag = "Personal tokens", params(ForUser, Paging),
    responses((status = OK, body = Listing<PersonalToken>)),
)]
async fn list_personal_tokens(
    State(app): State<App>,
    caller: Caller,
    Query(whose): Query<ForUser>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<PersonalToken>>> {
    personal_token::list(&app, caller.acting_for(whose.user_id.as_deref())?, &paging)
        .await
        .map(Json)
}

/// Revokes a personal token.
#[utoipa::path(
    delete, path = "/v1/personal-tokens/{id}", tag = "Personal tokens", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_personal_token(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    revocation::revoke(
        &app,
        &caller.actor(),
        CredentialKind::PersonalToken,
        &id,
        caller.reach()?,
    )
    .await
    .map(|()| NoContent)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewTaskToken {
    user_id: String,
    task_id: String,
    org_id: Option<String>,
    /// Also sends the token to the person.
    deliver: Option<Channel>,
}

#[derive(Serialize, ToSchema)]
struct IssuedTaskToken {
    #[serde(flatten)]
    #[schema(inline)]
    token: TaskToken,
    /// Null unless `deliver` was given.
    delivery: Option<Delivery>,
}

/// Issues a token for one person and one task. A failed delivery is reported in `delivery`, not as an error.
#[utoipa::path(
    post, path = "/v1/task-tokens", tag = "Task tokens", request_body = NewTaskToken,
    responses((status = CREATED, body = IssuedTaskToken)),
)]
async fn create_task_token(
    State(app): State<App>,
    caller: Caller,
    Json(new): Json<NewTaskToken>,
) -> Result<Created<IssuedTaskToken>> {
    new.deliver
        .map(|channel| channel.check_configured(&app))
        .transpose()?;
    let token =
        task_token::issue(&app, &caller.actor(), new.user_id, new.task_id, new.org_id).await?;
    let delivery = match new.deliver {
        Some(channel) => Some(channel.deliver(&app, &token).await),
        None => None,
    };
    Ok(Created(IssuedTaskToken { token, delivery }))
}

/// Revokes a task token.
#[utoipa::path(
    delete, path = "/v1/task-tokens/{id}", tag = "Task tokens", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_task_token(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    revocation::revoke(&app, &caller.actor(), CredentialKind::TaskToken, &id, None)
        .await
        .map(|()| NoContent)
}

/// Makes a link that connects a person's Telegram chat. It works once, for an hour.
#[utoipa::path(
    post, path = "/v1/users/{id}/telegram", tag = "Task tokens", params(("id" = String, Path)),
    responses((status = CREATED, body = TelegramLink)),
)]
async fn create_telegram_link(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<Created<TelegramLink>> {
    telegram::create_link(&app, &caller.actor(), caller.acting_for(Some(&id))?)
        .await
        .map(Created)
}

/// Forgets a person's Telegram chat.
#[utoipa::path(
    delete, path = "/v1/users/{id}/telegram", tag = "Task tokens", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn unlink_telegram(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    telegram::unlink(&app, &caller.actor(), caller.acting_for(Some(&id))?)
        .await
        .map(|()| NoContent)
}
