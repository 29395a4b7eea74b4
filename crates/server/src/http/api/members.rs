use outpass_protocol::OrgRole;

use super::prelude::*;
use crate::accounts::invitations::{self, Invitation, IssuedInvitation};
use crate::accounts::members::{self, Member};
use crate::accounts::orgs::Organization;
use crate::accounts::owners;
use crate::base::secret::Secret;
use crate::credentials::removal;

pub fn routes() -> Api {
    Api::default()
        .route(
            Access::OrgOrAdminKey(OrgRole::Member),
            routes!(list_members),
        )
        .route(Access::Org(OrgRole::Admin), routes!(put_member))
        .route(Access::Org(OrgRole::Member), routes!(remove_member))
        .route(Access::Operator.recent(), routes!(add_owner))
        .route(
            Access::Org(OrgRole::Admin),
            routes!(list_invitations, create_invitation),
        )
        .route(Access::Org(OrgRole::Admin), routes!(revoke_invitation))
        .route(Access::PersonOrService, routes!(accept_invitation))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RoleChoice {
    role: OrgRole,
}

/// An organization's members.
#[utoipa::path(
    get, path = "/v1/orgs/{org}/members", tag = "Organizations", params(("org" = String, Path), Paging),
    responses((status = OK, body = Listing<Member>)),
)]
async fn list_members(
    State(app): State<App>,
    Path(org): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Member>>> {
    members::list(&app, &org, &paging).await.map(Json)
}

/// Sets a member's role. A service key also adds members this way. Nobody grants or changes a role above their own.
#[utoipa::path(
    put, path = "/v1/orgs/{org}/members/{user}", tag = "Organizations",
    params(("org" = String, Path), ("user" = String, Path)), request_body = RoleChoice,
    responses((status = OK, body = Member)),
)]
async fn put_member(
    State(app): State<App>,
    caller: Caller,
    Path((org, user)): Path<(String, String)>,
    Json(body): Json<RoleChoice>,
) -> Result<Json<Member>> {
    members::put(&app, &caller.actor(), &org, &user, body.role)
        .await
        .map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewOwner {
    /// A user's id, or their confirmed address.
    user: String,
}

/// Gives an organization an owner, as when it has lost its last.
#[utoipa::path(
    post, path = "/v1/orgs/{org}/owners", tag = "Organizations", params(("org" = String, Path)),
    request_body = NewOwner, responses((status = OK, body = Organization)),
)]
async fn add_owner(
    State(app): State<App>,
    caller: Caller,
    Path(org): Path<String>,
    Json(body): Json<NewOwner>,
) -> Result<Json<Organization>> {
    owners::add(&app, &caller.actor(), &org, body.user.trim())
        .await
        .map(Json)
}

/// Removes a member and ends their tokens for the organization. Anyone but the last owner may remove themselves.
#[utoipa::path(
    delete, path = "/v1/orgs/{org}/members/{user}", tag = "Organizations",
    params(("org" = String, Path), ("user" = String, Path)), responses((status = NO_CONTENT)),
)]
async fn remove_member(
    State(app): State<App>,
    caller: Caller,
    Path((org, user)): Path<(String, String)>,
) -> Result<NoContent> {
    removal::remove_member(&app, &caller.actor(), &org, &user)
        .await
        .map(|()| NoContent)
}

/// Makes a link with which one person can join, for 7 days.
#[utoipa::path(
    post, path = "/v1/orgs/{org}/invitations", tag = "Organizations", params(("org" = String, Path)),
    request_body = RoleChoice, responses((status = CREATED, body = IssuedInvitation)),
)]
async fn create_invitation(
    State(app): State<App>,
    caller: Caller,
    Path(org): Path<String>,
    Json(body): Json<RoleChoice>,
) -> Result<Created<IssuedInvitation>> {
    invitations::create(&app, &caller.actor(), &org, body.role)
        .await
        .map(Created)
}

/// The open invitations.
#[utoipa::path(
    get, path = "/v1/orgs/{org}/invitations", tag = "Organizations", params(("org" = String, Path), Paging),
    responses((status = OK, body = Listing<Invitation>)),
)]
async fn list_invitations(
    State(app): State<App>,
    Path(org): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Invitation>>> {
    invitations::list(&app, &org, &paging).await.map(Json)
}

/// Revokes an invitation.
#[utoipa::path(
    delete, path = "/v1/orgs/{org}/invitations/{id}", tag = "Organizations",
    params(("org" = String, Path), ("id" = String, Path)), responses((status = NO_CONTENT)),
)]
async fn revoke_invitation(
    State(app): State<App>,
    caller: Caller,
    Path((org, id)): Path<(String, String)>,
) -> Result<NoContent> {
    invitations::revoke(&app, &caller.actor(), &org, &id)
        .await
        .map(|()| NoContent)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Acceptance {
    token: Secret,
    /// Whom a service key accepts for.
    user_id: Option<String>,
}

/// Spends an invitation and makes the person a member.
#[utoipa::path(
    post, path = "/v1/invitations/accept", tag = "Organizations", request_body = Acceptance,
    responses((status = OK, body = Organization)),
)]
async fn accept_invitation(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<Acceptance>,
) -> Result<Json<Organization>> {
    let user_id = caller.acting_for(body.user_id.as_deref())?;
    invitations::accept(&app, &caller.actor(), user_id, body.token.expose())
        .await
        .map(Json)
}
