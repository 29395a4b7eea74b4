//! Checks that are asked at about the same moment share a call to Outpass.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::sync::oneshot;
use tokio::time::Instant;

use crate::verdict::{self, Verdict};
use crate::{Error, Refusal};

/// Sent with a check, it comes back from a server that takes batches.
pub(crate) const OFFER: &str = "x-outpass-batch";

/// Outpass takes more. But this many go at once, so that it decides them while the next requests
/// are being read.
const FULL_BATCH: usize = 16;
/// Outpass takes 64 KiB, brackets included.
const MAX_BATCH_BYTES: usize = 63 * 1024;
const MAX_CHECK_BYTES: usize = 24 * 1024;
const TRIAL_EVERY: Duration = Duration::from_secs(10);

enum Outcome {
    Decided(Box<Verdict>),
    /// It needs the database, and so a batch of its own.
    AskAlone,
    /// The batch was refused unread, as by a server of the first release or by a firewall.
    TurnedAway,
}

struct Batch {
    /// With commas between them.
    checks: Vec<u8>,
    waiting: Vec<oneshot::Sender<Outcome>>,
}

#[derive(Deserialize)]
struct Answers<'a> {
    #[serde(borrow)]
    answers: Vec<Answer<'a>>,
}

#[derive(Deserialize)]
struct Answer<'a> {
    status: u16,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    /// Parsed apart, so that one which this client cannot read fails by itself.
    #[serde(borrow)]
    body: &'a RawValue,
}

