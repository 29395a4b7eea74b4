//! The `outpass` binary. Its interface is its commands, its config and its HTTP routes, not this library.
//!
//! Each module imports only from those after it: `cli`, `http`, `signin`, `oauth`, `access`, `credentials`, `events`,
//! `webhooks`, `vault`, `rls`, `accounts`, `context`, `keys`, `outbound`, `db`, `base`.

mod access;
mod accounts;
mod base;
mod cli;
mod context;
mod credentials;
mod db;
mod events;
mod http;
mod keys;
mod oauth;
mod outbound;
mod rls;
mod signin;
mod sweep;
mod vault;
mod webhooks;

pub use cli::run;

/// For this crate's own tests and fuzz targets. It may change in any release.
#[doc(hidden)]
pub mod testing {
    pub use crate::access::presented::Presented;
    pub use crate::access::rules::{Target, authorize};
    pub use crate::access::ticket::find as find_ticket;
    pub use crate::accounts::audit::Actor;
    pub use crate::base::clock::Clock;
    pub use crate::base::colour::Colour;
    pub use crate::base::config::Config;
    pub use crate::base::locales::Locales;
    pub use crate::base::master_key::MasterKey;
    pub use crate::base::reason::Reason;
    pub use crate::base::secret::Secret;
    pub use crate::base::text::Email;
    pub use crate::cli::doctor::code::Code as BuiltScripts;
    pub use crate::cli::doctor::pattern::MatchPattern;
    pub use crate::cli::token_file::parse as parse_token_file;
    pub use crate::cli::user_file::parse as parse_user_file;
    pub use crate::context::Storage;
    pub use crate::credentials::rotation::{State as RotationState, Verdict};
    pub use crate::credentials::service_key::issue as issue_service_key;
    pub use crate::db::postgres::{ScramChallenge, Server as PostgresServer};
    pub use crate::db::{Bind, Location, Query, Tenant};
    pub use crate::events::delivery::deliver_due as deliver_events;
    pub use crate::http::{
        Address, CheckOptions, Server, all_routes, checks_in, read_check, read_envoy_path,
    };
    pub use crate::oauth::device::read_user_code;
    pub use crate::oauth::document::{
        check_url as check_document_url, parse as parse_client_document,
    };
    pub use crate::oauth::form::parse as parse_oauth_form;
    pub use crate::oauth::redirect::RedirectUri;
    pub use crate::outbound::proxy::Proxies;
    pub use crate::rls::expression as sql;
    pub use crate::signin::imported_hash::ImportedHash;
    pub use crate::signin::setup::link as setup_link;
    pub use crate::sweep::sweep;
    pub use crate::webhooks::signature::Signature;
}
