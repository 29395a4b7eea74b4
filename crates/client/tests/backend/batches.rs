//! Checks that share a call, through a proxy that shows how they travel and can misbehave.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use futures_util::future::join_all;
use futures_util::stream;
use outpass_client::AuthLayer;
use serde_json::{Value, json};

use crate::support::{Outpass, app, send};

#[derive(Clone, Copy, Default, PartialEq)]
enum Batches {
    #[default]
    Pass,
    NotFound,
    LoseTheAnswer,
    HangIfAlone,
}

#[derive(Default)]
struct Proxy {
    batches: Batches,
    /// How many checks each batch held.
    sizes: Vec<usize>,
}

async fn forward(to: &str, proxy: &Mutex<Proxy>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let body = to_bytes(body, usize::MAX).await.unwrap();
    let mut mode = Batches::Pass;
    if let Ok(batch) = serde_json::from_slice::<Value>(&body) {
        let size = batch["checks"].as_array().unwrap().len();
        proxy.lock().unwrap().sizes.push(size);
        mode = proxy.lock().unwrap().batches;
        match mode {
            Batches::NotFound => return StatusCode::NOT_FOUND.into_response(),
            Batches::HangIfAlone if size == 1 => std::future::pending().await,
            _ => {}
        }
    }
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]);
    let url = format!("{to}{}", parts.uri);
    let request = client.build().unwrap().request(parts.method, url);
    let answer = request.headers(parts.headers).body(body).send().await;
    let answer = answer.unwrap();
    let (status, headers) = (answer.status(), answer.headers().clone());
    if mode == Batches::LoseTheAnswer {
        let broken = stream::iter([Err::<String, _>("the connection breaks")]);
        return Body::from_stream(broken).into_response();
    }
    (status, headers, answer.bytes().await.unwrap()).into_response()
}

/// An app that has begun to send batches.
async fn batching(server: &Outpass, timeout: Duration) -> (Router, Arc<Mutex<Proxy>>) {
    let proxy = Arc::new(Mutex::new(Proxy::default()));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (to, shared) = (server.url.clone(), Arc::clone(&proxy));
    let handler = async move |request: Request| forward(&to, &shared, request).await;
    tokio::spawn(axum::serve(listener, Router::new().fallback(handler)).into_future());
    let app = app(AuthLayer::new(&url).unwrap().timeout(timeout));
    for _ in 0..1000 {
        send(&app, "GET /api/jobs", &[], "").await;
        if proxy.lock().unwrap().sizes.contains(&1) {
            return (app, proxy);
        }
    }
    panic!("no check went as a batch");
}

/// One that the server has in memory, and that may make `requests` more.
async fn key(server: &Outpass, app: &Router, requests: u32) -> String {
    let limit = json!({"requests": requests + 1, "seconds": 3600});
    let wanted = json!({"name": "key", "level": "read", "rate_limit": limit});
    let key = server.issue("/v1/orgs/acme/api-keys", wanted).await;
    assert_eq!(at_once(app, &[&key]).await, ["200 api_key"]);
    key
}

async fn at_once(app: &Router, credentials: &[&str]) -> Vec<String> {
    let ask = async |credential: &&str| {
        let headers = [("authorization", *credential), ("user-agent", "\"é\"")];
        send(app, "GET /api/jobs", &headers, "").await.outcome
    };
    join_all(credentials.iter().map(ask)).await
}

const MINUTE: Duration = Duration::from_secs(60);

#[tokio::test]
async fn callers_who_share_a_batch_each_get_their_own_answer_and_count_once() {
    let server = Outpass::start().await;
    let (app, proxy) = batching(&server, MINUTE).await;
    let key = key(&server, &app, 30).await;
    let personal = server.issue("/v1/personal-tokens", json!({"user_id": "ada"}));
    let personal = personal.await;
    let callers = [&key, &personal, "Bearer unknown"].repeat(40);
    let outcomes = at_once(&app, &callers).await;
    let count = |place: usize, outcome: &str| {
        let own = outcomes.iter().skip(place).step_by(3);
        own.filter(|it| *it == outcome).count()
    };
    assert_eq!(count(0, "200 api_key"), 30);
    assert_eq!(count(0, "429 rate_limited"), 10);
    assert_eq!(count(1, "200 personal_token"), 40);
    assert_eq!(count(2, "401 invalid_token"), 40);
    assert_eq!(proxy.lock().unwrap().sizes.iter().max(), Some(&16));
}

#[tokio::test]
async fn a_batch_is_asked_again_only_if_it_was_turned_away() {
    let server = Outpass::start().await;
    let (app, proxy) = batching(&server, MINUTE).await;
    let key = key(&server, &app, 4).await;
    for (batches, outcome) in [
        (Batches::LoseTheAnswer, "503 unavailable"),
        (Batches::NotFound, "200 api_key"),
        (Batches::NotFound, "429 rate_limited"),
    ] {
        proxy.lock().unwrap().batches = batches;
        assert_eq!(at_once(&app, &[&key, &key]).await, [outcome; 2]);
    }
}

#[tokio::test]
async fn checks_go_one_by_one_once_a_proxy_has_begun_to_lose_batches() {
    let server = Outpass::start().await;
    let (app, proxy) = batching(&server, MINUTE).await;
    let key = key(&server, &app, 100).await;
    proxy.lock().unwrap().batches = Batches::LoseTheAnswer;
    assert_eq!(at_once(&app, &[&key, &key]).await, ["503 unavailable"; 2]);
    for _ in 0..5 {
        assert_eq!(at_once(&app, &[&key, &key]).await, ["200 api_key"; 2]);
    }
}

#[tokio::test]
async fn a_check_that_hangs_holds_up_no_other() {
    let server = Outpass::start().await;
    let (app, proxy) = batching(&server, Duration::from_secs(3)).await;
    let key = key(&server, &app, 4).await;
    proxy.lock().unwrap().batches = Batches::HangIfAlone;
    let outcomes = at_once(&app, &["Bearer unknown", &key]).await;
    assert_eq!(outcomes, ["503 unavailable", "200 api_key"]);
    proxy.lock().unwrap().sizes.clear();
    assert_eq!(at_once(&app, &[&key, &key]).await, ["200 api_key"; 2]);
    assert_eq!(proxy.lock().unwrap().sizes, [2]);
}
