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

mod cache;
mod checks;
mod extension_sessions;
mod import;
mod issuers;
mod operators;
mod orgs;
mod properties;
mod starter;
mod startup;
mod tokens;
mod plugins;
mod signin;
mod support;
mod web_sessions;
mod webhooks;
