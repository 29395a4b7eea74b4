use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::{Jwk, ThumbprintHash};
use jsonwebtoken::{Algorithm, EncodingKey, Header};

use crate::support::*;

on_both_databases!(
    one_token_has_two_clocks,
    parallel_and_late_retries_get_the_same_successor,
    a_predecessor_opens_the_api_for_a_minute_within_its_own_expiry,
    renewing_with_an_old_token_ends_the_session_and_calling_does_not,
    a_damaged_token_harms_nothing,
    a_token_from_after_the_last_backup_still_renews,
    a_session_revokes_only_itself,
    a_backend_hands_off_its_own_sessions,
    removing_an_extension_ends_its_sessions,
    a_bound_session_renews_only_with_a_fresh_proof_of_its_key,
    an_extension_can_require_a_key,
    renewals_that_share_a_transaction_each_get_their_own_answer,
);

async fn signed_in(engine: Engine) -> (Outpass, Person, String) {
    let outpass = Outpass::start(engine, "").await;
    let ada = outpass.sign_up("ada").await;
    let token = outpass.extension_session(&ada).await.text("token");
    (outpass, ada, token)
}

async fn one_token_has_two_clocks(engine: Engine) {
    let (outpass, ada, token) = signed_in(engine).await;
    assert!(token.starts_with("outx_") && token.len() == 48);
    let me = outpass.bearer(&token).me().await.is(200);
    assert_eq!(
        [&me["kind"], &me["user_id"]],
        ["extension_session", &ada.id]
    );

    outpass.advance(HOUR).await;
    outpass
        .bearer(&token)
        .me()
        .await
        .refused(401, "token_expired");
    outpass.advance(29 * DAY).await;
    let renewed = outpass.renew(&token).await.is(200);
    assert_eq!(
        [&renewed["expires_in"], &renewed["renewable_for"]],
        [3600, 30 * 86_400]
    );
    assert_eq!(
        outpass.holder_of(&renewed).me().await.is(200)["credential_id"],
        me["credential_id"]
    );

    outpass.advance(30 * DAY).await;
    outpass
        .renew(&renewed.text("token"))
        .await
        .refused(401, "token_expired");
}

async fn parallel_and_late_retries_get_the_same_successor(engine: Engine) {
    let (one, _, token) = signed_in(engine).await;
    let two = one.second_node().await;
    let replies = join_all((0..16).map(|turn| [&one, &two][turn % 2].renew(&token))).await;
    let successor = replies[0].is(200).text("token");
    assert!(
        successor != token
            && replies
                .iter()
                .all(|reply| reply.is(200)["token"] == successor)
    );

    // Every reply was lost, and the retry comes a day later.
    one.advance(DAY).await;
    let retried = two.renew(&token).await.is(200);
    assert_eq!(
        (retried.text("token"), &retried["expires_in"]),
        (successor, &json!(3600))
    );
    one.holder_of(&retried).me().await.is(200);
    one.bearer(&token).me().await.refused(401, "token_expired");
}

async fn a_predecessor_opens_the_api_for_a_minute_within_its_own_expiry(engine: Engine) {
    let (outpass, _, first) = signed_in(engine).await;
    outpass.bearer(&first).me().await.is(200);
    let second = outpass.renew(&first).await.is(200).text("token");
    outpass.advance(40 * SECOND).await;
    outpass.bearer(&first).me().await.is(200);
    outpass.renew(&first).await.is(200);
    outpass.advance(20 * SECOND).await;
    outpass
        .bearer(&first)
        .me()
        .await
        .refused(401, "token_expired");

    outpass.advance(HOUR - 40 * SECOND).await;
    outpass.renew(&second).await.is(200);
    outpass.bearer(&second).me().await.is(200);
    outpass.advance(21 * SECOND).await;
    outpass
        .bearer(&second)
        .me()
        .await
        .refused(401, "token_expired");
}

