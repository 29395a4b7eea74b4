//! One target for each parser of our own. A target must not panic, and says whether it understood its input.

mod checks;
mod settings;
mod texts;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use http::{HeaderMap, HeaderName, HeaderValue};
use outpass::testing::{self, Address, Config, Email, MatchPattern, Presented, Secret, Signature};
use outpass_protocol::{Principal, Timestamp};

pub type Target = fn(&[u8]) -> bool;

/// Each name is also that of a file in `seeds/`.
pub fn target(name: &str) -> Option<Target> {
    Some(match name {
        "accept-language" => texts::accept_language,
        "built-scripts" => texts::built_scripts,
        "check-batch" => checks::batch,
        "check-options" => checks::options,
        "client-document" => client_document,
        "colour" => settings::colour,
        "config" => settings::config,
        "database-url" => settings::database_url,
        "email" => email,
        "environment" => settings::environment,
        "headers" => headers,
        "master-key" => settings::master_key,
        "match-pattern" => match_pattern,
        "no-proxy" => settings::no_proxy,
        "oauth-request" => oauth_request,
        "password-hash" => texts::password_hash,
        "request-path" => request_path,
        "scram-challenge" => texts::scram_challenge,
        "sql" => texts::sql,
        "token-file" => token_file,
        "user-file" | "user-file-json" => user_file,
        "webhook-signature" => webhook_signature,
        _ => return None,
    })
}

static CONFIG: LazyLock<Config> = LazyLock::new(|| {
    let secret = format!(
        "whsec_{}",
        Secret::generate("A")
            .unwrap()
            .expose()
            .replace(['-', '_'], "A")
    );
    let mut text = r#"
        trusted_proxies = ["127.0.0.1"]
        oauth = { client_metadata_hosts = ["app.example"] }
        web_origins = ["https://app.example"]
        issuers = [
          { preset = "supabase", issuer = "https://a.example/auth/v1" },
          { preset = "clerk", issuer = "https://b.example", id_prefix = "b:" },
        ]
        routes = [
          { path = "/api/billing/{*rest}", allow = [] },
          { path = "/api/{task}/events", allow = ["task_token"] },
        ]"#
    .to_owned();
    for scheme in ["stripe", "github", "standard", "slack", "shopify", "hmac"] {
        let header = if scheme == "hmac" {
            "header = \"x-signature\""
        } else {
            ""
        };
        text += &format!(
            "\n[webhooks.{scheme}]\nscheme = \"{scheme}\"\nsecrets = [\"{secret}\"]\n{header}\n\
             forward_to = \"http://127.0.0.1\"\nforward_secret = \"{secret}\""
        );
    }
    Config::parse("fuzz", text.as_bytes(), |_| {}).unwrap()
});

fn email(input: &[u8]) -> bool {
    let Ok(email) = Email::parse(&String::from_utf8_lossy(input)) else {
        return false;
    };
    assert_eq!(
        Email::parse(email.as_str()).ok(),
        Some(email),
        "an address has one spelling"
    );
    true
}

fn header_lines(input: &[u8]) -> HeaderMap {
    let header = |line: &[u8]| {
        let (name, value) = line.split_at(line.iter().position(|byte| *byte == b':')?);
        Some((
            HeaderName::from_bytes(name).ok()?,
            HeaderValue::from_bytes(value[1..].trim_ascii()).ok()?,
        ))
    };
    input
        .split(|byte| *byte == b'\n')
        .filter_map(header)
        .collect()
}

fn headers(input: &[u8]) -> bool {
    let (headers, stranger) = (header_lines(input), [192, 0, 2, 1].into());
    Address::behind_proxies(&CONFIG, [127, 0, 0, 1].into(), &headers);
    assert_eq!(
        Address::behind_proxies(&CONFIG, stranger, &headers).0,
        stranger
    );
    let Ok(presented) = Presented::find(&CONFIG, &headers) else {
        return false;
    };
    let mut values = headers.get_all("authorization").iter();
    let has_bearer = values.any(|value| {
        value
            .as_bytes()
            .to_ascii_lowercase()
            .starts_with(b"bearer ")
    });
    assert!(
        !(presented.is_cookie() && has_bearer),
        "a header never falls back"
    );
    true
}

