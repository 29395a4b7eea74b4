//! The server's own keys, sealed under the master key. They are read from the database whenever they are needed,
//! so a key that one node made works on the others at once.

mod signing;
mod token_cipher;

use outpass_protocol::Timestamp;
pub use signing::{jwks, sign, verifying_key};
pub use token_cipher::TokenCipher;

use crate::base::error::Result;
use crate::base::id;
use crate::base::master_key::MasterKey;
use crate::base::secret::random_bytes;
use crate::db::{Db, sql};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    WebJwt,
    /// Makes the tokens of sessions that rotate.
    Rotation,
}

impl Purpose {
    const ALL: [Self; 2] = [Self::WebJwt, Self::Rotation];

    fn as_str(self) -> &'static str {
        match self {
            Self::WebJwt => "web_jwt",
            Self::Rotation => "rotation",
        }
    }

    /// A new key's private bytes, and its public half if it has one.
    fn generate(self, id: &str) -> Result<(Vec<u8>, Option<serde_json::Value>)> {
        match self {
            Self::WebJwt => signing::generate(id).map(|(private, public)| (private, Some(public))),
            Self::Rotation => Ok((random_bytes::<32>()?.to_vec(), None)),
        }
    }
}

pub async fn any_exist(db: &Db) -> Result<bool> {
    sql!("SELECT 1 FROM keys LIMIT 1").exists(db).await
}

/// Makes whichever keys are missing, and fails if the master key does not open the others.
pub async fn ensure(db: &Db, master_key: &MasterKey, now: Timestamp) -> Result<()> {
    for purpose in Purpose::ALL {
        let stored = sql!("SELECT 1 FROM keys WHERE purpose = $1 AND retires_at IS NULL", purpose.as_str());
        if !stored.exists(db).await? {
            create(db, master_key, purpose, now).await?;
        }
        current(db, master_key, purpose).await?;
    }
    Ok(())
}

/// Does nothing if another node was first.
async fn create(db: &Db, master_key: &MasterKey, purpose: Purpose, now: Timestamp) -> Result<()> {
    let id = id::new(now)?;
    let (private, public) = purpose.generate(&id)?;
    let sealed = master_key.seal(&row_name(purpose, &id), &private)?;
    let insert = "INSERT INTO keys (id, purpose, public_jwk, sealed, created_at) VALUES ($1, $2, $3, $4, $5)
        ON CONFLICT DO NOTHING";
    sql!(insert, id, purpose.as_str(), public, sealed, now).execute(db).await.map(drop)
}

/// The id and the private bytes of the key now in use.
async fn current(db: &Db, master_key: &MasterKey, purpose: Purpose) -> Result<(String, Vec<u8>)> {
    let (id, sealed): (String, Vec<u8>) =
        sql!("SELECT id, sealed FROM keys WHERE purpose = $1 AND retires_at IS NULL", purpose.as_str()).one(db).await?;
    let private = master_key.open(&row_name(purpose, &id), &sealed)?;
    Ok((id, private))
}

fn row_name(purpose: Purpose, id: &str) -> String {
    format!("keys/{}/{id}", purpose.as_str())
}
