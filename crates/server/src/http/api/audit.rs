use outpass_protocol::OrgRole;

use super::ForUser;
use super::prelude::*;
use crate::accounts::audit::{self, AuditEvent};

pub fn routes() -> Api {
    Api::default()
        .route(Access::PersonOrService, routes!(list_audit_events))
        .route(Access::Org(OrgRole::Admin), routes!(list_org_audit_events))
}

/// A person's own audit trail, newest first. A service key gets the whole trail, or one user's.
#[utoipa::path(
    get, path = "/v1/audit-events", tag = "Audit", params(ForUser, Paging),
    responses((status = OK, body = Listing<AuditEvent>)),
)]
async fn list_audit_events(
    State(app): State<App>,
    caller: Caller,
    Query(whose): Query<ForUser>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<AuditEvent>>> {
    let named = whose.user_id.as_deref();
    if caller.is_service() {
        return audit::list(&app, named, &paging).await.map(Json);
    }
    audit::list_own(&app, caller.acting_for(named)?, &paging)
        .await
        .map(Json)
}

/// An organization's audit trail, newest first.
#[utoipa::path(
    get, path = "/v1/orgs/{org}/audit-events", tag = "Audit", params(("org" = String, Path), Paging),
    responses((status = OK, body = Listing<AuditEvent>)),
)]
async fn list_org_audit_events(
    State(app): State<App>,
    Path(org): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<Listing<AuditEvent>>> {
    audit::list_of_org(&app, &org, &paging).await.map(Json)
}
