//! The server as its callers meet it: over HTTP and the command line, on a real database of each kind.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

/// Makes a SQLite and a PostgreSQL test of each `async fn(Engine)`. One that is not listed is dead code, and fails the lint.
macro_rules! on_both_databases {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn sqlite() {
                super::$name(crate::support::Engine::Sqlite).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn postgres() {
                super::$name(crate::support::Engine::Postgres).await;
            }
        }
    )+};
}

mod api_keys;
mod branding;
mod budgets;
mod cache;
mod change_log;
mod check_batches;
mod checks;
mod config_reference;
mod console;
mod contracts;
mod events;
mod extension_sessions;
mod gateways;
mod import;
mod issuers;
mod languages;
mod last_uses;
mod matrix;
mod oauth;
mod operators;
mod orgs;
mod pages;
mod plugins;
mod properties;
mod releases;
mod route_rules;
mod settings;
mod signin;
mod starter;
mod startup;
mod support;
mod tickets;
mod tokens;
mod transactions;
mod user_import;
mod web_sessions;
mod webhooks;
