//! One module a kind of credential. Each has a `check` that turns a token into a `Grant`, from the database.

pub mod api_key;
pub mod delivery;
pub mod ending;
pub mod extension_session;
mod grant;
pub mod import;
pub mod inventory;
pub mod issuer_session;
mod issuing;
pub mod key_format;
pub mod kinds;
pub mod last_use;
pub mod oauth_token;
pub mod personal_token;
pub mod plugin_token;
pub mod portal_session;
pub mod removal;
pub mod revocation;
pub mod rotation;
pub mod service_key;
pub mod task_token;
pub mod web_session;

pub use grant::{Grant, RateLimit, WebFacts, disabled, unknown};
