//! What a route or a page asks of its caller. Neither can be registered without saying so.

use std::time::Duration;

use axum::RequestPartsExt;
use axum::extract::RawPathParams;
use axum::http::Method;
use axum::http::request::Parts;
use outpass_protocol::{CredentialKind as Kind, KeyLevel, OrgRole};
use serde_json::Value;

use super::app::App;
use super::budget::Budget;
use super::caller::Caller;
use super::extract::parse_object;
use crate::access::rules;
use crate::accounts::{members, orgs};
use crate::base::error::{Error, Result};
use crate::base::reason::Reason;

const RECENT: Duration = Duration::from_secs(10 * 60);

/// An `Access` alone is a guard too, which takes a sign-in of any age and the usual budget.
#[derive(Debug, Clone, Copy)]
pub struct Guard {
    pub access: Access,
    pub recency: Recency,
    budget: Option<Budget>,
    bars_portal: bool,
}

/// Whether a person must have signed in within the last 10 minutes, so that a session which was
/// stolen or left open cannot become a lasting way in. It asks nothing of a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recency {
    Any,
    Recent,
    /// Only if the body sets one of these fields to something other than null, or than its harmless value.
    RecentToSet {
        fields: &'static [&'static str],
        harmless: &'static [(&'static str, bool)],
    },
}

impl From<Access> for Guard {
    fn from(access: Access) -> Self {
        Self {
            access,
            recency: Recency::Any,
            budget: None,
            bars_portal: false,
        }
    }
}

impl Guard {
    pub fn budget(self, method: &Method) -> Budget {
        self.budget.unwrap_or(match self.access {
            Access::SignIn => Budget::SignIns,
            Access::Anyone | Access::OwnProof => Budget::None,
            _ if method.is_safe() || is_revocation(method) => Budget::None,
            _ => Budget::Changes,
        })
    }

    /// Whether a portal session counts as a web session here.
    pub fn takes_portal(self) -> bool {
        let is_for_people = matches!(
            self.access,
            Access::Person
                | Access::PersonOrService
                | Access::PersonServiceOrExtension
                | Access::Org(_)
                | Access::OrgOrAdminKey(_)
                | Access::OrgOrOperator(_)
        );
        is_for_people && !self.bars_portal
    }

    /// Refuses a caller who may not make this request.
    pub async fn check(
        self,
        app: &App,
        caller: &Caller,
        parts: &mut Parts,
        body: &[u8],
    ) -> Result<()> {
        if caller.is_portal() && !self.takes_portal() {
            return Err(not_for_a_portal());
        }
        self.access.check(app, caller, parts).await?;
        if !parts.method.is_safe() {
            caller.refuse_delegate()?;
        }
        if !signed_in_recently(app, caller) && self.recency.applies_to(body) {
            let detail = "This needs a sign-in within the last 10 minutes. Sign in again.";
            return Err(Error::forbidden(detail).because(Reason::StaleSignin));
        }
        Ok(())
    }
}

impl Recency {
    fn applies_to(self, body: &[u8]) -> bool {
        let (fields, harmless) = match self {
            Self::Any => return false,
            Self::Recent => return true,
            Self::RecentToSet { fields, harmless } => (fields, harmless),
        };
        let Ok(body) = parse_object::<Value>(body) else {
            return true;
        };
        fields.iter().any(|field| match body[field] {
            Value::Null => false,
            Value::Bool(value) => !harmless.contains(&(*field, value)),
            _ => true,
        })
    }
}

/// Ending something is never refused for rate: whoever used up the budget may be the one to end.
pub fn is_revocation(method: &Method) -> bool {
    method == Method::DELETE
}

pub fn not_for_a_portal() -> Error {
    let detail =
        "A portal session only manages tokens, sessions and organizations. Do this from the app.";
    Error::forbidden(detail).because(Reason::PortalSession)
}

pub fn signed_in_recently(app: &App, caller: &Caller) -> bool {
    caller.user_id.is_none()
        || caller
            .web()
            .is_some_and(|web| app.now() < web.signed_in_at + RECENT)
}

/// Who may call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Anyone, and no credential is read.
    Anyone,
    /// For a page: anyone, and the page knows who is signed in.
    Visitor,
    /// The same, and a session is refreshed even if its JWT is good: the app that sent the person
    /// here did not see it.
    ReturningVisitor,
    /// Anyone, but limited per address, and not from another site's page, which could sign a visitor in as itself.
    SignIn,
    /// The handler does the checking, because the proof is its whole subject: a token, a refresh cookie, a signature.
    OwnProof,
    /// A live credential of any kind but a portal session or an OAuth token.
    AnyCredential,
    /// A web session.
    Person,
    /// A web session of an account that signs in here, and not at an issuer.
    LocalAccount,
    PersonOrService,
    PersonServiceOrExtension,
    Service,
    /// A service key, or an operator's web session.
    Operator,
    /// A service key, or the web session of someone with at least this role in the path's `{org}`.
    Org(OrgRole),
    /// The same, or an `admin` API key of that organization.
    OrgOrAdminKey(OrgRole),
    /// Like `Org`, or an operator's web session.
    OrgOrOperator(OrgRole),
}

