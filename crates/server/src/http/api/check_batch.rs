//! Several checks in one call, which spares a busy backend a call for each of its requests.
//!
//! A proxy may hold an answer back until it is whole. So checks that share a call are decided from
//! memory, and one that needs the database is handed back untouched, to be asked alone.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Write;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use axum::response::Response;
use http_body_util::BodyExt;
use serde_json::value::RawValue;

use super::check::{self, Call, FORWARDED_METHOD, FORWARDED_URI};
use super::prelude::*;
use crate::base::error::Error;
use crate::http::extract::{BODY_TIMEOUT, MAX_JSON_BYTES, read_body};
use crate::http::listener::MAX_HEAD_BYTES;
use crate::http::watch::watch;

/// A client that sends this to `/v1/verify` gets it back, and so learns that batches are taken.
pub static OFFER: HeaderName = HeaderName::from_static("x-outpass-batch");

const MAX_CHECKS: usize = 64;
/// As many as a request of its own may have.
const MAX_HEADERS: usize = 100;
/// Once the answers are this long, the remaining checks are to be asked alone.
const MAX_ANSWER_BYTES: usize = 64 * 1024;

/// For the OpenAPI document and for wrong methods. The edge calls the handler itself.
pub fn routes() -> Api {
    Api::default().route(Access::OwnProof, routes!(verify_batch))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CheckBatch<'a> {
    /// Each is a request's method, its path and query, and then each header's name and value. A
    /// character stands for one byte, as in Latin-1.
    #[serde(borrow)]
    #[schema(value_type = Vec<Vec<String>>, max_items = 64)]
    checks: Vec<&'a RawValue>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what `write_answer` writes")]
struct BatchAnswers {
    /// One for each check, in the same order.
    answers: Vec<BatchAnswer>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what `write_answer` writes")]
struct BatchAnswer {
    /// As from `/v1/verify`, or 202: nothing was decided or counted, so ask again alone.
    status: u16,
    /// Those of `/v1/verify` that are for the caller, such as `retry-after`. Absent if none.
    #[schema(required = false)]
    headers: HashMap<String, String>,
    /// The principal, a problem document or null.
    body: serde_json::Value,
}

/// Several checks in one call, each answered as by `/v1/verify`.
///
/// Takes the same query, and at most 64 checks in 64 KiB. Beside others, a check that needs the
/// database gets the status 202: send it again as a batch of one, which is always decided. If the
/// call itself gets a 4xx, no check was counted.
#[utoipa::path(
    post, path = "/v1/verify/batch", tag = "Checks",
    params(("audience" = Option<String>, Query, description = "The plugin that a plugin token must be for.")),
    request_body = CheckBatch,
    responses((status = OK, body = BatchAnswers)),
    security(()),
)]
pub async fn verify_batch(State(app): State<App>, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    let query = parts.uri.query().unwrap_or_default();
    let body = read_body(body, MAX_JSON_BYTES, BODY_TIMEOUT).await?;
    let checks = checks_in(&body)?;
    let call = match checks.len() {
        1 => Call::BatchOfOne,
        _ => Call::Shared,
    };
    let mut json = Vec::with_capacity(512 * checks.len());
    json.extend_from_slice(br#"{"answers":["#);
    let mut headers = HeaderMap::new();
    for (index, check) in checks.into_iter().enumerate() {
        let answer = if json.len() < MAX_ANSWER_BYTES {
            let decide = async {
                read_check(check, &mut headers)?;
                check::forwarded_request(&app, &headers, query, call).await
            };
            watch(&app, decide).await
        } else {
            check::undecided()
        };
        if index > 0 {
            json.push(b',');
        }
        let written = write_answer(answer, &mut json).await;
        written.map_err(Error::unavailable)?;
    }
    json.extend_from_slice(b"]}");
    let mut response = Response::new(Body::from(json));
    let json_type = HeaderValue::from_static("application/json");
    response.headers_mut().insert(CONTENT_TYPE, json_type);
    Ok(response)
}

/// Each is left unparsed, so that a malformed one fails by itself.
pub fn checks_in(body: &[u8]) -> Result<Vec<&RawValue>> {
    match serde_json::from_slice(body) {
        Ok(CheckBatch { checks }) if checks.len() <= MAX_CHECKS => Ok(checks),
        Ok(_) => Err(Error::invalid(format!(
            "A batch holds at most {MAX_CHECKS} checks. Send the rest in another."
        ))),
        Err(_) => Err(Error::invalid(
            "The body must be a JSON object in UTF-8, whose only field is the array `checks`.",
        )),
    }
}

/// Borrowed from the body unless it has an escape.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// Makes `headers` what they would be in a call to `/v1/verify`.
pub fn read_check(check: &RawValue, headers: &mut HeaderMap) -> Result<()> {
    let misshapen = || {
        Error::invalid("A check is an array of strings: method, URI, then header names and values.")
    };
    let too_large = || {
        Error::invalid(format!(
            "A check has at most {MAX_HEADERS} headers, and {MAX_HEAD_BYTES} bytes."
        ))
    };
    let texts: Vec<Text<'_>> = serde_json::from_str(check.get()).map_err(|_| misshapen())?;
    let ([[method, uri], pairs @ ..], []) = texts.as_chunks::<2>() else {
        return Err(misshapen());
    };
    let bytes: usize = texts.iter().map(|text| text.0.len()).sum();
    if pairs.len() > MAX_HEADERS || bytes > MAX_HEAD_BYTES {
        return Err(too_large());
    }
    headers.clear();
    headers.append(&FORWARDED_METHOD, header_value(method)?);
    headers.append(&FORWARDED_URI, header_value(uri)?);
    for [name, value] in pairs {
        let name = HeaderName::from_bytes(name.0.as_bytes()).map_err(|_| not_http())?;
        headers.append(name, header_value(value)?);
    }
    Ok(())
}

fn header_value(Text(text): &Text<'_>) -> Result<HeaderValue> {
    let text = text.trim_matches([' ', '\t']);
    let value = if text.is_ascii() {
        HeaderValue::from_str(text)
    } else {
        let bytes: Result<Vec<u8>, _> = text.chars().map(u8::try_from).collect();
        HeaderValue::from_bytes(&bytes.map_err(|_| not_http())?)
    };
    value.map_err(|_| not_http())
}

fn not_http() -> Error {
    Error::invalid("A header holds a character that HTTP does not allow.")
}

/// By hand, because the body is JSON already, and parsing it again would cost more than the check.
async fn write_answer(answer: Response, json: &mut Vec<u8>) -> std::io::Result<()> {
    let (parts, body) = answer.into_parts();
    write!(json, r#"{{"status":{}"#, parts.status.as_str())?;
    let is_for_caller =
        |name: &&HeaderName| *name != CONTENT_TYPE && !name.as_str().starts_with("x-outpass-");
    let mut has_headers = false;
    for name in parts.headers.keys().filter(is_for_caller) {
        let opening = if has_headers { "," } else { r#","headers":{"# };
        write!(json, r#"{opening}"{name}":"#)?;
        let values = parts.headers.get_all(name).iter();
        let values: Vec<_> = values.filter_map(|value| value.to_str().ok()).collect();
        serde_json::to_writer(&mut *json, &values.join(", "))?;
        has_headers = true;
    }
    if has_headers {
        json.push(b'}');
    }
    let body = body.collect().await.map_err(std::io::Error::other)?;
    let body = body.to_bytes();
    json.extend_from_slice(br#","body":"#);
    json.extend_from_slice(if body.is_empty() { b"null" } else { &body });
    json.push(b'}');
    Ok(())
}
