//! Removes rows that no longer matter, in batches small enough not to hold up other writers.

use std::time::Duration;

use outpass_protocol::CredentialKind;

use crate::accounts::key_usage;
use crate::base::calendar::Day;
use crate::base::clock::DAY;
use crate::base::error::Result;
use crate::context::Context;
use crate::credentials::kinds::{self, Stored, WEB_SESSION};
use crate::credentials::last_use;
use crate::db::changes::BACKLOG;
use crate::db::sql;

const BATCH: u32 = 500;
/// An ended credential is kept this long, so that its holder is told that it expired and not that it is unknown.
const KEEP_ENDED: Duration = DAY.saturating_mul(30);
/// The issuer may go on signing JWTs for a session that has ended here, and only this row refuses them.
const KEEP_ISSUER_SIGNOUTS: Duration = DAY.saturating_mul(400);
const KEEP_UNUSED_CLIENTS: Duration = DAY.saturating_mul(7);
const KEEP_DELIVERIES: Duration = DAY.saturating_mul(30);

pub async fn sweep(ctx: &Context) -> Result<()> {
    sweep_credentials(ctx).await?;
    last_use::settle_idle(&ctx.db, ctx.now()).await?;
    let oldest_day = Day::of(ctx.now()).plus(-key_usage::KEPT_DAYS).to_string();
    remove(ctx, "key_usage", "id", "id < $1", &oldest_day).await?;
    remove(ctx, "refusal_counts", "day, cause", "day < $1", &oldest_day).await?;
    // The table, its key, which rows may go, and how long before now `$1` is.
    let chores = [
        ("one_time_values", "hash", "expires_at < $1", Duration::ZERO),
        (
            "mail_challenges",
            "link_hash",
            "expires_at < $1",
            Duration::ZERO,
        ),
        ("throttles", "hash", "expires_at < $1", Duration::ZERO),
        ("invitations", "id", "expires_at < $1", Duration::ZERO),
        (
            "reserved_addresses",
            "link_hash",
            "expires_at < $1",
            Duration::ZERO,
        ),
        ("outbox", "id", "retry_until < $1", KEEP_DELIVERIES),
        (
            "oauth_device_requests",
            "family_hash",
            "expires_at < $1",
            Duration::ZERO,
        ),
        (
            "oauth_clients",
            "id",
            "source <> 'operator' AND coalesce(approved_at, created_at) < $1
             AND NOT EXISTS (SELECT 1 FROM oauth_grants WHERE client_id = oauth_clients.id)",
            KEEP_UNUSED_CLIENTS,
        ),
        ("keys", "id", "retires_at < $1", DAY),
        ("nodes", "id", "seen_at < $1", 7 * DAY),
        (
            "org_deletions",
            "org_id",
            "deleted_at < $1",
            KEEP_ISSUER_SIGNOUTS,
        ),
        (
            "plugin_cutoffs",
            "org_id, plugin_id, user_id",
            "ended_at < $1",
            DAY,
        ),
        ("webhook_events", "id", "expires_at < $1", Duration::ZERO),
        (
            "webhook_deliveries",
            "id",
            "created_at < $1",
            KEEP_DELIVERIES,
        ),
        (
            "audit_events",
            "id",
            "created_at < $1",
            ctx.config.audit.retention.0,
        ),
    ];
    for (table, key, condition, age) in chores {
        remove(ctx, table, key, condition, ctx.now() - age).await?;
    }
    remove(
        ctx,
        "change_log",
        "lane, position",
        "position < (SELECT position FROM change_lanes WHERE lane = change_log.lane) - $1",
        BACKLOG,
    )
    .await
}

async fn sweep_credentials(ctx: &Context) -> Result<()> {
    let long_ago = ctx.now() - KEEP_ENDED.max(ctx.config.web_sessions.ttl.0);
    for stored in kinds::stored().filter(|stored| stored.kind != CredentialKind::WebSession) {
        remove(ctx, stored.table, "id", stored.ended_before, long_ago).await?;
    }
    // Web sessions come last, since one stays for as long as anything that would end with it.
    let childless: String = kinds::children()
        .map(|(Stored { table, .. }, parent)| {
            format!(" AND NOT EXISTS (SELECT 1 FROM {table} WHERE {parent} = web_sessions.id)")
        })
        .collect();
    for (ended, bound) in [
        (WEB_SESSION.ended_before, long_ago),
        (
            "renewable_until < $1 AND issuer IS NOT NULL",
            ctx.now() - KEEP_ISSUER_SIGNOUTS,
        ),
    ] {
        remove(
            ctx,
            WEB_SESSION.table,
            "id",
            &format!("{ended}{childless}"),
            bound,
        )
        .await?;
    }
    Ok(())
}

async fn remove(
    ctx: &Context,
    table: &str,
    key: &str,
    condition: &str,
    bound: impl crate::db::Bind,
) -> Result<()> {
    // Skipping locked rows lets every node sweep at once.
    let delete = format!(
        "DELETE FROM {table} WHERE ({key}) IN (
           SELECT {key} FROM {table} WHERE {condition} LIMIT $2 FOR UPDATE SKIP LOCKED)"
    );
    while sql!(delete.clone(), bound, BATCH).execute(&ctx.db).await? == u64::from(BATCH) {}
    Ok(())
}
