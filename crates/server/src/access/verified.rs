use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;

use bytes::Bytes;
use http::{HeaderName, HeaderValue};
use outpass_protocol::{CredentialKind, OrgRole, Principal, Timestamp};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::metering::MeteredKey;
use crate::base::error::{Error, Result};
use crate::base::limiter::Limiter;
use crate::base::reason::Reason;
use crate::credentials::{Grant, WebFacts};
use crate::db::changes::Dependencies;

static HEADER_NAMES: [HeaderName; 9] = [
    HeaderName::from_static("x-outpass-kind"),
    HeaderName::from_static("x-outpass-user"),
    HeaderName::from_static("x-outpass-org"),
    HeaderName::from_static("x-outpass-role"),
    HeaderName::from_static("x-outpass-scopes"),
    HeaderName::from_static("x-outpass-task"),
    HeaderName::from_static("x-outpass-plugin"),
    HeaderName::from_static("x-outpass-credential"),
    HeaderName::from_static("x-outpass-email"),
];
/// Never empty: some proxies keep the client's own header when ours has no value.
static NO_VALUE: HeaderValue = HeaderValue::from_static("-");
/// Some servers refuse a header that is not ASCII.
const ESCAPED_IN_EMAIL: &AsciiSet = &CONTROLS.add(b'%');

/// For a request that passes as nobody's. They replace any that the client forged.
pub fn anonymous_headers() -> impl Iterator<Item = (HeaderName, HeaderValue)> {
    HEADER_NAMES
        .iter()
        .map(|name| (name.clone(), NO_VALUE.clone()))
}

/// A principal whose credential was checked. Only the resolver can make one, so code that takes it cannot be
/// reached without the check. Its answer is rendered once, however often it is sent.
pub struct Verified {
    principal: Principal,
    web: Option<WebFacts>,
    is_local_user: bool,
    limiter: Option<Arc<Limiter>>,
    metered: Option<Box<MeteredKey>>,
    json: Bytes,
    header_values: [HeaderValue; 9],
    pub(super) good_until: Timestamp,
    pub(super) dependencies: Dependencies,
    pub(super) use_noted_at: AtomicI64,
}

impl Verified {
    pub(super) fn new(
        grant: Grant,
        dependencies: Dependencies,
        limiter: Option<Arc<Limiter>>,
        metered: Option<Box<MeteredKey>>,
    ) -> Result<Self> {
        let Grant {
            principal,
            good_until,
            web,
            user_issuer,
            ..
        } = grant;
        let email = principal
            .email
            .as_deref()
            .filter(|_| principal.email_verified);
        let email = email.map(|email| utf8_percent_encode(email, ESCAPED_IN_EMAIL).to_string());
        let header = |value: Option<&str>| match value {
            None | Some("") => Ok(NO_VALUE.clone()),
            Some(value) => HeaderValue::from_str(value).map_err(Error::unavailable),
        };
        let header_values = [
            HeaderValue::from_static(principal.kind.as_str()),
            header(principal.user_id.as_deref())?,
            header(principal.org_id.as_deref())?,
            header(principal.org_role.map(OrgRole::as_str))?,
            header(Some(&principal.scopes.join(" ")))?,
            header(principal.task_id.as_deref())?,
            header(principal.plugin_id.as_deref())?,
            header(Some(&principal.credential_id))?,
            header(email.as_deref())?,
        ];
        let json = serde_json::to_vec(&principal)
            .map_err(Error::unavailable)?
            .into_boxed_slice()
            .into();
        Ok(Self {
            is_local_user: principal.user_id.is_some() && user_issuer.is_none(),
            principal,
            web,
            limiter,
            metered,
            json,
            header_values,
            good_until,
            dependencies,
            use_noted_at: 0.into(),
        })
    }

    /// `None` unless this is a web session or a portal session.
    pub fn web(&self) -> Option<&WebFacts> {
        self.web.as_ref()
    }

    pub fn is_portal(&self) -> bool {
        self.kind == CredentialKind::PortalSession
    }

    /// Whether its user signs in here, and not at an issuer.
    pub fn is_local_user(&self) -> bool {
        self.is_local_user
    }

    /// Whoever holds an issuer's JWT in a person's place may call the app's API, but issues and changes nothing here.
    pub fn refuse_delegate(&self) -> Result<()> {
        match self.web().and_then(|web| web.delegate.as_ref()) {
            None => Ok(()),
            Some(delegate) => Err(Error::forbidden(format!(
                "`{delegate}` holds this token in the person's place, and cannot issue or change \
                 anything. If that is your own app's client, list it in the issuer's `clients`."
            ))
            .because(Reason::Delegated)),
        }
    }

    pub fn is_operator(&self) -> bool {
        self.web().is_some_and(|web| web.operator)
    }

    /// `None` unless this is an API key.
    pub fn metered(&self) -> Option<&MeteredKey> {
        self.metered.as_deref()
    }

    /// For Outpass's own routes, which spend a key's own rate limit and not its organization's.
    pub fn count_request(&self) -> Result<()> {
        self.limiter
            .as_ref()
            .map_or(Ok(()), |limiter| limiter.count_request())
    }

    pub fn json(&self) -> Bytes {
        self.json.clone()
    }

    pub fn headers(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        HEADER_NAMES
            .iter()
            .cloned()
            .zip(self.header_values.iter().cloned())
    }

    /// An estimate: the parsed principal, the JSON and the headers each hold a copy of most of the text.
    pub(super) fn bytes_held(&self) -> u64 {
        let metering = self.metered.as_ref().map_or(0, |_| MeteredKey::BYTES_HELD);
        (size_of::<Self>() + 3 * self.json.len() + metering) as u64
    }
}

impl Deref for Verified {
    type Target = Principal;

    fn deref(&self) -> &Principal {
        &self.principal
    }
}
