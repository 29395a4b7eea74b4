use std::sync::Arc;

use super::connection::Connection;
use super::invalidations::Invalidations;
use super::location::Location;
use super::lookups::Lookups;
use super::moved;
use super::pools::{Pools, Purpose};
use super::query::{Query, sql};
use super::rows::{Outcome, Row};
use crate::base::error::Result;
use crate::base::secret::Digest;

/// Whose rows a query is made for. On PostgreSQL, row-level security hides everyone else's.
/// SQLite has no such guard, so every query also carries its own tenant predicate.
#[derive(Debug, Clone, Copy)]
pub enum Tenant<'a> {
    User(&'a str),
    Org(&'a str),
}

impl Tenant<'_> {
    pub(super) fn setting(self) -> String {
        match self {
            Self::User(id) => format!("user:{id}"),
            Self::Org(id) => format!("org:{id}"),
        }
    }
}

/// Somewhere to run queries: the pools, the pools on behalf of a tenant, or an open transaction.
pub struct Db {
    shared: Arc<Shared>,
    pub(super) source: Source,
}

struct Shared {
    pools: Arc<Pools>,
    invalidations: Invalidations,
    lookups: Arc<Lookups>,
}

pub(super) enum Source {
    Pools,
    Tenant(String),
    Transaction(tokio::sync::Mutex<Connection>),
}

impl Db {
    /// Connects and brings the schema up to date. Refuses a database whose data has moved to another.
    pub async fn open(location: &Location) -> Result<Self> {
        let pools = Arc::new(Pools::open(location).await?);
        moved::refuse_if_moved(&pools, location).await?;
        let shared = Shared {
            invalidations: Invalidations::default(),
            lookups: Arc::new(Lookups::new(pools.clone())),
            pools,
        };
        Ok(Self {
            shared: Arc::new(shared),
            source: Source::Pools,
        })
    }

    /// A handle of its own, for a task that may outlive its caller.
    pub fn for_server(&self) -> Self {
        self.with_source(Source::Pools)
    }

    pub fn for_tenant(&self, tenant: Tenant<'_>) -> Self {
        self.with_source(Source::Tenant(tenant.setting()))
    }

    pub(super) fn with_source(&self, source: Source) -> Self {
        Self {
            shared: self.shared.clone(),
            source,
        }
    }

    pub(super) fn pools(&self) -> &Pools {
        &self.shared.pools
    }

    pub fn invalidations(&self) -> &Invalidations {
        &self.shared.invalidations
    }

    pub fn prepare_to_follow_log(&self) {
        self.pools().open_log_ahead();
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.pools(), Pools::Postgres { .. })
    }

    /// Whether PostgreSQL lets our role skip row-level security.
    pub async fn bypasses_row_security(&self) -> Result<bool> {
        let bypasses = sql!(
            "SELECT 1 FROM pg_roles WHERE rolname = current_user AND (rolsuper OR rolbypassrls)"
        );
        Ok(self.is_postgres() && !self.run(bypasses).await?.rows.is_empty())
    }

    pub async fn close(&self) {
        self.shared.pools.close().await;
    }

    /// `select` has the hash as its first column, and the condition that it is `= ANY($1)`.
    pub async fn find_by_hash<T: Row>(
        &self,
        select: &'static str,
        hash: Digest,
    ) -> Result<Option<T>> {
        if matches!(self.source, Source::Pools) {
            return self.shared.lookups.find(select, hash).await;
        }
        let rows = self.run(sql!(select, &[hash][..])).await?.rows;
        Ok(rows.decode()?.into_iter().next())
    }

    pub(super) async fn run(&self, query: Query) -> Result<Outcome> {
        let tenant = match &self.source {
            Source::Transaction(connection) => return connection.lock().await.run(query).await,
            Source::Tenant(setting) if self.is_postgres() => Some(setting),
            _ => None,
        };
        if tenant.is_none() && query.only_reads() {
            return self.pools().acquire(Purpose::Read).await?.run(query).await;
        }
        let mut connection = self.pools().begin().await?;
        if let Some(setting) = tenant {
            connection.act_for(setting).await?;
        }
        let outcome = connection.run(query).await?;
        connection.commit().await?;
        Ok(outcome)
    }
}
