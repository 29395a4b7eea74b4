use outpass_protocol::OrgRole;

use super::ForUser;
use super::prelude::*;
use crate::accounts::limits::LimitChanges;
use crate::accounts::org_creation;
use crate::accounts::orgs::{self, Organization};
use crate::base::config::Openness;
use crate::base::config::api_keys::OrgRateLimit;
use crate::base::error::Error;
use crate::credentials::removal;

pub fn routes() -> Api {
    Api::default()
        .route(
            Access::PersonOrService,
            routes!(list_organizations, create_organization),
        )
        .route(
            Access::OrgOrOperator(OrgRole::Admin),
            routes!(rename_organization),
        )
        .route(Access::Org(OrgRole::Owner), routes!(delete_organization))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewOrganization {
    name: String,
    /// Only a service key may choose the id.
    id: Option<String>,
    /// The owner, when a service key asks. Without one the organization starts empty.
    user_id: Option<String>,
}

/// Creates an organization, owned by the person.
#[utoipa::path(
    post, path = "/v1/orgs", tag = "Organizations", request_body = NewOrganization,
    responses((status = CREATED, body = Organization)),
)]
async fn create_organization(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<NewOrganization>,
) -> Result<Created<Organization>> {
    let mut owner_id = body.user_id.as_deref();
    if !caller.is_service() {
        if body.id.is_some() {
            return Err(Error::forbidden(
                "Only a service key can choose an organization's `id`.",
            ));
        }
        if app.config.org_creation == Openness::Closed && !caller.is_operator() {
            return Err(Error::forbidden(
                "Here only the app creates organizations. Ask for an invitation.",
            ));
        }
        owner_id = Some(caller.acting_for(owner_id)?);
    }
    let new = org_creation::NewOrganization {
        id: body.id,
        name: &body.name,
        owner_id,
    };
    org_creation::create(&app, &caller.actor(), new)
        .await
        .map(Created)
}

/// A person's organizations; for a service key that names no one, all of them.
#[utoipa::path(
    get, path = "/v1/orgs", tag = "Organizations", params(ForUser, Paging),
    responses((status = OK, body = Listing<Organization>)),
)]
async fn list_organizations(
    State(app): State<App>,
    caller: Caller,
    Query(whose): Query<ForUser>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<Organization>>> {
    let named = whose.user_id.as_deref();
    let user_id = if caller.is_service() {
        named
    } else {
        Some(caller.acting_for(named)?)
    };
    orgs::list(&app, user_id, &paging).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OrganizationChanges {
    name: Option<String>,
    /// Null goes back to the config's.
    #[serde(default, deserialize_with = "null_or_value")]
    #[schema(value_type = Option<OrgRateLimit>)]
    rate_limit: Option<Option<OrgRateLimit>>,
    /// Calls in a calendar month, in UTC. Null goes back to the config's, and 0 refuses every call.
    #[serde(default, deserialize_with = "null_or_value")]
    #[schema(value_type = Option<u64>, maximum = 1_000_000_000_000_u64)]
    monthly_quota: Option<Option<u64>>,
}

/// Tells a field that is null from one that is absent.
fn null_or_value<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(
    field: D,
) -> Result<Option<Option<T>>, D::Error> {
    Option::deserialize(field).map(Some)
}

/// Renames an organization, or sets its limits. Only a service key or an operator sets limits.
#[utoipa::path(
    patch, path = "/v1/orgs/{org}", tag = "Organizations", params(("org" = String, Path)),
    request_body = OrganizationChanges, responses((status = OK, body = Organization)),
)]
async fn rename_organization(
    State(app): State<App>,
    caller: Caller,
    Path(org): Path<String>,
    Json(body): Json<OrganizationChanges>,
) -> Result<Json<Organization>> {
    let limits = LimitChanges {
        rate_limit: body.rate_limit,
        monthly_quota: body.monthly_quota,
    };
    if limits.is_empty() && body.name.is_none() {
        return Err(Error::invalid(
            "Give a `name`, a `rate_limit` or a `monthly_quota`.",
        ));
    }
    if !(limits.is_empty() || caller.is_service() || caller.is_operator()) {
        return Err(Error::forbidden(
            "Only a service key or an operator sets `rate_limit` and `monthly_quota`.",
        ));
    }
    orgs::change(&app, &caller.actor(), &org, body.name.as_deref(), limits)
        .await
        .map(Json)
}

/// Deletes an organization with its keys, tokens and installations.
#[utoipa::path(
    delete, path = "/v1/orgs/{org}", tag = "Organizations", params(("org" = String, Path)),
    responses((status = NO_CONTENT)),
)]
async fn delete_organization(
    State(app): State<App>,
    caller: Caller,
    Path(org): Path<String>,
) -> Result<NoContent> {
    removal::delete_org(&app, &caller.actor(), &org)
        .await
        .map(|()| NoContent)
}
