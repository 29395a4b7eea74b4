//! Argon2id on threads of its own, so that a flood of sign-ins takes bounded memory and leaves cores for checks.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use parking_lot::Mutex;
use tokio::sync::oneshot;
use unicode_normalization::UnicodeNormalization;

use crate::base::error::{Error, Result};
use crate::base::secret::Secret;

pub const MIN_CHARS: usize = 8;
pub const MAX_CHARS: usize = 256;
/// Each holds 19 MiB while it works.
const MAX_THREADS: usize = 3;
const MAX_WAITING: usize = 64;

type Job = Box<dyn FnOnce() + Send>;

pub struct Hasher(SyncSender<Job>);

impl Hasher {
    pub fn start() -> Result<Self> {
        let (sender, receiver) = sync_channel::<Job>(MAX_WAITING);
        let receiver = Arc::new(Mutex::new(receiver));
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        for _ in 0..(cores / 2).clamp(1, MAX_THREADS) {
            let receiver = receiver.clone();
            let work = move || std::iter::from_fn(|| receiver.lock().recv().ok()).for_each(|job| job());
            std::thread::Builder::new().name("argon2".to_owned()).spawn(work).map_err(Error::unavailable)?;
        }
        Ok(Self(sender))
    }

    /// Checks a new password's length, and hashes it.
    pub async fn hash(&self, password: &Secret) -> Result<String> {
        let password = normalized(password).filter(|text| text.expose().chars().count() >= MIN_CHARS);
        let password = password.ok_or_else(|| {
            Error::invalid(format!("`password` must be {MIN_CHARS} to {MAX_CHARS} characters.")).because("bad_password")
        })?;
        self.run(move || digest(&password)).await?
    }

    /// With no stored hash this does the same work, so that the time taken does not show who has an account.
    pub async fn verify(&self, password: &Secret, stored: Option<String>) -> Result<bool> {
        let Some(password) = normalized(password) else { return Ok(false) };
        self.run(move || match stored.and_then(|stored| PasswordHash::new(&stored).ok()) {
            Some(stored) => Ok(Argon2::default().verify_password(password.expose().as_bytes(), &stored).is_ok()),
            None => digest(&password).map(|_| false),
        })
        .await?
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let (answer, answered) = oneshot::channel();
        let job = move || {
            if !answer.is_closed() {
                let _ = answer.send(work());
            }
        };
        self.0.try_send(Box::new(job)).map_err(|_| Error::overloaded())?;
        answered.await.map_err(|_| Error::unavailable("a hashing thread has ended"))
    }
}

/// Keyboards differ in how they compose accented letters. `None` if it is too long.
fn normalized(password: &Secret) -> Option<Secret> {
    let text: String = password.expose().nfkc().take(MAX_CHARS + 1).collect();
    (text.chars().count() <= MAX_CHARS).then(|| text.into())
}

fn digest(password: &Secret) -> Result<String> {
    Ok(Argon2::default().hash_password(password.expose().as_bytes()).map_err(Error::unavailable)?.to_string())
}
