//! `last_used_at`, on its way from the recent uses to the credential's own row.

use outpass::testing::sweep;
use sqlx::{Connection, Executor, PgConnection};

use crate::support::*;

on_both_databases!(every_list_shows_the_last_use_before_and_after_it_settles);

/// Each list's times, by the credentials' ids.
async fn times_shown(lists: &[(&Client, String)]) -> Vec<(String, Value)> {
    let mut times = Vec::new();
    for (caller, path) in lists {
        for item in caller.get(path).await.items() {
            times.push((item.text("id"), item["last_used_at"].clone()));
        }
    }
    times
}

async fn every_list_shows_the_last_use_before_and_after_it_settles(engine: Engine) {
    let outpass = Outpass::start(engine, oauth::CONFIG).await;
    let ada = outpass.sign_up("ada").await;
    let org = ada.create_org("Acme").await;
    outpass.register_agent().await;
    let oauth = outpass.oauth_tokens(&ada, None).await;
    let issued = [
        outpass.personal_token(&ada, None).await,
        outpass.task_token(&ada, "task", None).await,
        outpass.extension_session(&ada).await,
        outpass.api_key(&org, "read").await,
    ];
    let lists = [
        (&*ada, "/v1/web-sessions".to_owned()),
        (&*ada, "/v1/personal-tokens".to_owned()),
        (&*ada, "/v1/extension-sessions".to_owned()),
        (&*ada, "/v1/oauth-grants".to_owned()),
        (&*ada, format!("/v1/orgs/{org}/api-keys")),
        (&outpass.service, "/v1/service-keys".to_owned()),
        (
            &outpass.service,
            format!("/v1/users/{}/credentials", ada.id),
        ),
    ];
    let mut before = times_shown(&lists).await;
    for _ in 0..2 {
        outpass.advance(2 * MINUTE).await;
        for credential in &issued {
            outpass.holder_of(credential).me().await.is(200);
        }
        outpass.at_resource(&oauth).await.is(200);
        times_shown(&lists).await;
        outpass.settle().await;
        let after = times_shown(&lists).await;
        assert_eq!(after.len(), 11);
        for ((id, then), (_, now)) in before.iter().zip(&after) {
            assert!(now.as_str() > then.as_str(), "{id}: {then}, then {now}");
        }
        before = after;
    }

    sweep(outpass.server.context()).await.unwrap();
    assert_eq!(outpass.count("recent_uses").await, 7, "all are in use");
    // Its time has no row to go to.
    outpass.sql("DELETE FROM api_keys", &[]).await;
    outpass.advance(HOUR + SECOND).await;
    sweep(outpass.server.context()).await.unwrap();
    assert_eq!(outpass.count("recent_uses").await, 0);
    let settled = times_shown(&lists[6..]).await;
    assert!(settled.len() >= 4 && settled.iter().all(|time| before.contains(time)));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_use_is_kept_for_later_while_its_row_is_locked() {
    let outpass = Outpass::start(Engine::Postgres, "").await;
    let ada = outpass.sign_up("ada").await;
    let token = outpass.personal_token(&ada, None).await;
    let url = outpass.database.direct_url().unwrap();
    let mut other = PgConnection::connect(&url).await.unwrap();
    let lock = "BEGIN; SET LOCAL outpass.acting_for = 'server';
        SELECT 1 FROM outpass.personal_tokens FOR UPDATE";
    other.execute(lock).await.unwrap();
    outpass.holder_of(&token).me().await.is(200);
    outpass.settle().await;
    outpass.advance(HOUR + SECOND).await;

    let waiting = "recent_uses WHERE kind = 'personal_token'";
    sweep(outpass.server.context()).await.unwrap();
    assert_eq!(outpass.count(waiting).await, 1);
    other.execute("COMMIT").await.unwrap();
    sweep(outpass.server.context()).await.unwrap();
    let used = "personal_tokens WHERE last_used_at IS NOT NULL";
    assert_eq!(
        (outpass.count(waiting).await, outpass.count(used).await),
        (0, 1)
    );
}
