use axum::http::StatusCode;

use super::holder;
use crate::base::secret::Secret;
use crate::http::api::prelude::*;
use crate::signin::Visitor;
use crate::signin::email::{MailedLink, verification};
use crate::signin::hasher::Hasher;

pub fn routes() -> Api {
    Api::default()
        .route(Access::LocalAccount.recent(), routes!(set_password))
        .route(Access::LocalAccount, routes!(send_verification_mail))
        .route(Access::LocalAccount, routes!(verify_address))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPassword {
    password: Secret,
}

/// Sets the person's password and ends their other sessions.
#[utoipa::path(put, path = "/v1/account/password", tag = "Sign-in", request_body = NewPassword, responses((status = NO_CONTENT)))]
async fn set_password(
    State(app): State<App>,
    hasher: Hasher,
    caller: Caller,
    Json(new): Json<NewPassword>,
) -> Result<NoContent> {
    holder(&caller)?
        .set_password(&app, &hasher, &new.password)
        .await
        .map(|()| NoContent)
}

/// Mails a link that confirms the person's address.
#[utoipa::path(post, path = "/v1/account/verify/email", tag = "Sign-in", responses((status = ACCEPTED)))]
async fn send_verification_mail(
    State(app): State<App>,
    caller: Caller,
    visitor: Visitor,
) -> Result<StatusCode> {
    verification::send(&app, Some(&visitor), holder(&caller)?.email)
        .await
        .map(|()| StatusCode::ACCEPTED)
}

/// Confirms the person's address with a mailed link's token.
#[utoipa::path(post, path = "/v1/account/verify", tag = "Sign-in", request_body = MailedLink, responses((status = NO_CONTENT)))]
async fn verify_address(
    State(app): State<App>,
    caller: Caller,
    Json(link): Json<MailedLink>,
) -> Result<NoContent> {
    verification::finish(&app, &holder(&caller)?, &link.token)
        .await
        .map(|()| NoContent)
}
