//! Finds rows by a token's hash. Most of a small query's cost is the way to the database and back, so look-ups that
//! wait at the same time share one.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::pools::{Pools, Purpose};
use super::query::sql;
use super::rows::{Row, Rows};
use crate::base::error::{Error, Result};
use crate::base::secret::Digest;

pub struct Lookups {
    pools: Arc<Pools>,
    /// By query, those who wait for its next run.
    waiting: Mutex<HashMap<&'static str, Vec<Waiter>>>,
}

struct Waiter {
    hash: Digest,
    answer: oneshot::Sender<Result<Option<RowAt>>>,
}

type RowAt = (Arc<Rows>, usize);

impl Lookups {
    pub fn new(pools: Arc<Pools>) -> Self {
        Self {
            pools,
            waiting: Mutex::default(),
        }
    }

    pub async fn find<T: Row>(
        self: &Arc<Self>,
        select: &'static str,
        hash: Digest,
    ) -> Result<Option<T>> {
        let (answer, answered) = oneshot::channel();
        let is_first = {
            let mut waiting = self.waiting.lock();
            let waiters = waiting.entry(select).or_default();
            waiters.push(Waiter { hash, answer });
            waiters.len() == 1
        };
        if is_first {
            // A task of its own, since the caller who began it may hang up.
            tokio::spawn(serve_waiters(self.clone(), select));
        }
        let found = answered
            .await
            .map_err(|_| Error::unavailable("a look-up ended without an answer"))??;
        found.map(|(rows, index)| rows.decode_at(index)).transpose()
    }
}

/// Nobody joins once the query has begun, so no answer is older than its question.
async fn serve_waiters(lookups: Arc<Lookups>, select: &'static str) {
    // Lets the requests that are ready now join, and waits for no other.
    tokio::task::yield_now().await;
    let connection = lookups.pools.acquire(Purpose::Read).await;
    let waiters = lookups.waiting.lock().remove(select).unwrap_or_default();
    let hashes: Vec<Digest> = waiters.iter().map(|waiter| waiter.hash).collect();
    let found = async {
        let rows = connection?.run(sql!(select, &hashes[..])).await?.rows;
        let places: HashMap<_, _> = rows
            .decode::<(Vec<u8>,)>()?
            .into_iter()
            .map(|(hash,)| hash)
            .zip(0..)
            .collect();
        Ok::<_, Error>((Arc::new(rows), places))
    };
    let found = found.await;
    for Waiter { hash, answer } in waiters {
        let own = found
            .as_ref()
            .map(|(rows, places)| places.get(&hash.0[..]).map(|index| (rows.clone(), *index)));
        let _ = answer.send(own.map_err(Error::clone));
    }
}
