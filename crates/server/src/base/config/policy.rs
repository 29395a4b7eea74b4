//! The settings that a running server can read again.

use std::sync::Arc;

use parking_lot::RwLockReadGuard;

use super::Config;
use super::environment::is_within;
use super::routes::{Rule, SegmentFilter, Unmatched};
use super::values::Origin;
use crate::base::error::{Error, Result};

const KEYS: [&str; 3] = ["routes", "unmatched_routes", "web_origins"];

/// Replaced as a whole, so that no request meets half of the old rules and half of the new.
#[derive(Debug, Default)]
pub struct Policy {
    pub routes: Vec<Arc<Rule>>,
    /// Each route's, side by side, so that a rule which is passed over is not even read.
    pub literals: Vec<SegmentFilter>,
    pub unmatched_routes: Unmatched,
    pub web_origins: Vec<Origin>,
}

pub struct Reloaded {
    pub origins_changed: bool,
    /// The keys that differ from those in use, and take effect only at a start.
    pub needing_restart: Vec<String>,
}

impl Config {
    pub fn policy(&self) -> RwLockReadGuard<'_, Policy> {
        self.policy.read()
    }

    pub(super) fn start_policy(&mut self) {
        *self.policy.get_mut() = Policy {
            routes: self.routes.iter().cloned().map(Arc::new).collect(),
            literals: self.routes.iter().map(|rule| rule.path.literals).collect(),
            unmatched_routes: self.unmatched_routes,
            web_origins: self.web_origins.clone(),
        };
    }

    /// Takes over the policy of a config that was read later.
    pub fn reload(&self, newer: Self) -> Result<Reloaded> {
        let mut needing_restart = self.sources.keys_that_differ(&newer.sources);
        needing_restart.retain(|key| !KEYS.iter().any(|reloaded| is_within(key, reloaded)));
        let (mut current, next) = (self.policy.write(), newer.policy.into_inner());
        let origins_changed = current.web_origins != next.web_origins;
        let loses_something = origins_changed
            || current.routes.len() != next.routes.len()
            || current.unmatched_routes != next.unmatched_routes;
        // A file that is being replaced is missing or empty for a moment, and having no rules opens routes.
        if newer.sources.file_is_blank && loses_something {
            return Err(Error::invalid(
                "the config file is missing or empty; if that is meant, put a comment in it",
            ));
        }
        *current = next;
        Ok(Reloaded {
            origins_changed,
            needing_restart: needing_restart.into_iter().map(str::to_owned).collect(),
        })
    }
}
