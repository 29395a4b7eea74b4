use outpass::testing::deliver_events;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::*;

on_both_databases!(
    an_event_is_a_duplicate_only_once_the_app_has_accepted_it,
    a_signed_id_names_the_event_and_an_unsigned_one_does_not,
    many_at_once_on_two_nodes_run_once,
    a_slow_app_keeps_its_claim_and_a_provider_that_hangs_up_loses_nothing,
    an_app_that_never_answers_is_a_failure,
    an_app_that_hangs_up_after_a_failure_gets_the_next_event,
);

const EVENT: &[u8] = br#"{"id":"evt_1"}"#;

async fn an_event_is_a_duplicate_only_once_the_app_has_accepted_it(engine: Engine) {
    let scene = Scene::new(engine, "").await;
    for status in [500, 400, 307] {
        scene.app.answer(status);
        assert_eq!(
            scene
                .deliver("stripe", EVENT)
                .await
                .refused(503, "unavailable")["reason"],
            "app_refused"
        );
    }
    scene.app.answer(202);
    assert_eq!(outcome(&scene.deliver("stripe", EVENT).await), "delivered");
    scene.advance(29 * DAY).await;
    assert_eq!(outcome(&scene.deliver("stripe", EVENT).await), "duplicate");
    let calls = scene.app.calls();
    assert!(
        calls.len() == 4
            && calls
                .iter()
                .all(|(headers, _)| headers["webhook-id"] == calls[0].0["webhook-id"])
    );

    assert_eq!(
        scene.outcomes().await,
        [
            "app_refused",
            "app_refused",
            "app_refused",
            "delivered",
            "duplicate"
        ]
    );
    let failed = scene
        .service
        .get("/v1/webhook-deliveries?failed=true&source=stripe")
        .await
        .items();
    assert_eq!(
        failed
            .iter()
            .map(|item| &item["app_status"])
            .collect::<Vec<_>>(),
        [307, 400, 500]
    );
    assert!(
        failed[0]["event_id"] == "evt_1"
            && calls[0].0["webhook-id"] == failed[0].text("webhook_id")
    );
    assert!(
        scene
            .service
            .get("/v1/webhook-deliveries?source=github")
            .await
            .items()
            .is_empty()
    );
    scene
        .sign_up("ada")
        .await
        .get("/v1/webhook-deliveries")
        .await
        .refused(403, "forbidden");

    scene.advance(DAY).await;
    assert_eq!(outcome(&scene.deliver("stripe", EVENT).await), "delivered");
    scene.advance(31 * DAY).await;
    outpass::testing::sweep(scene.server.context())
        .await
        .unwrap();
    assert_eq!(
        [
            scene.count("webhook_events").await,
            scene.count("webhook_deliveries").await
        ],
        [0, 0]
    );
}

async fn a_signed_id_names_the_event_and_an_unsigned_one_does_not(engine: Engine) {
    let scene = Scene::new(engine, "").await;
    for (scheme, field) in [("stripe", "id"), ("slack", "event_id")] {
        for (id, attempt, expected) in [
            ("a", 1, "delivered"),
            ("a", 2, "duplicate"),
            ("b", 1, "delivered"),
        ] {
            let body = json!({ field: id, "attempt": attempt }).to_string();
            assert_eq!(
                outcome(&scene.deliver(scheme, body.as_bytes()).await),
                expected
            );
        }
    }
    for (id, expected) in [
        ("msg_a", "delivered"),
        ("msg_a", "duplicate"),
        ("msg_b", "delivered"),
    ] {
        let time = scene.unix_now().to_string();
        let signature = standard_signature(&scene.secrets[0], id, &time, EVENT);
        let provider = scene
            .anonymous()
            .header("webhook-id", id)
            .header("webhook-timestamp", &time);
        assert_eq!(
            outcome(
                &post(
                    &provider.header("webhook-signature", &signature),
                    "standard",
                    EVENT
                )
                .await
            ),
            expected
        );
    }
    for (scheme, header) in [
        ("github", "x-github-delivery"),
        ("shopify", "x-shopify-webhook-id"),
        ("hmac", "x-topic"),
    ] {
        for (id, body, expected) in [
            ("a", EVENT, "delivered"),
            ("b", EVENT, "duplicate"),
            ("a", b"{}", "delivered"),
        ] {
            assert_eq!(
                outcome(
                    &post(
                        &scene.provider(scheme, body).header(header, id),
                        scheme,
                        body
                    )
                    .await
                ),
                expected
            );
        }
    }
    assert_eq!(scene.app.calls().len(), 12);
}