async fn renewing_with_an_old_token_ends_the_session_and_calling_does_not(engine: Engine) {
    let (outpass, ada, first) = signed_in(engine).await;
    let second = outpass.renew(&first).await.is(200).text("token");
    outpass.bearer(&second).me().await.is(200);
    assert_eq!(
        outpass.renew(&first).await.is(200)["token"],
        second,
        "a used successor under a minute old"
    );
    outpass.advance(MINUTE).await;
    outpass.bearer(&first).me().await.is(401);
    outpass.bearer(&second).me().await.is(200);
    outpass.renew(&first).await.refused(401, "token_revoked");
    outpass
        .bearer(&second)
        .me()
        .await
        .refused(401, "token_revoked");

    let mut tokens = vec![outpass.extension_session(&ada).await.text("token")];
    for turn in 0..2 {
        tokens.push(outpass.renew(&tokens[turn]).await.is(200).text("token"));
    }
    outpass.bearer(&tokens[0]).me().await.is(401);
    outpass.bearer(&tokens[2]).me().await.is(200);
    outpass
        .renew(&tokens[0])
        .await
        .refused(401, "token_revoked");
    outpass
        .renew(&tokens[2])
        .await
        .refused(401, "token_revoked");
    ada.me().await.is(200);
}

async fn a_damaged_token_harms_nothing(engine: Engine) {
    let (outpass, ada, token) = signed_in(engine).await;
    let flip = |at: usize| {
        format!(
            "{}{}{}",
            &token[..at],
            if &token[at..=at] == "A" { "E" } else { "A" },
            &token[at + 1..]
        )
    };
    let other_kind = ada
        .cookie("outpass_refresh")
        .unwrap()
        .replace("outr_", "outx_");
    for damaged in [flip(6), flip(47), token[..40].to_owned(), other_kind] {
        outpass.renew(&damaged).await.refused(401, "invalid_token");
        outpass
            .bearer(&damaged)
            .me()
            .await
            .refused(401, "invalid_token");
    }
    outpass.renew(&token).await.is(200);
}

async fn a_token_from_after_the_last_backup_still_renews(engine: Engine) {
    let (outpass, _, first) = signed_in(engine).await;
    let second = outpass.renew(&first).await.is(200).text("token");
    outpass
        .sql("UPDATE extension_sessions SET generation = 0", &[])
        .await;
    let third = outpass.renew(&second).await.is(200);
    assert_ne!(third["token"], second);
    outpass.holder_of(&third).me().await.is(200);
}

async fn a_session_revokes_only_itself(engine: Engine) {
    let (outpass, ada, token) = signed_in(engine).await;
    let (other, bo) = (
        outpass.extension_session(&ada).await,
        outpass.sign_up("bo").await,
    );
    let path = format!("/v1/extension-sessions/{}", other.text("id"));
    outpass
        .bearer(&token)
        .delete(&path)
        .await
        .refused(403, "forbidden");
    bo.delete(&path).await.refused(404, "not_found");
    assert!(bo.get("/v1/extension-sessions").await.items().is_empty());

    outpass.holder_of(&other).delete(&path).await.is(204);
    outpass
        .holder_of(&other)
        .me()
        .await
        .refused(401, "token_revoked");
    assert_eq!(ada.get("/v1/extension-sessions").await.items().len(), 1);
}

async fn a_backend_hands_off_its_own_sessions(engine: Engine) {
    let outpass = Outpass::start(engine, "").await;
    outpass.register_extension().await;
    outpass
        .service
        .post("/v1/users", json!({ "id": "42" }))
        .await
        .is(201);
    let hand_off = async |parent_ref: &str| {
        let body = json!({ "extension": "notes", "user_id": "42", "parent_ref": parent_ref });
        let extension = outpass.holder_of(
            &outpass
                .service
                .post("/v1/extension-sessions", body)
                .await
                .is(201),
        );
        assert_eq!(extension.me().await.is(200)["user_id"], "42");
        extension
    };
    let (laptop, desktop) = (hand_off("laptop").await, hand_off("desktop").await);
    outpass
        .service
        .post(
            "/v1/signout",
            json!({ "user_id": "42", "parent_ref": "laptop" }),
        )
        .await
        .is(204);
    laptop.me().await.refused(401, "token_revoked");
    desktop.me().await.is(200);
    outpass
        .service
        .post("/v1/signout", json!({ "user_id": "42" }))
        .await
        .is(204);
    desktop.me().await.refused(401, "token_revoked");

    let ada = outpass.sign_up("ada").await;
    ada.post(
        "/v1/extension-sessions",
        json!({ "extension": "notes", "user_id": "42" }),
    )
    .await
    .refused(403, "forbidden");
    ada.post("/v1/signout", json!({ "user_id": "42" }))
        .await
        .refused(403, "forbidden");
}

