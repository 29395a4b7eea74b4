//! "Did you make this account?": the question for someone who proved its address from elsewhere.
//!
//! If they did, its organizations and their keys must go on. If a stranger did, the other members
//! may be that stranger again, and would see whatever the person puts there. So until the answer
//! the keys work, and the memberships do not.

use outpass_protocol::Timestamp;
use serde::Serialize;

use super::holder::Holder;
use crate::accounts::audit::Event;
use crate::accounts::orgs::Organization;
use crate::accounts::users;
use crate::base::error::{Error, Result};
use crate::base::reason::Reason;
use crate::context::Context;
use crate::credentials::last_use::LAST_USED_AT;
use crate::credentials::{kinds, removal, revocation};
use crate::db::changes::Subject;
use crate::db::{Db, Tx, sql};

const HAS_OTHERS: &str = "EXISTS (SELECT 1 FROM memberships other
    WHERE other.org_id = memberships.org_id AND other.user_id <> $1)";
const DISPUTED: &str = "id IN (SELECT key_id FROM disputed_keys WHERE user_id = $1)";

/// What the answer decides on.
#[derive(Serialize, utoipa::ToSchema)]
pub struct AccountClaim {
    /// Whether there is a question to answer.
    pub pending: bool,
    pub signed_up_at: Timestamp,
    pub organizations: Vec<Organization>,
    pub api_keys: Vec<DisputedKey>,
}

#[derive(Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct DisputedKey {
    pub id: String,
    pub name: String,
    pub org_name: String,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
}

/// Puts the user's memberships on hold, and notes the keys that the earlier holder may know.
pub(super) async fn open(tx: &Tx, user_id: &str) -> Result<()> {
    let alone_in =
        format!("SELECT org_id FROM memberships WHERE user_id = $1 AND NOT {HAS_OTHERS}");
    for statement in [
        format!("DELETE FROM invitations WHERE org_id IN ({alone_in})"),
        format!(
            "UPDATE memberships SET on_hold = true, shared_at_proof = shared_at_proof OR {HAS_OTHERS}
             WHERE user_id = $1"
        ),
        format!(
            "INSERT INTO disputed_keys (user_id, key_id) SELECT $1, id FROM api_keys
             WHERE revoked_at IS NULL AND (created_by = $1 OR org_id IN ({alone_in}))
             ON CONFLICT DO NOTHING"
        ),
        format!("UPDATE api_keys SET needs_review = true WHERE {DISPUTED}"),
    ] {
        sql!(statement, user_id).execute(tx).await?;
    }
    Ok(())
}

pub async fn of(ctx: &Context, db: &Db, user_id: &str) -> Result<AccountClaim> {
    let held = "SELECT o.*, m.role
        FROM organizations o JOIN memberships m ON m.org_id = o.id
        WHERE m.user_id = $1 AND m.on_hold ORDER BY m.created_at";
    let organizations: Vec<Organization> = sql!(held, user_id).all(db).await?;
    let keys = format!(
        "SELECT c.id, c.name, o.name AS org_name, c.created_at, {LAST_USED_AT}
         FROM disputed_keys d JOIN api_keys c ON c.id = d.key_id JOIN organizations o ON o.id = c.org_id
         WHERE d.user_id = $1 AND c.revoked_at IS NULL AND (c.expires_at IS NULL OR c.expires_at > $2)
         ORDER BY c.id"
    );
    let api_keys: Vec<DisputedKey> = sql!(keys, user_id, ctx.now()).all(db).await?;
    Ok(AccountClaim {
        pending: !(organizations.is_empty() && api_keys.is_empty()),
        signed_up_at: users::get(db, user_id).await?.created_at,
        organizations,
        api_keys,
    })
}

/// Either answer leaves alone whatever was made since the proof.
pub async fn answer(ctx: &Context, holder: &Holder<'_>, mine: bool) -> Result<()> {
    let (user_id, actor) = (holder.user_id, &holder.actor);
    let tx = ctx.db.begin().await?;
    users::lock_actor(&tx, actor).await?;
    if !of(ctx, &tx, user_id).await?.pending {
        let detail = "There is no open question of who made this account.";
        return Err(Error::conflict(detail).because(Reason::NoClaim));
    }
    let event = Event::new("user.claim_answered").with("mine", mine);
    event.record(ctx, &tx, actor).await?;
    let mut leaving = Vec::new();
    if mine {
        // As if they had signed in only now.
        let enter = "UPDATE web_sessions SET org_id =
              (SELECT org_id FROM memberships WHERE user_id = $1 ORDER BY created_at LIMIT 1)
            WHERE user_id = $1 AND org_id IS NULL AND revoked_at IS NULL";
        sql!(enter, user_id).execute(&tx).await?;
    } else {
        revocation::end_keys(ctx, &tx, actor, kinds::API_KEY, DISPUTED, user_id).await?;
        let shared = format!(
            "SELECT org_id FROM memberships
             WHERE user_id = $1 AND on_hold AND (shared_at_proof OR {HAS_OTHERS})"
        );
        // Their own single sign-on may make them a member again.
        let forget =
            format!("DELETE FROM sso_admissions WHERE user_id = $1 AND org_id IN ({shared})");
        sql!(forget, user_id).execute(&tx).await?;
        leaving = sql!(shared, user_id).all::<(String,)>(&tx).await?;
    }
    for statement in [
        "UPDATE memberships SET on_hold = false, shared_at_proof = false WHERE user_id = $1",
        "DELETE FROM disputed_keys WHERE user_id = $1",
    ] {
        sql!(statement, user_id).execute(&tx).await?;
    }
    for (org_id,) in leaving {
        removal::end_membership(ctx, &tx, actor, &org_id, user_id).await?;
    }
    tx.changed(Subject::User(user_id.to_owned()));
    tx.commit().await
}
