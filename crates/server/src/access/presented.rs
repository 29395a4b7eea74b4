//! Finds the credential in a request. The first one present decides, and a bad one never falls back to the next:
//! extensions send cookies by accident, and some clients put a public key in `Authorization`.

use std::borrow::Cow;

use http::header::{AUTHORIZATION, COOKIE};
use http::{HeaderMap, HeaderName, HeaderValue};
use outpass_protocol::ErrorCode;

use super::issuer_cookie;
use crate::base::config::Config;
use crate::base::error::{Error, Result};

pub const SESSION_COOKIE: &str = "outpass_session";
pub const MAX_TOKEN_BYTES: usize = 16 * 1024;

/// Where a token was found, which limits what kind it can be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Carrier {
    PersonalHeader,
    TaskHeader,
    KeyHeader,
    Bearer,
    SessionCookie,
    /// Only `http` looks for this one, and only for our own routes and pages.
    PortalCookie,
    /// Of the issuer at this index in the config.
    IssuerCookie(usize),
}

pub struct Presented<'a> {
    pub carrier: Carrier,
    pub token: Cow<'a, str>,
}

impl<'a> Presented<'a> {
    pub fn find(config: &Config, headers: &'a HeaderMap) -> Result<Self> {
        Self::in_headers(config, headers)?
            .or_else(|| Self::in_cookies(config, headers))
            .ok_or_else(missing)
    }

    pub fn in_headers(config: &Config, headers: &'a HeaderMap) -> Result<Option<Self>> {
        let (carrier, token) =
            if let Some(token) = only_value(headers, &config.personal_tokens.header.0)? {
                (Carrier::PersonalHeader, token)
            } else if let Some(token) = only_value(headers, &config.task_tokens.header.0)? {
                (Carrier::TaskHeader, token)
            } else if let Some(name) = &config.api_keys.header
                && let Some(token) = only_value(headers, &name.0)?
            {
                (Carrier::KeyHeader, token)
            } else {
                match authorization(headers)? {
                    Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
                        (Carrier::Bearer, token)
                    }
                    Some(_) => {
                        return Err(malformed(
                            "Send the token as `Authorization: Bearer <token>`.",
                        ));
                    }
                    None => return Ok(None),
                }
            };
        Ok(Some(Self {
            carrier,
            token: token.into(),
        }))
    }

    pub fn in_cookies(config: &Config, headers: &'a HeaderMap) -> Option<Self> {
        if let Some(token) = cookie(headers, SESSION_COOKIE) {
            return Some(Self {
                carrier: Carrier::SessionCookie,
                token: token.into(),
            });
        }
        config
            .issuers
            .iter()
            .enumerate()
            .find_map(|(index, issuer)| {
                Some(Self {
                    carrier: Carrier::IssuerCookie(index),
                    token: issuer_cookie::find(issuer, || cookies(headers))?,
                })
            })
    }

    /// A browser sends these by itself, whichever page asks.
    pub fn is_cookie(&self) -> bool {
        matches!(
            self.carrier,
            Carrier::SessionCookie | Carrier::PortalCookie | Carrier::IssuerCookie(_)
        )
    }
}

pub fn missing() -> Error {
    Error::new(
        ErrorCode::MissingCredential,
        "Sign in, or send a token as `Authorization: Bearer <token>`.",
    )
}

fn malformed(detail: &'static str) -> Error {
    Error::new(ErrorCode::InvalidToken, detail)
}

/// The scheme and the token. A scheme that is not ours, such as a staging site's `Basic`, is no credential.
pub fn authorization(headers: &HeaderMap) -> Result<Option<(&str, &str)>> {
    let values = headers.get_all(AUTHORIZATION).iter();
    let value = only_one(values.filter(|value| !has_foreign_scheme(value.as_bytes())))?;
    Ok(value.map(|value| {
        value
            .split_once(' ')
            .map_or((value, ""), |(scheme, token)| (scheme, token.trim()))
    }))
}

/// A token with no scheme, or a misspelt `Bearer`, was meant for us, and must not fall back to a cookie.
fn has_foreign_scheme(value: &[u8]) -> bool {
    // The usual case, without a walk through the token.
    if value.starts_with(b"Bearer ") {
        return false;
    }
    let mut words = value
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty());
    let scheme = words.next().unwrap_or_default();
    let is_scheme = match words.next() {
        Some(_) => scheme
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte)),
        None => (1..=16).contains(&scheme.len()) && scheme.iter().all(u8::is_ascii_alphabetic),
    };
    // A proxy may join two headers into one, with a comma.
    let names_ours = value.split(|byte| *byte == b',').any(|item| {
        let scheme = item
            .trim_ascii()
            .split(u8::is_ascii_whitespace)
            .next()
            .unwrap_or_default();
        scheme.eq_ignore_ascii_case(b"bearer") || scheme.eq_ignore_ascii_case(b"dpop")
    });
    is_scheme && !names_ours
}

fn only_value<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<Option<&'a str>> {
    only_one(headers.get_all(name).iter())
}

/// Two values could be read one way here and another way by the app.
fn only_one<'a>(mut values: impl Iterator<Item = &'a HeaderValue>) -> Result<Option<&'a str>> {
    let Some(value) = values.next() else {
        return Ok(None);
    };
    match value.to_str() {
        Ok(text) if values.next().is_none() => Ok(Some(text.trim())),
        _ => Err(malformed("Send one token, in ASCII, in one header.")),
    }
}

pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let (_, value) = cookies(headers).find(|(other, _)| *other == name)?;
    Some(value).filter(|value| !value.is_empty())
}

/// Names and values, the last first: browsers send older cookies, and those planted on a longer path, before others.
fn cookies(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    // Split as bytes, so that another app's cookie in some other encoding does no harm.
    let lines = headers.get_all(COOKIE).iter().rev();
    let pairs = lines.flat_map(|line| {
        let (line, mut end) = (line.as_bytes(), line.len());
        let starts = memchr::memrchr_iter(b';', line).map(|semicolon| semicolon + 1);
        starts.chain([0]).map(move |start| {
            let pair = &line[start..end];
            end = start.saturating_sub(1);
            pair
        })
    });
    pairs.filter_map(|pair| std::str::from_utf8(pair.trim_ascii()).ok()?.split_once('='))
}
