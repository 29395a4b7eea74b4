//! The small API that `bench/run apis` measures: `bench_api PORT [URL OF OUTPASS | --bare URL]`.

use axum::routing::get;
use axum::serve::ListenerExt;
use axum::{Json, Router};
use outpass_client::{AuthLayer, Caller};
use serde_json::{Value, json};
use tokio::net::TcpListener;

const PATH: &str = "/api/tasks/{task}/events";

fn events(caller: &str) -> Json<Value> {
    Json(json!({ "caller": caller, "events": [] }))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let port = arguments.next().ok_or("usage: bench_api PORT [URL]")?;
    let app = match (arguments.next(), arguments.next()) {
        (None, _) => Router::new().route(PATH, get(async || events("anyone"))),
        // Checks nothing, and costs one round trip.
        (Some(_), Some(bare_url)) => {
            let client = reqwest::Client::builder().no_proxy().build()?;
            let url = reqwest::Url::parse(&bare_url)?;
            let call = async move || match client.get(url).send().await {
                Ok(_) => events("anyone"),
                Err(_) => events("nobody"),
            };
            Router::new().route(PATH, get(call))
        }
        (Some(url), None) => Router::new()
            .route(PATH, get(async |Caller(it)| events(&it.credential_id)))
            .layer(AuthLayer::new(&url)?),
    };
    let listener = TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    axum::serve(listener.tap_io(|it| drop(it.set_nodelay(true))), app).await?;
    Ok(())
}
