//! What only PostgreSQL allows: transactions side by side, and nodes of two releases.

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};

use crate::support::*;

async fn connect(outpass: &Outpass, settings: &'static str) -> PgConnection {
    let url = outpass.database.direct_url().unwrap();
    let mut connection = PgConnection::connect(&url).await.unwrap();
    connection.execute(settings).await.unwrap();
    connection
}

/// A change to `id` that stops just before it commits, until `gate` lets go of the lock `number`.
async fn hold_up(gate: &mut PgConnection, id: &str, number: usize) {
    let statements = format!(
        "SELECT pg_advisory_lock({number});
         CREATE CONSTRAINT TRIGGER wait_{number} AFTER INSERT ON outpass.change_log INITIALLY DEFERRED
         FOR EACH ROW WHEN (NEW.subjects LIKE '%{id}%') EXECUTE FUNCTION outpass.wait_for('{number}')"
    );
    gate.execute(AssertSqlSafe(statements)).await.unwrap();
}

const WAIT_FOR: &str = "CREATE FUNCTION outpass.wait_for() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN PERFORM pg_advisory_xact_lock(TG_ARGV[0]::bigint); RETURN NULL; END $$";
const WAITING: &str = "pg_locks WHERE locktype = 'advisory' AND NOT granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_change_is_skipped_when_transactions_commit_out_of_order_or_stay_open() {
    let one = Outpass::start(Engine::Postgres, "").await;
    let two = one.second_node().await;
    let mut gate = connect(&one, WAIT_FOR).await;
    let mut tokens = Vec::new();
    for (number, name) in ["ada", "bo", "cy", "di", "ed"].into_iter().enumerate() {
        let token = one.personal_token(&one.sign_up(name).await, None).await;
        hold_up(&mut gate, &token.text("id"), number).await;
        tokens.push(token);
    }
    two.settle().await;
    let refused = async || {
        two.settle().await;
        let answers = join_all(tokens.iter().map(async |it| two.holder_of(it).me().await)).await;
        let refused = answers.iter().map(|answer| answer.status == 401);
        refused.collect::<Vec<_>>()
    };
    let mut expected = vec![false; tokens.len()];
    assert_eq!(refused().await, expected);

    let mut revocations = Vec::new();
    for token in &tokens {
        let (service, id) = (one.service.clone(), token.text("id"));
        let revoke = async move { service.delete(&format!("/v1/credentials/{id}")).await };
        revocations.push(Some(tokio::spawn(revoke)));
        while (two.count(WAITING).await as usize) < revocations.len() {
            assert!(!revocations.iter().flatten().any(|it| it.is_finished()));
        }
    }
    // The first to begin stays open while all the others commit.
    for number in [4, 1, 3, 2, 0] {
        let unlock = format!("SELECT pg_advisory_unlock({number})");
        gate.execute(AssertSqlSafe(unlock)).await.unwrap();
        revocations[number].take().unwrap().await.unwrap().is(204);
        expected[number] = true;
        assert_eq!(refused().await, expected, "after {number}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_renewal_that_cannot_commit_and_a_row_that_is_locked_hold_up_no_other_renewal() {
    let outpass = Outpass::start(Engine::Postgres, "").await;
    let ada = outpass.sign_up("ada").await;
    let slow = outpass.extension_session(&ada).await;
    let mut token = outpass.extension_session(&ada).await.text("token");
    let mut gate = connect(&outpass, WAIT_FOR).await;
    hold_up(&mut gate, &slow.text("id"), 0).await;
    let slow = slow.text("token");

    let is_held = async || while outpass.count(WAITING).await == 0 {};
    let retry = async {
        is_held().await;
        outpass.renew(&slow).await
    };
    let others = async {
        is_held().await;
        for _ in 0..3 {
            token = outpass.renew(&token).await.is(200).text("token");
        }
        assert_eq!(outpass.count(WAITING).await, 1);
        gate.execute("SELECT pg_advisory_unlock(0)").await.unwrap();
    };
    let (first, retry, ()) = tokio::join!(outpass.renew(&slow), retry, others);
    assert_eq!(first.is(200)["token"], retry.is(200)["token"]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_stop_in_the_middle_of_writing_last_uses_loses_none() {
    let outpass = Outpass::start(Engine::Postgres, "").await;
    let ada = outpass.sign_up("ada").await;
    let token = outpass.personal_token(&ada, None).await;
    let mut gate = connect(&outpass, WAIT_FOR).await;
    let hold = "SELECT pg_advisory_lock(0); SET outpass.acting_for = 'server';
        CREATE TRIGGER wait AFTER INSERT ON outpass.recent_uses
        FOR EACH ROW WHEN (NEW.kind = 'personal_token') EXECUTE FUNCTION outpass.wait_for('0')";
    gate.execute(hold).await.unwrap();
    outpass.holder_of(&token).me().await.is(200);
    while outpass.count(WAITING).await == 0 {}

    let let_go = gate.execute("SELECT pg_sleep(0.5); SELECT pg_advisory_unlock(0)");
    tokio::join!(outpass.server.stop(), let_go).1.unwrap();
    let used = "SELECT 1 FROM outpass.recent_uses WHERE kind = 'personal_token'";
    assert_eq!(gate.fetch_all(used).await.unwrap().len(), 1);
}

/// `scripts/check-upgrade` shows the same with that release's own binary.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_node_of_the_first_release_finds_no_log_to_trust_and_writes_nothing() {
    let outpass = Outpass::start(Engine::Postgres, "").await;
    let ada = outpass.sign_up("ada").await;
    ada.post("/v1/signout", json!({})).await.is(204);
    let mut old_node = connect(
        &outpass,
        "SET search_path = outpass; SET outpass.acting_for = 'server';
         SET idle_in_transaction_session_timeout = '10s'",
    )
    .await;
    let log = old_node.fetch_all("SELECT position, subjects FROM changes");
    assert!(log.await.unwrap().is_empty());
    let users = old_node.fetch_all("SELECT id FROM users").await;
    assert_eq!(users.unwrap().len(), 1);
    for write in [
        "UPDATE users SET password_hash = ''",
        "INSERT INTO web_sessions SELECT * FROM web_sessions",
        "DELETE FROM personal_tokens",
    ] {
        let error = old_node.execute(write).await.unwrap_err().to_string();
        assert!(error.contains("upgrade it"), "{write}: {error}");
    }
}
