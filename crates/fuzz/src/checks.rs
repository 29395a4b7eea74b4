//! What a backend or a proxy sends to ask about a request.

use http::HeaderMap;
use outpass::testing::{self, CheckOptions, Target};

/// A batch, and each of its checks as far as no database is needed.
pub fn batch(input: &[u8]) -> bool {
    let Ok(checks) = testing::checks_in(input) else {
        return false;
    };
    let mut reused = HeaderMap::new();
    let mut understood = false;
    for check in checks {
        let mut own = HeaderMap::new();
        let is_read = testing::read_check(check, &mut own).is_ok();
        assert_eq!(testing::read_check(check, &mut reused).is_ok(), is_read);
        if !is_read {
            continue;
        }
        assert_eq!(reused, own, "a check inherits nothing from the one before");
        let text = |name| String::from_utf8_lossy(own[name].as_bytes());
        let (method, uri) = (text("x-forwarded-method"), text("x-forwarded-uri"));
        if let Ok(Some(ticket)) = testing::find_ticket(&uri) {
            assert!(uri.contains(&format!("outpass_ticket={ticket}")) && !ticket.contains('&'));
        }
        understood |= Target::of_request(&method, &uri, &own).is_ok();
    }
    understood
}

/// The options of `/v1/verify`, and the same text as what a caller puts after Envoy's prefix.
pub fn options(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    for uri in [format!("/{text}"), format!("?{text}")] {
        let whole = format!("/v1/envoy;preflight=pass{uri}");
        let (options, rest) = testing::read_envoy_path(&whole).unwrap();
        assert!(
            options.resources.is_empty() && !options.redirect_to_signin,
            "a caller sets no option"
        );
        assert!(options.pass_preflights && rest == uri);
    }
    CheckOptions::for_me(&text);
    CheckOptions::parse(&text).is_ok_and(|options| !options.resources.is_empty())
}
