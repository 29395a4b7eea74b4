use serde_json::{Map, Value};

use super::prelude::*;
use crate::accounts::users::{self, Changes, User};
use crate::base::error::Error;
use crate::base::secret::Secret;
use crate::base::text::{self, Email};
use crate::credentials::inventory::{self, Credential};
use crate::credentials::{removal, revocation};
use crate::signin::account;
use crate::signin::hasher::Hasher;

pub fn routes() -> Api {
    Api::default()
        .route(Access::Service, routes!(create_user))
        .route(Access::Operator, routes!(list_users))
        .route(Access::Operator, routes!(get_user, delete_user))
        .route(
            Access::Operator.recent_to_set_unless(
                &["email", "email_verified", "operator", "disabled"],
                &[("operator", false), ("disabled", true)],
            ),
            routes!(update_user),
        )
        .route(
            Access::Operator,
            routes!(list_user_credentials, revoke_user_credentials),
        )
        .route(Access::Operator, routes!(revoke_credential))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewUser {
    /// Needed unless `id` is given.
    email: Option<String>,
    /// The app's own id for this user; by default a UUID.
    id: Option<String>,
    /// For a user of a trusted issuer who has not visited yet.
    issuer: Option<String>,
    name: Option<String>,
    password: Option<Secret>,
    /// Whether the app knows the address to be this person's.
    #[serde(default)]
    email_verified: bool,
    /// Up to 1 kB of the app's own data, which every principal of this user carries.
    #[serde(default)]
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    claims: Map<String, Value>,
}

/// Creates a user.
#[utoipa::path(post, path = "/v1/users", tag = "Users", request_body = NewUser, responses((status = CREATED, body = User)))]
async fn create_user(
    State(app): State<App>,
    hasher: Hasher,
    caller: Caller,
    Json(body): Json<NewUser>,
) -> Result<Created<User>> {
    if body.email.is_none() && body.id.is_none() {
        return Err(Error::invalid("Give an `email`, an `id` or both."));
    }
    let new = users::NewUser {
        issuer: users::issuer_for(&app, body.issuer.as_deref(), body.id.as_deref())?,
        id: body.id,
        email: body.email.as_deref().map(Email::parse).transpose()?,
        email_verified: body.email_verified,
        name: text::optional_name("name", body.name.as_deref())?,
        password_hash: hash(&hasher, body.password).await?,
        claims: body.claims,
    };
    let tx = app.db.begin().await?;
    let user = users::create(&app, &tx, &caller.actor(), new).await?;
    tx.commit().await?;
    Ok(Created(user))
}

async fn hash(hasher: &Hasher, password: Option<Secret>) -> Result<Option<String>> {
    match password {
        Some(password) => hasher.hash(&password).await.map(Some),
        None => Ok(None),
    }
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Search {
    /// An id, or part of an address or a name.
    search: Option<String>,
}

/// Finds users.
#[utoipa::path(get, path = "/v1/users", tag = "Users", params(Search, Paging), responses((status = OK, body = Listing<User>)))]
async fn list_users(
    State(app): State<App>,
    Query(query): Query<Search>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<User>>> {
    users::search(&app, &query.search.unwrap_or_default(), &paging)
        .await
        .map(Json)
}

/// One user.
#[utoipa::path(get, path = "/v1/users/{id}", tag = "Users", params(("id" = String, Path)), responses((status = OK, body = User)))]
async fn get_user(State(app): State<App>, Path(id): Path<String>) -> Result<Json<User>> {
    users::get(&app.db, &id).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserChanges {
    /// Unless `email_verified` vouches for it, a new address is unconfirmed and gets a mail.
    email: Option<String>,
    email_verified: Option<bool>,
    /// An empty string removes the name.
    name: Option<String>,
    /// Also ends the user's sessions.
    password: Option<Secret>,
    /// Replaces the claims. Only a service key may.
    #[schema(value_type = Option<std::collections::HashMap<String, Value>>)]
    claims: Option<Map<String, Value>>,
    /// While true, all of the user's credentials are refused.
    disabled: Option<bool>,
    operator: Option<bool>,
}

/// Changes a user.
#[utoipa::path(
    patch, path = "/v1/users/{id}", tag = "Users", params(("id" = String, Path)), request_body = UserChanges,
    responses((status = OK, body = User)),
)]
async fn update_user(
    State(app): State<App>,
    hasher: Hasher,
    caller: Caller,
    Path(id): Path<String>,
    Json(body): Json<UserChanges>,
) -> Result<Json<User>> {
    if !caller.is_service() && (body.claims.is_some() || body.password.is_some()) {
        return Err(Error::forbidden(
            "Only a service key sets `claims` or a `password`.",
        ));
    }
    let changes = Changes {
        email: body.email.as_deref().map(Email::parse).transpose()?,
        email_verified: body.email_verified,
        name: body
            .name
            .map(|name| text::optional_name("name", Some(&name)))
            .transpose()?,
        password_hash: hash(&hasher, body.password).await?.map(Some),
        locale: None,
        claims: body.claims,
        operator: body.operator,
        disabled: body.disabled,
    };
    account::change_for(&app, &caller.actor(), &id, changes)
        .await
        .map(Json)
}

/// Deletes a user with their credentials, memberships and secrets.
#[utoipa::path(delete, path = "/v1/users/{id}", tag = "Users", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
async fn delete_user(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    removal::delete_user(&app, &caller.actor(), &id)
        .await
        .map(|()| NoContent)
}

/// A user's live credentials, of every kind.
#[utoipa::path(
    get, path = "/v1/users/{id}/credentials", tag = "Users", params(("id" = String, Path), Paging),
    responses((status = OK, body = Listing<Credential>)),
)]
async fn list_user_credentials(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Credential>>> {
    users::get(&app.db, &id).await?;
    inventory::list_live(&app, &id, &paging).await.map(Json)
}

/// Revokes all of a user's credentials, and the service keys that they made.
#[utoipa::path(
    delete, path = "/v1/users/{id}/credentials", tag = "Users", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_user_credentials(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    revocation::revoke_all(&app, &caller.actor(), &id)
        .await
        .map(|()| NoContent)
}

/// Revokes a stored credential of any kind.
#[utoipa::path(
    delete, path = "/v1/credentials/{id}", tag = "Users", params(("id" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_credential(
    State(app): State<App>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    let kind = inventory::get(&app, &id).await?.kind;
    revocation::revoke(&app, &caller.actor(), kind, &id, None)
        .await
        .map(|()| NoContent)
}
