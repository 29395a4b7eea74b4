//! The request that a proxy or a backend asks about, in every way that the backend may understand it.

use http::header::{
    ACCESS_CONTROL_REQUEST_METHOD, ORIGIN, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE,
};
use http::{HeaderMap, Method};
use smallvec::{SmallVec, smallvec};
use url::form_urlencoded;

use super::path::{self, Reading, Readings};
use crate::base::error::{Error, Result};

const MAX_METHODS: usize = 4;
const OVERRIDE_HEADERS: [&str; 3] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
];

pub struct Target<'a> {
    /// Its own method, and any that it asks the backend to use instead.
    methods: SmallVec<[Method; 1]>,
    readings: Readings<'a>,
    is_upgrade: bool,
}

impl<'a> Target<'a> {
    pub fn of_request(method: &str, uri: &'a str, headers: &HeaderMap) -> Result<Self> {
        let overrides: Vec<&str> = headers
            .iter()
            .filter(|(name, _)| is_override_header(name.as_str()))
            .map(|(_, value)| value.to_str().unwrap_or_default())
            .collect();
        // Over HTTP/2 a WebSocket opens with CONNECT, and reaches the handler that the rules know as a GET.
        let opens_socket = method == Method::CONNECT && headers.contains_key(SEC_WEBSOCKET_VERSION);
        let method = if opens_socket { "GET" } else { method };
        Ok(Self {
            is_upgrade: is_upgrade(headers),
            ..Self::parse(method, uri, &overrides)?
        })
    }

    pub fn parse(method: &str, uri: &'a str, method_overrides: &[&str]) -> Result<Self> {
        let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
        let mut methods: SmallVec<_> = smallvec![parse_method(method)?];
        for asked in method_overrides.iter().flat_map(|list| list.split(',')) {
            methods.push(parse_method(asked)?);
        }
        if may_name_a_method(query) {
            methods.extend(overrides_in_query(query).take(MAX_METHODS));
        }
        if methods.len() > MAX_METHODS {
            return Err(Error::invalid(
                "The request names too many methods. Name one.",
            ));
        }
        Ok(Self {
            methods,
            readings: path::readings(path)?,
            is_upgrade: false,
        })
    }

    /// Each method with each reading of the path. The first is the request as it was spelled.
    pub(super) fn interpretations(&self) -> impl Iterator<Item = (&Method, &Reading<'a>)> {
        let with_each_reading = |method| self.readings.iter().map(move |reading| (method, reading));
        self.methods.iter().flat_map(with_each_reading)
    }

    pub(super) fn has_only_method(&self, only: &Method) -> bool {
        self.methods.iter().all(|method| method == only)
    }

    /// Whether it is a browser's CORS question, and no backend could take it for anything else.
    pub fn is_preflight(&self, headers: &HeaderMap) -> bool {
        self.has_only_method(&Method::OPTIONS)
            && !self.is_upgrade
            && headers.contains_key(ORIGIN)
            && headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD)
    }

    /// A socket opens with a GET, but any page may open one, and then both read and write.
    pub fn changes_state(&self) -> bool {
        self.is_upgrade || !self.methods.iter().all(Method::is_safe)
    }
}

/// Middleware and some proxies withhold `Upgrade`, and a handshake over HTTP/2 has no key.
fn is_upgrade(headers: &HeaderMap) -> bool {
    // Some HTTP libraries offer `h2c` with every request. No browser does.
    let mut protocols = headers.get_all(UPGRADE).iter();
    protocols.any(|protocol| protocol != "h2c")
        || headers.contains_key(SEC_WEBSOCKET_KEY)
        || headers.contains_key(SEC_WEBSOCKET_VERSION)
}

/// CGI, WSGI, Rack and PHP make variables of headers, in which `-`, `_` and other punctuation are all alike.
fn is_override_header(name: &str) -> bool {
    let alike = |(given, known): (u8, u8)| match known {
        b'-' => !given.is_ascii_alphanumeric(),
        _ => given.eq_ignore_ascii_case(&known),
    };
    OVERRIDE_HEADERS
        .iter()
        .any(|known| known.len() == name.len() && name.bytes().zip(known.bytes()).all(alike))
}

/// Every name of an override has this word in it, unless an escape hides it.
fn may_name_a_method(query: &str) -> bool {
    let mut words = query.as_bytes().windows("method".len());
    query.contains('%') || words.any(|word| word.eq_ignore_ascii_case(b"method"))
}

/// An app may give `_method` a meaning of its own, so what is not a method is not an error here.
fn overrides_in_query(query: &str) -> impl Iterator<Item = Method> {
    // Older parsers also split at `;`.
    query
        .split(';')
        .flat_map(|pairs| form_urlencoded::parse(pairs.as_bytes()))
        .filter(|(name, _)| is_override_parameter(name))
        .filter_map(|(_, asked)| parse_method(&asked).ok())
}

/// PHP reads `.method` as `_method`, Express takes the first of `_method[]`, and Rack drops brackets around a name.
fn is_override_parameter(name: &str) -> bool {
    let mut pieces = name.trim_start().split(['[', ']', '\0']);
    let name = pieces.find(|piece| !piece.is_empty()).unwrap_or_default();
    let rest = name.strip_prefix(['_', '.']);
    rest.is_some_and(|rest| rest.eq_ignore_ascii_case("method")) || is_override_header(name)
}

fn parse_method(name: &str) -> Result<Method> {
    let name = name.trim();
    let is_upper = !name.bytes().any(|byte| byte.is_ascii_lowercase());
    let parsed = if is_upper {
        name.parse()
    } else {
        name.to_ascii_uppercase().parse()
    };
    parsed.map_err(|_| Error::invalid("The forwarded method must be an HTTP method, such as GET."))
}
