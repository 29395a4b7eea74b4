//! One module a kind of credential. Each has a `check` that turns a token into a `Grant`, from the database.

pub mod api_key;
pub mod delivery;
pub mod extension_session;
mod grant;
pub mod import;
pub mod inventory;
pub mod issuer_session;
mod issuing;
pub mod personal_token;
pub mod plugin_token;
pub mod revocation;
pub mod rotation;
pub mod service_key;
pub mod task_token;
pub mod web_session;

pub use grant::{Grant, WebFacts, unknown};
use outpass_protocol::CredentialKind;

/// Every table has `id`, `created_at`, `last_used_at` and `revoked_at`. Plugin tokens are not stored.
pub fn table_of(kind: CredentialKind) -> Option<&'static str> {
    match kind {
        CredentialKind::WebSession => Some("web_sessions"),
        CredentialKind::ExtensionSession => Some("extension_sessions"),
        CredentialKind::PersonalToken => Some("personal_tokens"),
        CredentialKind::TaskToken => Some("task_tokens"),
        CredentialKind::ApiKey => Some("api_keys"),
        CredentialKind::ServiceKey => Some("service_keys"),
        _ => None,
    }
}
