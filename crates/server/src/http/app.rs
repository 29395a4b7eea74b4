use std::ops::Deref;
use std::sync::Arc;

use super::budget::Budgets;
use super::metrics::Metrics;
use crate::access::Resolver;
use crate::access::statistics::Statistics;
use crate::base::error::Result;
use crate::context::Context;
use crate::credentials::extension_session::RenewalQueue;
use crate::signin::hash_pool::HashPool;
use crate::webhooks::Intake;

pub type App = Arc<Node>;

/// One running server: the context, and what it keeps in memory.
pub struct Node {
    ctx: Context,
    pub resolver: Resolver,
    pub renewals: Arc<RenewalQueue>,
    pub hash_pool: Arc<HashPool>,
    pub intake: Intake,
    pub metrics: Metrics,
    pub statistics: Statistics,
    pub budgets: Budgets,
}

impl Node {
    pub fn new(ctx: Context) -> Result<App> {
        let resolver = Resolver::new(&ctx);
        Ok(Arc::new(Self {
            metrics: Metrics::new(&resolver),
            renewals: RenewalQueue::new(&ctx),
            hash_pool: HashPool::start()?,
            intake: Intake::default(),
            statistics: Statistics::default(),
            budgets: Budgets::new(&ctx),
            resolver,
            ctx,
        }))
    }
}

impl Deref for Node {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.ctx
    }
}
