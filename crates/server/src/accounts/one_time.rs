//! Values that work once, on whichever node sees them first.

use std::collections::HashSet;

use outpass_protocol::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::Result;
use crate::base::secret::{Digest, Secret};
use crate::db::{Bind, Db, Json, Query, sql};

/// Makes a secret that `spend` trades for `payload`. It ends with its user, or when all their credentials do.
pub async fn issue(
    db: &Db,
    purpose: &str,
    user_id: Option<&str>,
    payload: impl Serialize,
    expires_at: Timestamp,
) -> Result<Secret> {
    let secret = Secret::generate("")?;
    store(db, purpose, &secret, user_id, payload, expires_at).await?;
    Ok(secret)
}

/// The same under a secret that exists already. It replaces what that secret stood for.
pub async fn store(
    db: &Db,
    purpose: &str,
    secret: &Secret,
    user_id: Option<&str>,
    payload: impl Serialize,
    expires_at: Timestamp,
) -> Result<()> {
    let upsert = "INSERT INTO one_time_values (hash, purpose, user_id, payload, expires_at)
        VALUES ($1, $2, $3, $4, $5) ON CONFLICT (hash) DO UPDATE SET payload = $4, expires_at = $5";
    sql!(
        upsert,
        secret.digest(),
        purpose,
        user_id,
        serde_json::json!(payload),
        expires_at
    )
    .execute(db)
    .await
    .map(drop)
}

pub async fn spend<T: DeserializeOwned>(
    db: &Db,
    purpose: &str,
    secret: &str,
    now: Timestamp,
) -> Result<Option<T>> {
    let delete = "DELETE FROM one_time_values WHERE hash = $1 AND purpose = $2 AND expires_at > $3 RETURNING payload";
    let spent: Option<(Json<T>,)> = sql!(delete, Digest::of(secret.trim()), purpose, now)
        .optional(db)
        .await?;
    Ok(spent.map(|(Json(payload),)| payload))
}

/// Reads without spending, for a page that must survive a link scanner.
pub async fn peek<T: DeserializeOwned>(
    db: &Db,
    purpose: &str,
    secret: &str,
    now: Timestamp,
) -> Result<Option<T>> {
    let select =
        "SELECT payload FROM one_time_values WHERE hash = $1 AND purpose = $2 AND expires_at > $3";
    let found: Option<(Json<T>,)> = sql!(select, Digest::of(secret.trim()), purpose, now)
        .optional(db)
        .await?;
    Ok(found.map(|(Json(payload),)| payload))
}

/// For a purpose of which a user has at most one.
pub async fn peek_for_user<T: DeserializeOwned>(
    db: &Db,
    purpose: &str,
    user_id: &str,
    now: Timestamp,
) -> Result<Option<T>> {
    let select = "SELECT payload FROM one_time_values WHERE user_id = $1 AND purpose = $2 AND expires_at > $3";
    let found: Option<(Json<T>,)> = sql!(select, user_id, purpose, now).optional(db).await?;
    Ok(found.map(|(Json(payload),)| payload))
}

pub async fn void(db: &Db, purpose: &str, user_id: &str) -> Result<()> {
    let delete = sql!(
        "DELETE FROM one_time_values WHERE purpose = $1 AND user_id = $2",
        purpose,
        user_id
    );
    delete.execute(db).await.map(drop)
}

/// A value that the caller chose, such as a proof's id, and that counts the first time only.
pub struct Sighting {
    pub hash: Digest,
    purpose: &'static str,
    forget_at: Timestamp,
}

impl Sighting {
    pub fn new(purpose: &'static str, value: &str, forget_at: Timestamp) -> Self {
        Self {
            hash: Digest::of(format!("{purpose}\n{value}")),
            purpose,
            forget_at,
        }
    }

    pub async fn is_first(&self, db: &Db) -> Result<bool> {
        Ok(!first_sights(db, &[self]).await?.is_empty())
    }
}

/// Records them all, and gives the hashes of those that had not been seen.
pub async fn first_sights(db: &Db, sightings: &[&Sighting]) -> Result<HashSet<Digest>> {
    if sightings.is_empty() {
        return Ok(HashSet::new());
    }
    let row = |it: &&Sighting| {
        vec![
            it.hash.value(),
            it.purpose.value(),
            "null".value(),
            it.forget_at.value(),
        ]
    };
    let insert = Query::insert(
        "one_time_values (hash, purpose, payload, expires_at)",
        sightings.iter().map(row).collect(),
        "ON CONFLICT DO NOTHING RETURNING hash",
    );
    let new: Vec<(Vec<u8>,)> = insert.all(db).await?;
    let hashes = new.into_iter().filter_map(|(hash,)| hash.try_into().ok());
    Ok(hashes.map(Digest).collect())
}
