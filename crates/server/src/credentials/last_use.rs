//! When each credential was last used.
//!
//! Among millions of rows, those in use lie on a page each, and writing all those pages every minute
//! would cost more than the checks do. So uses go to the small table `recent_uses`, and to the
//! credential's own row only once it has fallen idle.

use std::time::Duration;

use outpass_protocol::{CredentialKind, Timestamp};

use super::kinds::{self, Stored};
use crate::base::clock::HOUR;
use crate::base::error::Result;
use crate::db::{Db, sql};

const IDLE_AFTER: Duration = HOUR;
const BATCH: u32 = 500;

/// To select in place of the bare column, from a credential's table named `c`. The row may hold the
/// later time, since a web session's renewal writes it there.
pub const LAST_USED_AT: &str = "coalesce(
    (SELECT used_at FROM recent_uses r
     WHERE r.id = c.id AND (c.last_used_at IS NULL OR c.last_used_at < r.used_at)),
    c.last_used_at) AS last_used_at";

/// `ids` must be sorted and distinct, so that two nodes cannot deadlock.
pub async fn record(db: &Db, kind: CredentialKind, ids: &[String], now: Timestamp) -> Result<()> {
    // Without a WHERE, SQLite would read ON as the start of a join.
    let upsert = "INSERT INTO recent_uses (id, kind, used_at)
        SELECT value, $1, $2 FROM unnest($3) AS value WHERE true
        ON CONFLICT (id) DO UPDATE SET used_at = excluded.used_at";
    sql!(upsert, kind.as_str(), now, ids).execute(db).await?;
    Ok(())
}

/// Moves the times of idle credentials to their own rows.
pub async fn settle_idle(db: &Db, now: Timestamp) -> Result<()> {
    let idle = "SELECT id FROM recent_uses WHERE kind = $1 AND used_at < $2 AND id > $3
        ORDER BY id LIMIT $4";
    for stored in kinds::stored() {
        let mut after = String::new();
        loop {
            let select = sql!(idle, stored.kind.as_str(), now - IDLE_AFTER, after, BATCH);
            let rows: Vec<(String,)> = select.all(db).await?;
            let mut ids: Vec<String> = rows.into_iter().map(|(id,)| id).collect();
            if ids.is_empty() {
                break;
            }
            settle(db, stored, &ids).await?;
            after = ids.pop().unwrap_or_default();
        }
    }
    Ok(())
}

/// Locked rows are left for the next turn, so this never waits for, or deadlocks with, a revocation.
async fn settle(db: &Db, Stored { table, .. }: Stored, ids: &[String]) -> Result<()> {
    let copy = format!(
        "UPDATE {table} SET last_used_at = r.used_at FROM recent_uses r
         WHERE r.id = {table}.id AND (last_used_at IS NULL OR last_used_at < r.used_at)
           AND {table}.id IN (SELECT id FROM {table} WHERE id = ANY($1) FOR UPDATE SKIP LOCKED)"
    );
    sql!(copy, ids).execute(db).await?;
    // A time stays until its row has caught up with it, or is gone.
    let forget = format!(
        "DELETE FROM recent_uses
         WHERE id IN (SELECT id FROM recent_uses WHERE id = ANY($1) FOR UPDATE SKIP LOCKED)
           AND NOT EXISTS (SELECT 1 FROM {table} c WHERE c.id = recent_uses.id
             AND (c.last_used_at IS NULL OR c.last_used_at < recent_uses.used_at))"
    );
    sql!(forget, ids).execute(db).await?;
    Ok(())
}
