use outpass::testing::{Query, Tenant, sweep};

use crate::support::*;

on_both_databases!(
    commands_find_disable_revoke_and_delete,
    explain_says_what_a_token_is_and_why_a_request_passes,
    the_trail_shows_each_their_own_and_never_changes,
    a_new_password_from_the_backend_ends_sessions,
    the_sweep_removes_only_what_no_longer_matters,
);

const HOSTILE: &str = "<img onerror=alert(1)>\r\n\u{1b}[2Jforged";

async fn commands_find_disable_revoke_and_delete(engine: Engine) {
    let outpass = Outpass::start(engine, "").await;
    let (ada, bo) = (outpass.sign_up("ada").await, outpass.sign_up("bo").await);
    outpass
        .service
        .patch(&format!("/v1/users/{}", ada.id), json!({ "name": HOSTILE }))
        .await
        .is(200);
    let tokens = [
        outpass.personal_token(&ada, None).await,
        outpass.task_token(&ada, "t1", None).await,
    ];
    let [personal, task] = tokens.each_ref().map(|issued| outpass.holder_of(issued));

    let table = outpass.cli("user find ADA@").await;
    assert!(table.ok().lines().count() == 2 && !table.stdout.contains(['\r', '\u{1b}']));
    assert_eq!(
        outpass.cli("user find FORGED --json").await.json()["items"][0]["name"],
        HOSTILE
    );
    assert_eq!(
        outpass.cli("user find % --json").await.json()["items"],
        json!([])
    );

    personal.me().await.is(200);
    outpass.cli("user disable Ada@Example.com").await.ok();
    personal.me().await.refused(401, "token_revoked");
    outpass
        .anonymous()
        .post("/v1/signin/password", ada.credentials())
        .await
        .is(401);
    outpass.cli(&format!("user enable {}", ada.id)).await.ok();
    personal.me().await.is(200);

    assert_eq!(
        outpass
            .cli("credential list ada@example.com --json")
            .await
            .json()["items"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
    outpass
        .cli(&format!("credential revoke {}", tokens[0].text("id")))
        .await
        .ok();
    personal.me().await.refused(401, "token_revoked");
    task.me().await.is(200);
    outpass
        .cli("credential revoke-all ada@example.com")
        .await
        .ok();
    task.me().await.refused(401, "token_revoked");
    ada.me().await.refused(401, "token_revoked");

    bo.me().await.is(200);
    outpass.cli("user delete bo@example.com").await.ok();
    bo.me().await.is(401);
    outpass
        .cli("user delete bo@example.com")
        .await
        .failed("no user has");

    let key = outpass.bearer(outpass.cli("service-key create --name backend").await.ok());
    let id = key.me().await.is(200).text("credential_id");
    outpass.cli(&format!("service-key revoke {id}")).await.ok();
    key.me().await.refused(401, "token_revoked");
}

async fn explain_says_what_a_token_is_and_why_a_request_passes(engine: Engine) {
    let outpass = Outpass::start(
        engine,
        r#"routes = [{ path = "/api/t/{task}", allow = ["task_token"] }]"#,
    )
    .await;
    let ada = outpass.sign_up("ada").await;
    let issued = outpass.task_token(&ada, "t1", None).await;
    let token = issued.text("token");
    let explain = async |token: &str, arguments: &str| {
        let ran = outpass
            .cli_with_input(
                &format!("explain {arguments}"),
                format!("Bearer {token}\r\n"),
            )
            .await;
        assert!(!ran.stdout.contains(token));
        ran
    };
    let passes = explain(&token, "--method post --path /api/t/t1").await;
    for words in [
        "task_token",
        &ada.email,
        "POST /api/t/t1 passes by the rule for /api/t/{task}",
    ] {
        assert!(passes.ok().contains(words), "{}", passes.stdout);
    }
    let refused = explain(&token, "--path /api/t/t2 --json").await;
    assert_eq!(
        (refused.code, &refused.json()["refusal"]["code"]),
        (1, &json!("forbidden"))
    );
    assert_eq!(
        outpass.count("recent_uses WHERE kind = 'task_token'").await,
        0
    );

    let others = [
        (token, "task_token"),
        (
            outpass.extension_session(&ada).await.text("token"),
            "extension_session",
        ),
    ];
    let others = others
        .into_iter()
        .chain([(ada.cookie("outpass_session").unwrap(), "web_session")]);
    outpass
        .cli("credential revoke-all ada@example.com")
        .await
        .ok();
    for (token, kind) in others {
        let dead = explain(&token, "--json").await.json();
        assert_eq!(
            [
                &dead["credential"]["kind"],
                &dead["user"]["id"],
                &dead["refusal"]["code"]
            ],
            [kind, &ada.id, "token_revoked"]
        );
    }
    assert!(
        explain(&secret(), "")
            .await
            .stdout
            .contains("invalid_token")
    );
}

async fn the_trail_shows_each_their_own_and_never_changes(engine: Engine) {
    let outpass = Outpass::start(engine, "").await;
    let (ada, bo, wrong) = (
        outpass.sign_up("ada").await,
        outpass.sign_up("bo").await,
        secret(),
    );
    outpass
        .anonymous()
        .post(
            "/v1/signin/password",
            json!({ "email": bo.email, "password": wrong }),
        )
        .await
        .is(401);
    let org = ada.create_org("Acme").await;
    outpass.join(&org, &bo, "member").await;
    let token = outpass.personal_token(&bo, Some(&org)).await;
    bo.delete(&format!("/v1/personal-tokens/{}", token.text("id")))
        .await
        .is(204);

    let actions = |reply: &Reply| {
        reply
            .items()
            .iter()
            .rev()
            .map(|event| event.text("action"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let own = bo.get("/v1/audit-events").await;
    assert_eq!(
        actions(&own),
        "user.created signin.succeeded signin.failed member.added personal_token.issued personal_token.revoked"
    );
    assert_eq!(
        [&own.items()[0]["address"], &own.items()[2]["address"]],
        [&json!("127.0.0.1"), &Value::Null]
    );
    let of_org = ada.get(&format!("/v1/orgs/{org}/audit-events")).await;
    assert_eq!(
        actions(&of_org),
        "org.created member.added member.added personal_token.issued personal_token.revoked"
    );
    assert_eq!(of_org.items()[0]["actor_email"], bo.email);

    let whole = outpass.cli("audit --json").await.stdout;
    assert!(
        whole.contains("signin.failed")
            && ![&wrong, &bo.password, &token.text("token")]
                .iter()
                .any(|s| whole.contains(*s))
    );
    let rewrite = Query::new("UPDATE audit_events SET action = 'x'", Vec::new());
    assert!(
        rewrite
            .execute(&outpass.server.context().db)
            .await
            .unwrap_err()
            .to_string()
            .contains("append-only")
    );
}

async fn a_new_password_from_the_backend_ends_sessions(engine: Engine) {
    let outpass = Outpass::start(engine, "").await;
    let (ada, bo, password) = (
        outpass.sign_up("ada").await,
        outpass.sign_up("bo").await,
        secret(),
    );
    let path = format!("/v1/users/{}", ada.id);
    outpass
        .service
        .patch(&path, json!({ "email": bo.email, "password": password }))
        .await
        .refused(409, "conflict");
    ada.me().await.is(200);
    outpass
        .service
        .patch(&path, json!({ "password": password }))
        .await
        .is(200);
    ada.me().await.refused(401, "token_revoked");
    outpass
        .anonymous()
        .post("/v1/signin/password", ada.credentials())
        .await
        .is(401);
    outpass
        .anonymous()
        .post(
            "/v1/signin/password",
            json!({ "email": ada.email, "password": password }),
        )
        .await
        .is(200);
}

async fn the_sweep_removes_only_what_no_longer_matters(engine: Engine) {
    let outpass = Outpass::start(engine, "[audit]\nretention = \"40d\"").await;
    let ada = outpass.sign_up("ada").await;
    outpass
        .extension_session(&outpass.sign_in(&ada).await)
        .await;
    outpass.task_token(&ada, "t1", None).await;
    let (personal, mut extension) = (
        outpass.personal_token(&ada, None).await,
        outpass.extension_session(&ada).await,
    );
    let many = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1200)
        INSERT INTO audit_events (id, created_at, action, actor_kind, details)
        SELECT 'n' || i, created_at, 'old', 'cli', '{}' FROM n, users";
    outpass.sql(many, &[]).await;
    for _ in 0..4 {
        outpass.advance(25 * DAY).await;
        extension = outpass.renew(&extension.text("token")).await.is(200);
        sweep(outpass.server.context()).await.unwrap();
    }
    let tables = [
        "web_sessions",
        "extension_sessions",
        "personal_tokens",
        "task_tokens",
        "throttles",
        "audit_events",
    ];
    assert_eq!(
        join_all(tables.map(|table| outpass.count(table))).await,
        [1, 1, 1, 0, 0, 0]
    );
    outpass.holder_of(&personal).me().await.is(200);
    outpass.holder_of(&extension).me().await.is(200);
}

#[tokio::test(flavor = "multi_thread")]
async fn postgres_hides_other_tenants_from_a_query_without_its_predicate() {
    let outpass = Outpass::start(Engine::Postgres, "").await;
    let mut tenants = Vec::new();
    for name in ["ada", "bo"] {
        let person = outpass.sign_up(name).await;
        let org = person.create_org(name).await;
        outpass.personal_token(&person, None).await;
        outpass.extension_session(&person).await;
        outpass.api_key(&org, "read").await;
        tenants.push((person, org));
    }
    let (db, (ada, org)) = (&outpass.server.context().db, &tenants[0]);
    for (tenant, rows, own) in [
        (
            Tenant::User(&ada.id),
            "user_id FROM personal_tokens",
            Some(&ada.id),
        ),
        (
            Tenant::User(&ada.id),
            "user_id FROM extension_sessions",
            Some(&ada.id),
        ),
        (
            Tenant::User(&ada.id),
            "user_id FROM web_sessions",
            Some(&ada.id),
        ),
        (
            Tenant::User(&ada.id),
            "user_id FROM audit_events",
            Some(&ada.id),
        ),
        (Tenant::User(&ada.id), "id FROM organizations", Some(org)),
        (Tenant::User(&ada.id), "id FROM keys", None),
        (Tenant::Org(org), "org_id FROM api_keys", Some(org)),
        (Tenant::Org(org), "id FROM users", Some(&ada.id)),
        (Tenant::Org(org), "id FROM service_keys", None),
    ] {
        let seen: Vec<(String,)> = Query::new(format!("SELECT DISTINCT {rows}"), Vec::new())
            .all(&db.for_tenant(tenant))
            .await
            .unwrap();
        assert_eq!(
            seen.iter().map(|(id,)| id).collect::<Vec<_>>(),
            Vec::from_iter(own),
            "{rows}"
        );
    }
    // As on a connection from a pooler that has dropped our settings.
    let tx = db.begin().await.unwrap();
    Query::new("SET LOCAL outpass.acting_for = ''", Vec::new())
        .execute(&tx)
        .await
        .unwrap();
    let lost = Query::new("SELECT id FROM users", Vec::new())
        .all::<(String,)>(&tx)
        .await;
    assert_eq!(lost.unwrap_err().code.status(), 503);

    let revoke_all = Query::new("UPDATE personal_tokens SET revoked_at = now()", Vec::new());
    assert_eq!(
        revoke_all
            .execute(&db.for_tenant(Tenant::User(&ada.id)))
            .await
            .unwrap(),
        1
    );
}
