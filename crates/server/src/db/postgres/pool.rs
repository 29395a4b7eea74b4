//! A pool of connections to PostgreSQL.
//!
//! sqlx's own pool cannot open a connection through our tunnel, and takes one back with a ping that
//! has no time-out, so a connection that a failover has silenced would keep its place for good.

use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use sqlx::Connection;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep, timeout};

use super::failure;
use super::server::Server;
use super::session::Session;
use crate::base::clock::MINUTE;
use crate::base::error::{Error, Result};
use crate::db::query::TIMEOUT;

const MAX_AGE: Duration = MINUTE.saturating_mul(30);
const MAX_IDLE: Duration = MINUTE.saturating_mul(10);
/// A pooler in session mode has few server connections, and each of ours holds one.
const MAX_IDLE_OF_SHARED_SPARE: Duration = Duration::from_secs(5);
/// A connection that answered this recently is used without asking whether it is alive.
const JUST_USED: Duration = Duration::from_millis(50);
/// One that takes longer to say so is given up, while there is still time to open another.
const PING_TIMEOUT: Duration = Duration::from_secs(1);
const RETRY_AFTER: Duration = Duration::from_millis(200);

pub struct Pool {
    server: Arc<Server>,
    /// The most recently used is last, and is used next.
    idle: Mutex<Vec<Member>>,
    /// A permit for each entry of `idle`.
    ready: Semaphore,
    /// A permit for each connection that may still be opened.
    places: Arc<Semaphore>,
}

/// Dropping it closes the connection and frees its place.
pub struct Member {
    pub session: Session,
    opened_at: Instant,
    used_at: Instant,
    _place: OwnedSemaphorePermit,
}

impl Pool {
    pub fn new(server: Arc<Server>, size: usize) -> Arc<Self> {
        let pool = Arc::new(Self {
            server,
            idle: Mutex::default(),
            ready: Semaphore::new(0),
            places: Arc::new(Semaphore::new(size)),
        });
        tokio::spawn(close_unused(Arc::downgrade(&pool)));
        pool
    }

    /// Takes whichever comes first, a free connection or a new one: a pooler that is full lets new
    /// ones wait.
    pub async fn acquire(self: &Arc<Self>) -> Result<Member> {
        let mut last_failure = None;
        let find = async {
            loop {
                let mut member = tokio::select! {
                    biased;
                    member = self.next_idle() => member?,
                    error = self.keep_opening(&mut last_failure) => return Err(error),
                };
                if member.used_at.elapsed() < JUST_USED {
                    return Ok(member);
                }
                let asked_at = Instant::now();
                match timeout(PING_TIMEOUT, member.session.connection.ping()).await {
                    Ok(Ok(())) => return Ok(member),
                    Ok(Err(_)) => {}
                    // A failover silences them all, and asking each in turn would take too long.
                    Err(_) => while self.take_oldest_if(|it, _| it.used_at < asked_at).is_some() {},
                }
            }
        };
        let found = timeout(TIMEOUT, find).await;
        found.unwrap_or_else(|_| {
            let waited = || Error::unavailable("database: no connection in time");
            Err(last_failure.unwrap_or_else(waited))
        })
    }

    /// Starts to open a connection that will soon be needed. Whoever needs it will hear of a failure.
    pub fn open_ahead(self: &Arc<Self>) {
        if let Ok(place) = self.places.clone().try_acquire_owned() {
            tokio::spawn(self.clone().open(place));
        }
    }

    pub fn give_back(&self, mut member: Member) {
        member.used_at = Instant::now();
        if member.used_at - member.opened_at < MAX_AGE && !self.ready.is_closed() {
            self.idle.lock().push(member);
            self.ready.add_permits(1);
        }
    }

    pub async fn close(&self) {
        self.places.close();
        self.ready.close();
        let idle = std::mem::take(&mut *self.idle.lock());
        for member in idle {
            let _ = member.session.connection.close().await;
        }
    }

    async fn next_idle(&self) -> Result<Member> {
        self.ready.acquire().await.map_err(|_| closed())?.forget();
        self.idle.lock().pop().ok_or_else(closed)
    }

    /// Returns only with a failure that trying again will not mend.
    async fn keep_opening(self: &Arc<Self>, last_failure: &mut Option<Error>) -> Error {
        loop {
            let Ok(place) = self.places.clone().acquire_owned().await else {
                return closed();
            };
            // A task of its own, so that the connection serves someone else if we stop waiting.
            match tokio::spawn(self.clone().open(place)).await {
                Ok(Ok(())) => {}
                Ok(Err(error)) if failure::may_pass(&error) => {
                    *last_failure = Some(failure::explain(&error));
                    sleep(RETRY_AFTER).await;
                }
                Ok(Err(error)) => return failure::explain(&error),
                Err(error) => return Error::unavailable(error),
            }
        }
    }

    async fn open(self: Arc<Self>, place: OwnedSemaphorePermit) -> sqlx::Result<()> {
        let session = self
            .server
            .in_time(TIMEOUT, Session::open(&self.server))
            .await?;
        self.give_back(Member {
            session,
            opened_at: Instant::now(),
            used_at: Instant::now(),
            _place: place,
        });
        Ok(())
    }

    fn take_unused(&self) -> Option<Member> {
        self.take_oldest_if(|oldest, idle_count| {
            let limit = if oldest.session.is_shared && idle_count > 1 {
                MAX_IDLE_OF_SHARED_SPARE
            } else {
                MAX_IDLE
            };
            oldest.used_at.elapsed() >= limit
        })
    }

    fn take_oldest_if(&self, is_wanted: impl Fn(&Member, usize) -> bool) -> Option<Member> {
        let mut idle = self.idle.lock();
        if !is_wanted(idle.first()?, idle.len()) {
            return None;
        }
        self.ready.try_acquire().ok()?.forget();
        Some(idle.remove(0))
    }
}

async fn close_unused(pool: Weak<Pool>) {
    loop {
        sleep(MAX_IDLE_OF_SHARED_SPARE).await;
        let Some(pool) = pool.upgrade() else { return };
        while let Some(member) = pool.take_unused() {
            let _ = timeout(TIMEOUT, member.session.connection.close()).await;
        }
    }
}

fn closed() -> Error {
    Error::unavailable("database: the pool is closed")
}