async fn removing_an_extension_ends_its_sessions(engine: Engine) {
    let (outpass, ada, token) = signed_in(engine).await;
    outpass.bearer(&token).me().await.is(200);
    outpass.service.delete("/v1/extensions/notes").await.is(204);
    outpass.bearer(&token).me().await.is(401);
    ada.post("/v1/extension-sessions", json!({ "extension": "notes" }))
        .await
        .refused(404, "not_found");
}

struct ProofKey(EncodingKey, Jwk);

impl ProofKey {
    fn new() -> Self {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        let key = EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref());
        let public = Jwk::from_encoding_key(&key, Algorithm::ES256).unwrap();
        Self(key, public)
    }

    fn thumbprint(&self) -> String {
        self.1.thumbprint(ThumbprintHash::SHA256).unwrap()
    }

    /// Its `iat` is decades off, which must not matter.
    fn prove(&self, outpass: &Outpass, token: &str, changes: Value) -> String {
        let ath = URL_SAFE_NO_PAD.encode(digest(&SHA256, token.as_bytes()));
        let htu = outpass.origin() + "/v1/extension-sessions/refresh";
        let mut claims =
            json!({ "jti": secret(), "htm": "POST", "htu": htu, "iat": 1, "ath": ath });
        claims
            .as_object_mut()
            .unwrap()
            .extend(changes.as_object().unwrap().clone());
        let header = Header {
            typ: Some("dpop+jwt".into()),
            jwk: Some(self.1.clone()),
            ..Header::new(Algorithm::ES256)
        };
        jsonwebtoken::encode(&header, &claims, &self.0).unwrap()
    }
}

async fn renew_bound(outpass: &Outpass, token: &str, proof: &str) -> Reply {
    let client = outpass
        .anonymous()
        .header("authorization", &format!("DPoP {token}"))
        .header("dpop", proof);
    client
        .send("POST", "/v1/extension-sessions/refresh", "")
        .await
}

async fn a_bound_session_renews_only_with_a_fresh_proof_of_its_key(engine: Engine) {
    let (one, ada, _) = signed_in(engine).await;
    let (two, key) = (one.second_node().await, ProofKey::new());
    let body = json!({ "extension": "notes", "key_thumbprint": key.thumbprint() });
    let token = ada
        .post("/v1/extension-sessions", body)
        .await
        .is(201)
        .text("token");
    let fresh_nonce = async || {
        let challenge = renew_bound(&one, &token, &key.prove(&one, &token, json!({}))).await;
        challenge.refused(400, "use_dpop_nonce");
        challenge.header("dpop-nonce").to_owned()
    };
    let nonce = fresh_nonce().await;

    one.renew(&token).await.refused(400, "invalid_dpop_proof");
    let forged = ProofKey(ProofKey::new().0, key.1.clone());
    for proof in [
        "nonsense".to_owned(),
        ProofKey::new().prove(&one, &token, json!({ "nonce": nonce })),
        forged.prove(&one, &token, json!({ "nonce": nonce })),
        key.prove(&one, "another token", json!({ "nonce": nonce })),
        key.prove(&one, &token, json!({ "nonce": nonce, "htm": "GET" })),
        key.prove(
            &one,
            &token,
            json!({ "nonce": nonce, "htu": "https://elsewhere.example/v1/extension-sessions/refresh" }),
        ),
    ] {
        renew_bound(&one, &token, &proof).await.refused(400, "invalid_dpop_proof");
    }
    assert_eq!(
        one.count("extension_sessions WHERE generation > 0 OR revoked_at IS NOT NULL")
            .await,
        0
    );

    let proof = key.prove(&one, &token, json!({ "nonce": nonce }));
    let replies =
        join_all((0..8).map(|turn| renew_bound([&one, &two][turn % 2], &token, &proof))).await;
    let accepted: Vec<_> = replies.iter().filter(|reply| reply.status == 200).collect();
    assert_eq!(accepted.len(), 1);
    one.holder_of(&accepted[0].json).me().await.is(200);

    // With the key, the predecessor is a retry however late it comes. Without, it ends nothing.
    one.advance(DAY).await;
    one.renew(&token).await.refused(400, "invalid_dpop_proof");
    renew_bound(
        &one,
        &token,
        &key.prove(&one, &token, json!({ "nonce": nonce })),
    )
    .await
    .refused(400, "use_dpop_nonce");
    let retry = key.prove(&one, &token, json!({ "nonce": fresh_nonce().await }));
    assert_eq!(
        renew_bound(&two, &token, &retry).await.is(200)["token"],
        accepted[0].json["token"]
    );
}