#[derive(Debug)]
pub(crate) struct Batcher {
    http: reqwest::Client,
    url: reqwest::Url,
    timeout: Duration,
    /// Whether an empty batch has come back. A proxy may pass `/v1/verify` alone.
    is_proved: AtomicBool,
    last_trial: Mutex<Option<Instant>>,
    /// Owned by the task that will send it, so no check waits for a task that was dropped.
    open: Mutex<Weak<Mutex<Option<Batch>>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Batcher {
    pub fn new(http: reqwest::Client, url: reqwest::Url, timeout: Duration) -> Arc<Self> {
        Arc::new(Self {
            http,
            url,
            timeout,
            is_proved: AtomicBool::new(false),
            last_trial: Mutex::default(),
            open: Mutex::default(),
        })
    }

    pub fn start_trial(self: &Arc<Self>) {
        let mut last = locked(&self.last_trial);
        if self.is_proved.load(Relaxed) || last.is_some_and(|at| at.elapsed() < TRIAL_EVERY) {
            return;
        }
        *last = Some(Instant::now());
        let this = Arc::clone(self);
        tokio::spawn(async move {
            let answered = matches!(this.post(b"", 0).await, Ok(Some(_)));
            this.is_proved.store(answered, Relaxed);
        });
    }

    /// Gives `None` if nothing was counted, and the check is to go to `/v1/verify`.
    pub async fn ask(self: &Arc<Self>, check: &[u8]) -> Option<Verdict> {
        if !self.is_proved.load(Relaxed) || check.len() > MAX_CHECK_BYTES {
            return None;
        }
        let outcome = match self.join(check).await {
            // Boxed, so that other checks do not carry this large future around.
            Ok(Outcome::AskAlone) => outcomes(Box::pin(self.post(check, 1)).await, 1).pop(),
            outcome => outcome.ok(),
        };
        match outcome {
            Some(Outcome::Decided(verdict)) => Some(*verdict),
            Some(Outcome::TurnedAway) => None,
            _ => Some(Err(Refusal::unavailable("the check was left undecided"))),
        }
    }

    fn join(self: &Arc<Self>, check: &[u8]) -> oneshot::Receiver<Outcome> {
        let (sender, receiver) = oneshot::channel();
        let mut open = locked(&self.open);
        if let Some(shared) = open.upgrade()
            && let mut slot = locked(&shared)
            && let Some(batch) = slot.as_mut()
            && batch.checks.len() + check.len() < MAX_BATCH_BYTES
        {
            batch.checks.push(b',');
            batch.checks.extend_from_slice(check);
            batch.waiting.push(sender);
            if let Some(full) = slot.take_if(|batch| batch.waiting.len() == FULL_BATCH) {
                tokio::spawn(Arc::clone(self).send(full));
            }
            return receiver;
        }
        let shared = Arc::new(Mutex::new(Some(Batch {
            checks: check.to_vec(),
            waiting: vec![sender],
        })));
        *open = Arc::downgrade(&shared);
        drop(open);
        // A task of its own, so that the others are answered even if this caller goes away.
        let this = Arc::clone(self);
        tokio::spawn(async move {
            // Lets the requests that are ready now join, and waits for no other.
            tokio::task::yield_now().await;
            let batch = locked(&shared).take();
            if let Some(batch) = batch {
                this.send(batch).await;
            }
        });
        receiver
    }

    async fn send(self: Arc<Self>, batch: Batch) {
        let count = batch.waiting.len();
        let posted = self.post(&batch.checks, count).await;
        if posted.is_err() {
            // A proxy may have begun to drop this route alone. If not, the next check starts a trial.
            self.is_proved.store(false, Relaxed);
            *locked(&self.last_trial) = None;
        }
        for (sender, outcome) in batch.waiting.into_iter().zip(outcomes(posted, count)) {
            sender.send(outcome).ok();
        }
    }

    /// Never sends it twice: a call whose connection broke may have been counted.
    async fn post(&self, checks: &[u8], count: usize) -> Result<Option<Vec<Outcome>>, Error> {
        let request = self.http.post(self.url.clone()).timeout(self.timeout);
        let response = request
            .header(CONTENT_TYPE, HeaderValue::from_static("application/json"))
            .body([&br#"{"checks":["#[..], checks, b"]}"].concat())
            .send()
            .await
            .map_err(Error::transport)?;
        let status = response.status();
        let body = response.bytes().await.map_err(Error::transport)?;
        if let Ok(Answers { answers }) = serde_json::from_slice(&body)
            && status == StatusCode::OK
            && answers.len() == count
        {
            return Ok(Some(answers.into_iter().map(Answer::outcome).collect()));
        }
        self.is_proved.store(false, Relaxed);
        if status.is_redirection() || status.is_client_error() {
            Ok(None)
        } else {
            Err(Error::not_outpass(status))
        }
    }
}

fn outcomes(posted: Result<Option<Vec<Outcome>>, Error>, count: usize) -> Vec<Outcome> {
    let failed = |error: &Error| Outcome::Decided(Box::new(Err(Refusal::unavailable(error))));
    match posted {
        Ok(Some(outcomes)) => outcomes,
        Ok(None) => (0..count).map(|_| Outcome::TurnedAway).collect(),
        Err(error) => (0..count).map(|_| failed(&error)).collect(),
    }
}

impl Answer<'_> {
    fn outcome(self) -> Outcome {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::BAD_GATEWAY);
        if status == StatusCode::ACCEPTED {
            return Outcome::AskAlone;
        }
        let header = |(name, value): (String, String)| {
            Some((HeaderName::try_from(name).ok()?, value.try_into().ok()?))
        };
        let headers: HeaderMap = self.headers.into_iter().filter_map(header).collect();
        let body = self.body.get();
        let verdict = verdict::read(status, &headers, body.as_bytes(), body == "null");
        Outcome::Decided(Box::new(verdict))
    }
}

/// A check, from its method, its URI, and each header's name and value. Each character of the
/// strings stands for one byte.
pub(crate) fn to_json<'a>(texts: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut json = Vec::with_capacity(512);
    for text in texts {
        json.push(if json.is_empty() { b'[' } else { b',' });
        // Writing a string to memory cannot fail.
        match str::from_utf8(text) {
            Ok(ascii) if ascii.is_ascii() => serde_json::to_writer(&mut json, ascii).ok(),
            _ => {
                let latin1: String = text.iter().copied().map(char::from).collect();
                serde_json::to_writer(&mut json, &latin1).ok()
            }
        };
    }
    json.push(b']');
    json
}
