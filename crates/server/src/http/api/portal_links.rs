use super::prelude::*;
use crate::base::error::Error;
use crate::credentials::portal_session::{self, NewLink, Parent, PortalLink};

pub fn routes() -> Api {
    Api::default().route(
        Access::PersonOrService.without_portal(),
        routes!(create_portal_link),
    )
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPortalLink {
    /// The page of Outpass to open. By default `/account`.
    path: Option<String>,
    /// Whom a service key asks for.
    user_id: Option<String>,
    /// With a service key: names the app's own session, so that signing out of it can end this one.
    parent_ref: Option<String>,
}

/// Makes a link that opens Outpass's pages as a person who signs in at the app.
///
/// It works once, within 60 s, and gives a session of one hour. A web session must be an issuer's.
#[utoipa::path(
    post, path = "/v1/portal-links", tag = "Web sessions", request_body = NewPortalLink,
    responses((status = CREATED, body = PortalLink)),
)]
async fn create_portal_link(
    State(app): State<App>,
    caller: Caller,
    Json(body): Json<NewPortalLink>,
) -> Result<Created<PortalLink>> {
    let (id, parent_ref) = (caller.credential_id.as_str(), body.parent_ref.as_deref());
    let parent = match caller.web() {
        None => Parent::ServiceKey { id, parent_ref },
        Some(web) if web.issuer.is_none() => {
            let detail = "This session is Outpass's own, and opens its pages without a link.";
            return Err(Error::forbidden(detail));
        }
        Some(_) if parent_ref.is_some() => {
            let detail = "Only a service key can name a `parent_ref`.";
            return Err(Error::forbidden(detail));
        }
        Some(web) => Parent::WebSession {
            id,
            place: caller.org_id.as_deref().zip(caller.org_role),
            org_is_claimed: web.org_is_claimed,
        },
    };
    let new = NewLink {
        user_id: caller.acting_for(body.user_id.as_deref())?,
        path: body.path.as_deref().unwrap_or("/account"),
        parent,
    };
    let link = portal_session::issue_link(&app, &caller.actor(), new).await?;
    Ok(Created(link))
}