impl Access {
    pub fn recent(self) -> Guard {
        Guard {
            recency: Recency::Recent,
            ..self.into()
        }
    }

    pub fn recent_to_set(self, fields: &'static [&'static str]) -> Guard {
        self.recent_to_set_unless(fields, &[])
    }

    /// Taking powers away must not wait for a sign-in.
    pub fn recent_to_set_unless(
        self,
        fields: &'static [&'static str],
        harmless: &'static [(&'static str, bool)],
    ) -> Guard {
        Guard {
            recency: Recency::RecentToSet { fields, harmless },
            ..self.into()
        }
    }

    /// For a route that would let a portal session reach the app's API, or outlast its hour.
    pub fn without_portal(self) -> Guard {
        Guard {
            bars_portal: true,
            ..self.into()
        }
    }

    pub fn spending(self, budget: Budget) -> Guard {
        Guard {
            budget: Some(budget),
            ..self.into()
        }
    }

    pub fn callers(self) -> String {
        match self {
            Self::Anyone | Self::Visitor | Self::ReturningVisitor | Self::SignIn => {
                "anyone".to_owned()
            }
            Self::OwnProof => "whoever has the proof that it describes".to_owned(),
            Self::AnyCredential => {
                "a credential of any kind but an OAuth token or a portal session".to_owned()
            }
            Self::Person | Self::LocalAccount => "a web session".to_owned(),
            Self::PersonOrService => "a web session or a service key".to_owned(),
            Self::PersonServiceOrExtension => {
                "a web session, a service key or the extension session itself".to_owned()
            }
            Self::Service => "a service key".to_owned(),
            Self::Operator => "a service key or an operator's web session".to_owned(),
            Self::Org(role) => {
                format!("a service key, or the web session of an organization's {role} or above")
            }
            Self::OrgOrOperator(role) => {
                format!("{}, or of an operator", Self::Org(role).callers())
            }
            Self::OrgOrAdminKey(role) => {
                format!("{}, or its `admin` API key", Self::Org(role).callers())
            }
        }
    }

    async fn check(self, app: &App, caller: &Caller, parts: &mut Parts) -> Result<()> {
        let refused = || Error::forbidden(format!("This route is for {}.", self.callers()));
        let kind = match caller.kind {
            Kind::PortalSession => Kind::WebSession,
            other => other,
        };
        let access = match self {
            Self::OrgOrOperator(_) if caller.is_operator() => Self::Operator,
            Self::OrgOrOperator(role) => Self::Org(role),
            other => other,
        };
        match (access, kind) {
            // It opens its own resource and nothing else.
            (_, Kind::OauthToken) => Err(refused()),
            (Self::AnyCredential, _) => Ok(()),
            (
                Self::Person | Self::PersonOrService | Self::PersonServiceOrExtension,
                Kind::WebSession,
            )
            | (
                Self::PersonOrService
                | Self::PersonServiceOrExtension
                | Self::Service
                | Self::Operator,
                Kind::ServiceKey,
            )
            | (Self::PersonServiceOrExtension, Kind::ExtensionSession) => Ok(()),
            (Self::LocalAccount, Kind::WebSession) => match caller.web() {
                Some(web) if web.issuer.is_none() => Ok(()),
                _ => {
                    let detail = "This person signs in at the app's own login. Change it there.";
                    Err(Error::forbidden(detail).because(Reason::IssuerAccount))
                }
            },
            (Self::Operator, Kind::WebSession) if caller.is_operator() => Ok(()),
            (Self::Org(_) | Self::OrgOrAdminKey(_), Kind::ServiceKey) => {
                orgs::get(&app.db, &org_in_path(parts).await?)
                    .await
                    .map(drop)
            }
            (Self::Org(needed) | Self::OrgOrAdminKey(needed), Kind::WebSession) => {
                let org_id = org_in_path(parts).await?;
                let held =
                    members::require(&app.db, &caller.actor(), &org_id, caller.person()?).await?;
                if held >= needed {
                    Ok(())
                } else {
                    Err(refused().because(Reason::Role))
                }
            }
            (Self::OrgOrAdminKey(_), Kind::ApiKey)
                if caller.org_id != Some(org_in_path(parts).await?) =>
            {
                Err(orgs::not_found())
            }
            (Self::OrgOrAdminKey(_), Kind::ApiKey) => rules::check_level(caller, KeyLevel::Admin),
            _ => Err(refused()),
        }
    }
}

async fn org_in_path(parts: &mut Parts) -> Result<String> {
    let params = parts
        .extract::<RawPathParams>()
        .await
        .map_err(|_| orgs::not_found())?;
    params
        .iter()
        .find(|(name, _)| *name == "org")
        .map(|(_, id)| id.to_owned())
        .ok_or_else(orgs::not_found)
}
