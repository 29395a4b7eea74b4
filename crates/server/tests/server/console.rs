use crate::support::*;

on_both_databases!(
    the_overview_counts_sign_ins_sessions_and_refusals,
    a_search_finds_people_organizations_and_credentials,
    a_pasted_token_gives_what_the_command_gives,
);

async fn with_operator(engine: Engine, config: &str) -> (Outpass, Person) {
    let outpass = Outpass::start(engine, config).await;
    let operator = outpass.sign_up("operator").await;
    let path = format!("/v1/users/{}", operator.id);
    outpass
        .service
        .patch(&path, json!({ "operator": true }))
        .await
        .is(200);
    (outpass, operator)
}

fn between<'a>(page: &'a str, marks: &[&str], end: &str) -> &'a str {
    let rest = marks
        .iter()
        .fold(page, |rest, mark| rest.split_once(mark).unwrap().1);
    rest.split_once(end).unwrap().0
}

async fn the_overview_counts_sign_ins_sessions_and_refusals(engine: Engine) {
    let (outpass, operator) = with_operator(engine, "").await;
    let other_node = outpass.second_node().await;
    let ada = outpass.sign_up("ada").await;
    outpass
        .sign_in(&ada)
        .await
        .post("/v1/signout", json!({}))
        .await
        .is(204);
    let guess = json!({ "email": ada.email, "password": secret() });
    outpass
        .browser()
        .post("/v1/signin/password", guess)
        .await
        .is(401);
    for node in [&outpass, &other_node, &other_node] {
        node.bearer(&secret()).verify("GET /api").await.is(401);
    }
    other_node.settle().await;

    let page = operator.get("/admin").await.text;
    let series = |name: &str| between(&page, &[&format!("{name} <strong>")], "<");
    let bar = |key: &str| between(&page, &[&format!("data-key=\"{key}\""), "<td>"], "<");
    assert_eq!((series("Succeeded"), series("Failed")), ("3", "1"));
    assert_eq!((bar("web_session"), bar("api_key")), ("2", "0"));
    assert_eq!((bar("invalid_token"), bar("wrong_password")), ("3", "1"));

    outpass.settle().await;
    outpass.advance(31 * DAY).await;
    let page = outpass.sign_in(&operator).await.get("/admin").await.text;
    assert_eq!(between(&page, &["Succeeded <strong>"], "<"), "1");
    assert!(!page.contains("data-key=\"invalid_token\""));
}

async fn a_search_finds_people_organizations_and_credentials(engine: Engine) {
    let (outpass, operator) = with_operator(engine, "").await;
    for number in 0..60 {
        let user = json!({ "id": format!("u{number:02}"), "email": format!("{number}@lace.example"), "name": format!("Ada {number}") });
        outpass.service.post("/v1/users", user).await.is(201);
    }
    for org in [
        json!({ "id": "o1", "name": "100% Lace", "user_id": "u07" }),
        json!({ "id": "o2", "name": "1000 Oaks Édition Ülm" }),
    ] {
        outpass.service.post("/v1/orgs", org).await.is(201);
    }
    let key = outpass.api_key("o1", "read").await.text("id");
    let listed = async |path: &str| {
        let page = operator.get(path).await.text;
        let rows = page.split("<li data-").skip(1);
        rows.map(|row| between(row, &["\""], "\"").to_owned())
            .collect::<Vec<_>>()
    };
    for (search, found) in [
        ("u07", "u07"),
        ("+7@LACE.example", "u07"),
        ("ada+42", "u42"),
        ("0%25+lace", "o1"),
        ("o2", "o2"),
        ("%C3%A9dition+%C3%BClm", "o2"),
        (&key, &key),
    ] {
        assert_eq!(
            listed(&format!("/admin?search={search}")).await,
            [found],
            "{search}"
        );
    }
    assert!(listed("/admin?search=_").await.is_empty());
    assert_eq!(listed("/admin/users?search=lace").await.len(), 50);
    assert_eq!(
        listed("/admin/users?search=lace&cursor=u10").await.len(),
        10
    );
    assert_eq!(listed("/admin/orgs?without_owner=true").await, ["o2"]);
    assert_eq!(
        listed("/admin/users/u07").await,
        ["o1", "member.added", "user.created"]
    );
    assert_eq!(
        listed("/admin/orgs/o1").await,
        [&key, "u07", "api_key.issued", "member.added", "org.created"]
    );
}

async fn a_pasted_token_gives_what_the_command_gives(engine: Engine) {
    let (outpass, operator) = with_operator(engine, "[api_keys]\nmonthly_quota = 1").await;
    let org = operator.create_org("Acme").await;
    let (live, revoked) = (
        outpass.api_key(&org, "read").await,
        outpass.personal_token(&operator, None).await,
    );
    operator
        .delete(&format!("/v1/credentials/{}", revoked.text("id")))
        .await
        .is(204);
    for token in [live.text("token"), revoked.text("token"), secret()] {
        let question = json!({ "token": format!("Authorization: Bearer {token}\n"), "method": "DELETE", "path": "/api" });
        let reply = operator.post("/v1/explain", question).await;
        let facts = reply.is(200)["facts"].as_array().unwrap().clone();
        let lines: String = facts
            .iter()
            .map(|fact| format!("{:8} {}\n", fact.text("label"), fact.text("value")))
            .collect();
        let printed = outpass
            .cli_with_input("explain --method DELETE --path /api", &token)
            .await;
        assert!(lines.contains("refused with") && !reply.text.contains(&token));
        assert_eq!(lines, printed.stdout);
    }
    assert_eq!(
        outpass.count("key_usage").await
            + outpass.count("recent_uses WHERE kind = 'api_key'").await,
        0
    );
}