async fn an_extension_can_require_a_key(engine: Engine) {
    let (outpass, ada, _) = signed_in(engine).await;
    outpass
        .service
        .patch("/v1/extensions/notes", json!({ "require_key": true }))
        .await
        .is(200);
    let ask = async |key: Value| {
        ada.post(
            "/v1/extension-sessions",
            json!({ "extension": "notes", "key_thumbprint": key }),
        )
        .await
    };
    assert_eq!(
        ask(Value::Null).await.refused(400, "invalid_request")["reason"],
        "key_required"
    );
    ask(json!("too short"))
        .await
        .refused(400, "invalid_request");
    assert_eq!(
        ask(json!(ProofKey::new().thumbprint())).await.is(201)["key_bound"],
        true
    );
}

async fn renewals_that_share_a_transaction_each_get_their_own_answer(engine: Engine) {
    let (one, ada, stolen) = signed_in(engine).await;
    let (two, key) = (one.second_node().await, ProofKey::new());
    let live = one.renew(&stolen).await.is(200).text("token");
    let live = one.renew(&live).await.is(200).text("token");
    // Every other one has a key. Of those, every other one's proof is spent.
    let mut sessions = Vec::new();
    for number in 0..40 {
        let thumbprint = (number % 2 == 1).then(|| key.thumbprint());
        let body = json!({ "user_id": ada.id, "extension": "notes", "key_thumbprint": thumbprint });
        let issued = one.service.post("/v1/extension-sessions", body).await;
        let (issued, mut proof) = (issued.is(201), None);
        let token = issued.text("token");
        if thumbprint.is_some() {
            let challenge = renew_bound(&one, &token, &key.prove(&one, &token, json!({}))).await;
            let nonce = challenge.header("dpop-nonce");
            let proof = proof.insert(key.prove(&one, &token, json!({ "nonce": nonce })));
            if number % 4 == 3 {
                renew_bound(&one, &token, proof).await.is(200);
            }
        }
        two.bearer(&token).me().await.is(200);
        sessions.push((issued.text("id"), token, proof));
    }

    let before = one.count("change_log").await;
    let renewals = sessions.iter().map(async |(_, token, proof)| match proof {
        Some(proof) => renew_bound(&one, token, proof).await,
        None => one.renew(token).await,
    });
    let (replies, theft, twice) = tokio::join!(
        join_all(renewals),
        one.renew(&stolen),
        one.renew(&sessions[0].1)
    );
    assert!(one.count("change_log").await - before < 32);

    theft.refused(401, "token_revoked");
    one.bearer(&live).me().await.refused(401, "token_revoked");
    assert_eq!(twice.is(200)["token"], replies[0].is(200)["token"]);
    two.advance(2 * MINUTE).await;
    for (number, ((id, token, _), reply)) in sessions.iter().zip(&replies).enumerate() {
        if number % 4 == 3 {
            reply.refused(400, "invalid_dpop_proof");
        } else {
            let me = two.holder_of(&reply.is(200)).me().await.is(200);
            assert_eq!(me["credential_id"], **id);
        }
        two.bearer(token).me().await.refused(401, "token_expired");
    }
    assert_eq!(
        one.count("extension_sessions WHERE generation = 1").await,
        40
    );
}
