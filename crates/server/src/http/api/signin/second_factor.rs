use axum::response::Response;
use outpass_protocol::Principal;

use super::{holder, signed_in};
use crate::base::secret::Secret;
use crate::credentials::web_session;
use crate::http::api::prelude::*;
use crate::http::cookies::SetCookies;
use crate::signin::Visitor;
use crate::signin::notice::{self, Notice};
use crate::signin::second_factor::enrolment::{self, RecoveryCodes, TotpEnrolment};
use crate::signin::second_factor::{self, SecondFactor};
use crate::signin::second_step::{self, SecondStep};

pub fn routes() -> Api {
    let recent = Access::LocalAccount.recent();
    Api::default()
        .route(Access::SignIn, routes!(pass_second_factor))
        .route(Access::LocalAccount, routes!(get_totp))
        .route(recent, routes!(start_totp, remove_totp))
        .route(recent, routes!(confirm_totp))
        .route(recent, routes!(replace_recovery_codes))
        .route(Access::Operator.recent(), routes!(remove_user_totp))
}

/// Finishes a sign-in that was refused with `second_factor_required`.
#[utoipa::path(
    post, path = "/v1/signin/second-factor", tag = "Sign-in", request_body = SecondStep,
    responses((status = OK, body = Principal)),
)]
async fn pass_second_factor(
    State(app): State<App>,
    visitor: Visitor,
    Json(form): Json<SecondStep>,
) -> Result<Response> {
    let tokens = second_step::finish(&app, &visitor, form).await?;
    Ok(signed_in(&app, tokens))
}

/// The person's second factor. It answers 404 if they have none.
#[utoipa::path(get, path = "/v1/account/totp", tag = "Sign-in", responses((status = OK, body = SecondFactor)))]
async fn get_totp(State(app): State<App>, caller: Caller) -> Result<Json<SecondFactor>> {
    let found = second_factor::status(&app.db, caller.person()?).await?;
    found.map(Json).ok_or_else(second_factor::is_off)
}

/// Makes a secret for an authenticator app. It counts once a code has confirmed it.
#[utoipa::path(post, path = "/v1/account/totp", tag = "Sign-in", responses((status = OK, body = TotpEnrolment)))]
async fn start_totp(State(app): State<App>, caller: Caller) -> Result<Json<TotpEnrolment>> {
    enrolment::start(&app, &holder(&caller)?).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TotpCode {
    /// Six digits from the authenticator app.
    code: Secret,
}

/// Turns the second factor on with the app's first code, and makes this session `aal2`.
#[utoipa::path(
    post, path = "/v1/account/totp/confirm", tag = "Sign-in", request_body = TotpCode,
    responses((status = OK, body = RecoveryCodes)),
)]
async fn confirm_totp(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<TotpCode>,
) -> Result<(SetCookies, Json<RecoveryCodes>)> {
    let codes = enrolment::confirm(&app, &holder(&caller)?, &body.code).await?;
    Ok((jwt_with_new_aal(&app, &caller).await, Json(codes)))
}

/// Makes new recovery codes. The earlier ones stop working.
#[utoipa::path(
    post, path = "/v1/account/totp/recovery-codes", tag = "Sign-in",
    responses((status = OK, body = RecoveryCodes)),
)]
async fn replace_recovery_codes(
    State(app): State<App>,
    caller: Caller,
) -> Result<Json<RecoveryCodes>> {
    let codes = enrolment::replace_recovery_codes(&app, &holder(&caller)?).await?;
    Ok(Json(codes))
}

/// Removes the person's second factor and recovery codes.
#[utoipa::path(delete, path = "/v1/account/totp", tag = "Sign-in", responses((status = NO_CONTENT)))]
async fn remove_totp(State(app): State<App>, caller: Caller) -> Result<(SetCookies, NoContent)> {
    second_factor::remove(&app, &caller.actor(), caller.person()?).await?;
    notice::send(&app, caller.person()?, Notice::FactorRemoved).await;
    Ok((jwt_with_new_aal(&app, &caller).await, NoContent))
}

/// Removes the second factor of a user who has lost it, and tells them by mail.
#[utoipa::path(
    delete, path = "/v1/users/{id}/totp", tag = "Users", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_user_totp(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    second_factor::remove(&app, &caller.actor(), &id).await?;
    notice::send(&app, &id, Notice::FactorRemovedByOperator).await;
    Ok(NoContent)
}

/// For a backend that reads the JWT itself. A failure must not cost the person their recovery codes,
/// and the next refresh makes up for it.
async fn jwt_with_new_aal(app: &App, caller: &Caller) -> SetCookies {
    let until = caller.expires_at.unwrap_or(app.now());
    match web_session::reissue_jwt(app, &caller.credential_id, until).await {
        Ok(jwt) => SetCookies::jwt(app, jwt.expose()),
        Err(_) => SetCookies::default(),
    }
}