fn match_pattern(input: &[u8]) -> bool {
    MatchPattern::parse(&String::from_utf8_lossy(input))
        .is_some_and(|pattern| pattern.covers(&CONFIG.origin()))
}

fn client_document(input: &[u8]) -> bool {
    let Ok(client) = testing::parse_client_document("https://app.example/client.json", input)
    else {
        return false;
    };
    assert!(!client.name.contains(char::is_control));
    let is_usable = |uri: &String| testing::RedirectUri::parse(uri).is_ok();
    assert!(!client.redirect_uris.is_empty() && client.redirect_uris.iter().all(is_usable));
    true
}

/// A query, and those of its values that have parsers of their own.
fn oauth_request(input: &[u8]) -> bool {
    let Ok(query) = testing::parse_oauth_form::<BTreeMap<String, String>>(input) else {
        return false;
    };
    let get = |name: &str| query.get(name).map_or("", String::as_str);
    if testing::check_document_url(&CONFIG, get("client_id")).is_ok() {
        assert!(get("client_id").starts_with("https://app.example/"));
    }
    if let Some(code) = testing::read_user_code(get("user_code")) {
        assert_eq!(testing::read_user_code(&code), Some(code));
    }
    CONFIG.oauth.resource(get("resource"));
    let Ok(uri) = testing::RedirectUri::parse(get("redirect_uri")) else {
        return false;
    };
    let answer = uri.with([("code", "c")]);
    assert!(answer.ends_with("code=c") && !answer.starts_with("javascript:"));
    assert!(
        !uri.matches("https://app.example/back") || answer == "https://app.example/back?code=c"
    );
    assert!(!uri.matches("http://localhost/back") || uri.destination() == "localhost");
    true
}

fn request_path(input: &[u8]) -> bool {
    let uri = String::from_utf8_lossy(input);
    let Ok(request) = testing::Target::parse("GET", &uri, &[]) else {
        return false;
    };
    let passes = |kind: &str| {
        let fields = serde_json::json!({
            "kind": kind, "credential_id": "c", "email_verified": false, "scopes": [], "task_id": "t", "claims": {},
        });
        testing::authorize(
            &CONFIG,
            &serde_json::from_value::<Principal>(fields).unwrap(),
            &request,
        )
        .is_ok()
    };
    let path = uri.split('?').next().unwrap_or_default();
    assert!(!(passes("personal_token") && path.to_lowercase().starts_with("/api/billing/")));
    assert!(!passes("task_token") || ["/api/t/events", "/api/%74/events"].contains(&path));
    true
}

fn token_file(input: &[u8]) -> bool {
    testing::parse_token_file(input, None, None).is_ok()
}

fn user_file(input: &[u8]) -> bool {
    testing::parse_user_file(input.to_vec(), None, Timestamp::from_unix_seconds(0)).is_ok()
}

fn webhook_signature(input: &[u8]) -> bool {
    let headers = header_lines(input);
    let read = CONFIG
        .webhooks
        .values()
        .filter_map(|source| Some((Signature::read(source, &headers)?, source)));
    read.inspect(|(signature, source)| {
        assert!(!signature.matches(source, b"{}"), "made without the secret")
    })
    .count()
        > 0
}

#[test]
fn each_seed_has_a_target_that_understands_it() {
    let seeds: Vec<_> = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds"))
        .unwrap()
        .flatten()
        .collect();
    assert!(!seeds.is_empty());
    for seed in seeds {
        let run = target(&seed.file_name().to_string_lossy()).unwrap();
        assert!(run(&std::fs::read(seed.path()).unwrap()), "{seed:?}");
    }
}
