//! Opens SQLite, and adapts queries in PostgreSQL's spelling for it.

use std::borrow::Cow;
use std::path::Path;

use futures_util::TryStreamExt;
use outpass_protocol::Timestamp;
use sqlx::sqlite::{
    SqliteArguments, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous,
};
use sqlx::{
    Arguments, AssertSqlSafe, ConnectOptions, Either, Executor, SqliteConnection, SqlitePool,
};

use super::migrate;
use super::query::{Query, TIMEOUT};
use super::rows::{Outcome, Rows};
use super::value::Value;
use crate::base::error::{Error, Result};

const READERS: u32 = 4;

pub struct SqlitePools {
    pub readers: SqlitePool,
    pub writer: SqlitePool,
    pub log: SqlitePool,
}

pub async fn open(path: &Path) -> Result<SqlitePools> {
    // SQLite has no lock that spans a migration, and a command may start beside the server.
    let lock = std::fs::File::create(path.with_extension("lock")).map_err(Error::unavailable)?;
    let _lock = tokio::task::spawn_blocking(move || lock.lock().map(|()| lock))
        .await
        .map_err(Error::unavailable)?
        .map_err(Error::unavailable)?;

    let options = SqliteConnectOptions::new()
        .filename(path)
        .busy_timeout(TIMEOUT)
        .disable_statement_logging();
    // FULL, so that an acknowledged revocation also outlives a power cut.
    let writing = options
        .clone()
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full);
    let writer = pool(writing, 1);
    migrate::sqlite(&mut *writer.acquire().await?).await?;
    let reading = options.pragma("query_only", "ON");
    Ok(SqlitePools {
        writer,
        log: pool(reading.clone(), 1),
        readers: pool(reading, READERS),
    })
}

fn pool(options: SqliteConnectOptions, size: u32) -> SqlitePool {
    SqlitePoolOptions::new()
        .max_connections(size)
        .acquire_timeout(TIMEOUT)
        .test_before_acquire(false)
        .idle_timeout(None)
        .max_lifetime(None)
        .connect_lazy_with(options)
}

pub async fn run(connection: &mut SqliteConnection, query: Query) -> Result<Outcome> {
    let mut text = query.text;
    // SQLite's one writer holds every lock already.
    for lock in [
        " FOR UPDATE SKIP LOCKED",
        " FOR NO KEY UPDATE",
        " FOR KEY SHARE",
        " FOR UPDATE",
    ] {
        if text.contains(lock) {
            text = Cow::Owned(text.replace(lock, ""));
        }
    }
    let mut arguments = SqliteArguments::default();
    for (value, number) in query.values.into_iter().zip(1..) {
        // SQLite has no arrays, so a list is bound as JSON.
        let mut among = |item: &str| {
            let list = format!("IN (SELECT {item} FROM json_each(${number}))");
            text = Cow::Owned(text.replace(&format!("= ANY(${number})"), &list));
        };
        match value {
            Value::Text(text) => arguments.add(text),
            Value::Integer(number) => arguments.add(number),
            Value::Boolean(flag) => arguments.add(flag),
            Value::Bytes(bytes) => arguments.add(bytes),
            Value::Time(time) => arguments.add(time.map(Timestamp::unix_micros)),
            Value::Texts(texts) => {
                among("value");
                if text.contains("unnest(") {
                    text = Cow::Owned(text.replace("unnest(", "json_each("));
                }
                arguments.add(serde_json::json!(texts).to_string())
            }
            Value::Hashes(hashes) => {
                among("unhex(value)");
                arguments.add(
                    serde_json::Value::from_iter(hashes.iter().flatten().map(hex::encode))
                        .to_string(),
                )
            }
        }
        .map_err(sqlx::Error::Encode)?;
    }
    let (mut affected, mut rows) = (0, Vec::new());
    let mut steps = connection.fetch_many(sqlx::query_with(AssertSqlSafe(text), arguments));
    while let Some(step) = steps.try_next().await? {
        match step {
            Either::Left(done) => affected += done.rows_affected(),
            Either::Right(row) => rows.push(row),
        }
    }
    Ok(Outcome {
        affected,
        rows: Rows::Sqlite(rows),
    })
}
