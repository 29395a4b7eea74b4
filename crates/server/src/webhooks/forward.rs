//! Sends an event to the app, signed the Standard Webhooks way.

use http::header::{CONNECTION, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE};
use http::{HeaderMap, HeaderName, Method};

use super::signature;
use super::verified::VerifiedWebhook;
use crate::base::config::webhooks::{Scheme, Source};
use crate::base::error::Result;
use crate::context::Context;
use crate::outbound::client::{self, Reply};

pub async fn send(ctx: &Context, webhook: &VerifiedWebhook<'_>) -> Result<Reply> {
    let (source, id) = (webhook.source, webhook.id());
    let signed =
        signature::standard_headers(&source.forward_secret, id, ctx.now(), webhook.body())?;

    let passed_on = webhook
        .headers
        .iter()
        .filter(|(name, _)| is_passed_on(source, name));
    let headers: HeaderMap = passed_on
        .map(|(name, value)| (name.clone(), value.clone()))
        .collect();
    let mut request = ctx
        .outbound
        .forwards
        .request(Method::POST, source.forward_to.as_str())?
        .headers(headers);
    if let Some(event_id) = webhook.event_id() {
        request = request.header("x-outpass-event-id", event_id);
    }
    let request = request
        .header("x-outpass-source", webhook.name)
        .headers(signed)
        // Also for an empty body, which some servers refuse without it.
        .header(CONTENT_LENGTH, webhook.body().len())
        // uvicorn, for one, hangs up unannounced after a 500. The next event would be lost on that
        // connection, and not every provider sends one again.
        .header(CONNECTION, "close");
    client::send(
        request
            .timeout(source.timeout.0)
            .body(webhook.body().clone()),
    )
    .await
}

fn is_passed_on(source: &Source, name: &HeaderName) -> bool {
    let text = name.as_str();
    let describes_event = match source.scheme {
        Scheme::Github => text.starts_with("x-github-"),
        Scheme::Shopify => text.starts_with("x-shopify-") && text != "x-shopify-hmac-sha256",
        Scheme::Slack => text.starts_with("x-slack-retry-"),
        Scheme::Stripe | Scheme::Standard | Scheme::Hmac => false,
    };
    describes_event
        || [CONTENT_TYPE, CONTENT_ENCODING].contains(name)
        || source.forward_headers.iter().any(|listed| listed.0 == name)
}
