//! What a person does with their own account.

use axum::http::StatusCode;
use axum::http::header::CONTENT_DISPOSITION;
use axum::response::IntoResponse;

use super::{holder, renewed_jwt};
use crate::accounts::users::User;
use crate::http::api::prelude::*;
use crate::http::cookies::SetCookies;
use crate::signin::email::{MailedLink, change, undo};
use crate::signin::export::{self, AccountExport};
use crate::signin::profile::{self, ProfileChanges};
use crate::signin::{Visitor, deletion};

pub fn routes() -> Api {
    Api::default()
        .route(Access::Person.without_portal(), routes!(update_account))
        .route(Access::Person.recent(), routes!(export_account))
        .route(Access::LocalAccount.recent(), routes!(delete_account))
        .route(Access::LocalAccount.recent(), routes!(change_address))
        .route(Access::LocalAccount, routes!(cancel_address_change))
        .route(Access::LocalAccount.recent(), routes!(confirm_address))
        .route(Access::SignIn, routes!(undo_address_change))
}

/// Changes the person's name or language.
#[utoipa::path(
    patch, path = "/v1/account", tag = "Account", request_body = ProfileChanges,
    responses((status = OK, body = User)),
)]
async fn update_account(
    State(app): State<App>,
    caller: Caller,
    Json(changes): Json<ProfileChanges>,
) -> Result<Json<User>> {
    profile::update(&app, &holder(&caller)?, changes)
        .await
        .map(Json)
}

/// What Outpass holds about the person, as a file.
#[utoipa::path(get, path = "/v1/account/export", tag = "Account", responses((status = OK, body = AccountExport)))]
async fn export_account(State(app): State<App>, caller: Caller) -> Result<impl IntoResponse> {
    caller.refuse_delegate()?;
    let export = export::of(&app, &holder(&caller)?).await?;
    let as_file = [(
        CONTENT_DISPOSITION,
        r#"attachment; filename="account.json""#,
    )];
    Ok((as_file, Json(export)))
}

/// Deletes the person's account, and the organizations that they own and are alone in.
///
/// The answer is 409 `last_owner` while they are the only owner of one that others depend on.
#[utoipa::path(delete, path = "/v1/account", tag = "Account", responses((status = NO_CONTENT)))]
async fn delete_account(State(app): State<App>, caller: Caller) -> Result<(SetCookies, NoContent)> {
    deletion::delete_own(&app, &holder(&caller)?).await?;
    Ok((SetCookies::signed_out(&app), NoContent))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewAddress {
    email: String,
}

/// Mails a link to a new address. Nothing changes until its token is confirmed.
#[utoipa::path(
    post, path = "/v1/account/email", tag = "Account", request_body = NewAddress,
    responses((status = ACCEPTED)),
)]
async fn change_address(
    State(app): State<App>,
    caller: Caller,
    visitor: Visitor,
    Json(new): Json<NewAddress>,
) -> Result<StatusCode> {
    change::request(&app, &holder(&caller)?, &visitor, &new.email).await?;
    Ok(StatusCode::ACCEPTED)
}

/// Voids the link of an address change that is not confirmed yet.
#[utoipa::path(delete, path = "/v1/account/email", tag = "Account", responses((status = NO_CONTENT)))]
async fn cancel_address_change(State(app): State<App>, caller: Caller) -> Result<NoContent> {
    change::cancel(&app, &holder(&caller)?).await?;
    Ok(NoContent)
}

/// Changes the person's address. The old one, if it was confirmed, gets a link that undoes this.
#[utoipa::path(
    post, path = "/v1/account/email/confirm", tag = "Account", request_body = MailedLink,
    responses((status = NO_CONTENT)),
)]
async fn confirm_address(
    State(app): State<App>,
    caller: Caller,
    Json(link): Json<MailedLink>,
) -> Result<(SetCookies, NoContent)> {
    change::confirm(&app, &holder(&caller)?, &link.token).await?;
    // The JWT names the address.
    Ok((renewed_jwt(&app, &caller).await?, NoContent))
}

/// Gives an account its old address back, and ends its sessions and every way in that changed since.
#[utoipa::path(
    post, path = "/v1/account/email/undo", tag = "Account", request_body = MailedLink,
    responses((status = NO_CONTENT)),
)]
async fn undo_address_change(
    State(app): State<App>,
    visitor: Visitor,
    Json(link): Json<MailedLink>,
) -> Result<NoContent> {
    undo::finish(&app, &visitor, &link.token).await?;
    Ok(NoContent)
}