async fn many_at_once_on_two_nodes_run_once(engine: Engine) {
    let scene = Scene::new(engine, "").await;
    let (provider, two) = (scene.provider("stripe", EVENT), scene.second_node().await);
    let providers = [provider.via(&two), provider];
    let replies = join_all((0..12).map(|turn| post(&providers[turn % 2], "stripe", EVENT))).await;
    assert_eq!(
        replies
            .iter()
            .filter(|reply| outcome(reply) == "delivered")
            .count(),
        1
    );
    assert_eq!(scene.app.calls().len(), 1);
}

async fn a_slow_app_keeps_its_claim_and_a_provider_that_hangs_up_loses_nothing(engine: Engine) {
    let scene = Scene::new(engine, "timeout = \"60s\"").await;
    let two = scene.second_node().await;
    scene.app.answer(None);
    tokio::select! {
        reply = scene.deliver("stripe", EVENT) => panic!("answered before the app did: {reply:?}"),
        () = scene.app.called(1) => {}
    }
    // This waits for longer than a lease that is not renewed would last.
    let retry = scene.provider("stripe", EVENT).via(&two);
    post(&retry, "stripe", EVENT).await.refused(409, "conflict");
    scene.app.answer(200);
    assert_eq!(outcome(&post(&retry, "stripe", EVENT).await), "duplicate");
    assert_eq!(scene.app.calls().len(), 1);
}

async fn an_app_that_never_answers_is_a_failure(engine: Engine) {
    let scene = Scene::new(engine, "timeout = \"1s\"").await;
    scene.app.answer(None);
    assert_eq!(
        scene
            .deliver("github", EVENT)
            .await
            .refused(503, "unavailable")["reason"],
        "app_unreachable"
    );
    assert_eq!(
        scene.service.get("/v1/webhook-deliveries").await.items()[0]["detail"],
        "no answer in time"
    );
    assert_eq!(scene.count("webhook_events").await, 0);
}

async fn an_app_that_hangs_up_after_a_failure_gets_the_next_event(engine: Engine) {
    let socket = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, secret) = (socket.local_addr().unwrap(), whsec());
    tokio::spawn(async move {
        for status in [500, 200, 500, 200] {
            let (mut stream, mut heard) = (socket.accept().await.unwrap().0, Vec::new());
            while !heard.ends_with(b"}") {
                assert!(stream.read_buf(&mut heard).await.unwrap() > 0);
            }
            let answer = format!("HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n");
            stream.write_all(answer.as_bytes()).await.unwrap();
            // The worst moment: as the next request arrives.
            tokio::spawn(async move { stream.read_u8().await });
        }
    });
    let config = format!(
        "[webhooks.github]\nscheme = \"github\"\nsecrets = [\"{secret}\"]\n\
         forward_to = \"http://{address}/\"\nforward_secret = \"{ours}\"\n\
         [events]\nurl = \"http://{address}/\"\nsecret = \"{ours}\"\n",
        ours = whsec()
    );
    let outpass = Outpass::start(engine, &config).await;
    let deliver = async |body: &'static [u8]| {
        let signature = format!("sha256={}", hex::encode(tag(secret.as_bytes(), "", body)));
        let github = outpass.anonymous();
        let github = github.header("x-hub-signature-256", &signature);
        post(&github, "github", body).await
    };
    deliver(EVENT).await.is(503);
    assert_eq!(outcome(&deliver(EVENT).await), "delivered");

    // The same after the app has failed on one of Outpass's own events.
    let ada = json!({ "id": "ada" });
    outpass.service.post("/v1/users", ada).await.is(201);
    while outpass.count("outbox WHERE last_error IS NULL").await > 0 {
        deliver_events(outpass.server.context()).await.unwrap();
    }
    assert_eq!(outcome(&deliver(b"{}").await), "delivered");
}
