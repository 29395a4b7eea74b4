//! Renewals that wait at the same time share a transaction, and so its round trips and its wait for the disk.
//!
//! Only plain ones do. Any other is handed back untouched, so that it can neither delay nor fail the rest.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::dpop::Proof;
use super::renewed::{self, Renewed};
use super::{Row, SELECT_BY_FAMILY};
use crate::accounts::one_time;
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::secret::Digest;
use crate::context::Context;
use crate::credentials::rotation::{Token, Verdict};
use crate::db::{Db, Tx, sql};

/// Each size is a statement of its own, and a connection keeps only so many prepared.
const MAX_TOGETHER: usize = 32;
/// After this, a transaction no longer waits for the one before it, whose connection may be dead.
const PATIENCE: Duration = Duration::from_millis(50);

pub struct RenewalQueue {
    db: Db,
    clock: Clock,
    ttl: Duration,
    idle: Duration,
    /// Those who wait for a transaction that has not begun.
    gathering: Mutex<Option<Group>>,
    turn: tokio::sync::Mutex<()>,
}

type Group = Arc<Mutex<Vec<Waiter>>>;

struct Waiter {
    session_id: String,
    token: Token,
    proof: Option<Proof>,
    answer: oneshot::Sender<Result<Option<Renewed>>>,
}

impl RenewalQueue {
    pub fn new(ctx: &Context) -> Arc<Self> {
        Arc::new(Self {
            db: ctx.db.for_server(),
            clock: ctx.clock.clone(),
            ttl: ctx.config.extension_sessions.ttl.0,
            idle: ctx.config.extension_sessions.idle.0,
            gathering: Mutex::default(),
            turn: tokio::sync::Mutex::default(),
        })
    }

    /// `None` means that nothing was written or spent, and the renewal needs a transaction of its own.
    pub(super) async fn renew(
        self: &Arc<Self>,
        session_id: String,
        token: Token,
        proof: Option<Proof>,
    ) -> Result<Option<Renewed>> {
        let (answer, answered) = oneshot::channel();
        self.join(Waiter {
            session_id,
            token,
            proof,
            answer,
        });
        let answer = answered.await;
        answer.map_err(|_| Error::unavailable("a renewal ended without an answer"))?
    }

    fn join(self: &Arc<Self>, waiter: Waiter) {
        let mut gathering = self.gathering.lock();
        if let Some(group) = gathering.as_ref()
            && let mut waiters = group.lock()
            && waiters.len() < MAX_TOGETHER
        {
            return waiters.push(waiter);
        }
        let group = gathering.insert(Arc::new(Mutex::new(vec![waiter])));
        // A task of its own, since the caller who began it may hang up.
        tokio::spawn(self.clone().serve(group.clone()));
    }

    async fn serve(self: Arc<Self>, group: Group) {
        let _turn = tokio::time::timeout(PATIENCE, self.turn.lock()).await;
        let tx = self.db.begin().await;
        self.gathering
            .lock()
            .take_if(|open| Arc::ptr_eq(open, &group));
        let mut waiters = std::mem::take(&mut *group.lock());
        // Whoever has hung up may have asked again.
        waiters.retain(|waiter| !waiter.answer.is_closed());
        let mut outcome = async { self.renew_all(tx?, &waiters).await }.await;
        for (place, waiter) in waiters.into_iter().enumerate() {
            let own = match &mut outcome {
                Ok(by_place) => Ok(by_place.remove(&place)),
                Err(error) => Err(error.clone()),
            };
            let _ = waiter.answer.send(own);
        }
    }

    /// Gives those that it renewed, by their place in `waiters`.
    async fn renew_all(&self, tx: Tx, waiters: &[Waiter]) -> Result<HashMap<usize, Renewed>> {
        let mut rows = lock_free_rows(&tx, waiters).await?;
        let now = self.clock.now();
        let (mut by_place, mut proofs) = (HashMap::new(), Vec::new());
        for (place, waiter) in waiters.iter().enumerate() {
            // Taken out, since a second renewal of the session must see what the first has done.
            let Some(row) = rows.remove(&waiter.session_id) else {
                continue;
            };
            let (generation, key_bound) = (waiter.token.generation, waiter.proof.is_some());
            if let Verdict::Renew(next) = row.state.renew(generation, key_bound, now, self.idle)
                && row.revoked_at.is_none()
                && !row.person.disabled
            {
                let proof = waiter.proof.as_ref();
                proofs.extend(proof.map(|proof| (place, proof.sighting(&row.id))));
                by_place.insert(place, Renewed::new(row, next, now, self.ttl));
            }
        }
        let sightings: Vec<_> = proofs.iter().map(|(_, sighting)| sighting).collect();
        let first: HashSet<Digest> = one_time::first_sights(&tx, &sightings).await?;
        for (place, sighting) in &proofs {
            if !first.contains(&sighting.hash) {
                by_place.remove(place);
            }
        }
        if !by_place.is_empty() {
            renewed::store(&tx, &by_place.values().collect::<Vec<_>>()).await?;
        }
        tx.commit().await?;
        Ok(by_place)
    }
}

/// By id. A row that someone else holds is left out, so this never waits for a lock.
async fn lock_free_rows(tx: &Tx, waiters: &[Waiter]) -> Result<HashMap<String, Row>> {
    let families: Vec<_> = waiters.iter().map(|it| it.token.family_hash()).collect();
    let lock =
        "SELECT id FROM extension_sessions WHERE family_hash = ANY($1) FOR UPDATE SKIP LOCKED";
    let locked: Vec<(String,)> = sql!(lock, &families[..]).all(tx).await?;
    let rows: Vec<Row> = sql!(SELECT_BY_FAMILY, &families[..]).all(tx).await?;
    let is_ours = |row: &Row| locked.iter().any(|(id,)| *id == row.id);
    let ours = rows.into_iter().filter(is_ours);
    Ok(ours.map(|row| (row.id.clone(), row)).collect())
}
