//! Whether the manifest lets the SDK run, and lets the sign-in page reach it.

use std::collections::BTreeSet;

use super::code::origin_of;
use super::pattern::MatchPattern;
use super::report::Report;
use super::subject::{Subject, strings};
use crate::base::config::values::Origin;
use crate::cli::starter::pattern_without_port;

pub fn check(subject: &Subject, page: &Origin, report: &mut Report) {
    if subject.manifest["manifest_version"] != 3 {
        report.fault(
            "manifest_version",
            "the SDK needs Manifest V3",
            r#"set "manifest_version" to 3; in WXT that is `manifestVersion: 3`, and in Plasmo a --target that ends in -mv3"#,
        );
    }
    for permission in ["storage", "alarms"] {
        if !subject.has_permission(permission) {
            report.fault(
                "missing_permission",
                format!("the SDK needs the `{permission}` permission"),
                format!(r#"add "{permission}" to "permissions""#),
            );
        }
    }
    if subject.manifest["incognito"] == "split" && subject.is_for_chromium() {
        report.fault(
            "split_incognito",
            "the SDK does not start with a second worker for incognito windows",
            r#"remove "incognito", or set it to "spanning""#,
        );
    }
    if !subject.is_for_chromium() && !subject.is_for_firefox() {
        report.fault(
            "no_background",
            "the manifest has no background script",
            r#"add "background" with "service_worker" for Chromium and "scripts" for Firefox"#,
        );
    }
    if subject.is_for_chromium() && !subject.is_connectable_from(page) {
        report.fault(
            "not_connectable",
            format!("in Chromium, the sign-in page on {page} cannot reach the extension"),
            format!(r#"add "{page}/*" to "externally_connectable"."matches""#),
        );
    }
    // A V2 manifest for Chromium lists its background as Firefox's does.
    if subject.is_for_firefox() && subject.manifest["manifest_version"] == 3 {
        check_gecko_id(subject, report);
        check_bridge(subject, page, report);
    }
}

/// Only a note, since an API may allow the extension by CORS. Outpass itself does.
pub fn check_api_access(subject: &Subject, outpass: &Origin, report: &mut Report) {
    let mut seen = BTreeSet::from([outpass.to_string()]);
    for api in subject.code.items_of("apiOrigins").filter_map(origin_of) {
        if seen.insert(api.to_string()) && !subject.has_access_to(&api) {
            let pattern = pattern_without_port(&api);
            report.note(
                "no_host_permission",
                format!(
                    "calls to {api} fail with `network`, unless it allows the extension by CORS"
                ),
                format!(r#"add "{pattern}" to "host_permissions""#),
            );
        }
    }
}

fn check_gecko_id(subject: &Subject, report: &mut Report) {
    if !subject.manifest["browser_specific_settings"]["gecko"]["id"].is_string() {
        report.note(
            "no_gecko_id",
            "with no id, Firefox installs it only as a temporary add-on, and forgets its sign-in",
            r#"set "browser_specific_settings"."gecko"."id""#,
        );
    }
}

fn check_bridge(subject: &Subject, page: &Origin, report: &mut Report) {
    let wanted = pattern_without_port(page);
    let leave_out_port = format!(r#"leave the port out, as in "{wanted}""#);

    // Any other port in the app's own patterns is the app's business.
    let mut patterns = subject
        .content_scripts()
        .flat_map(|it| strings(&it["matches"]));
    let has_any_port = |text: &&str| MatchPattern::parse(text).is_some_and(|it| it.has_any_port());
    if let Some(text) = patterns.find(has_any_port) {
        let problem = format!("Firefox will not load it, because of the port in {text}");
        report.fault("port_in_pattern", problem, leave_out_port);
        return;
    }

    let on_page: Vec<_> = subject
        .bridges()
        .filter(|it| it.pattern.covers(page))
        .collect();
    if on_page.iter().any(|it| !it.pattern.has_port()) || subject.may_register_bridge_on(page) {
        return;
    }
    if let Some(bridge) = on_page.first() {
        let problem = format!(
            "in Firefox, the content script pattern {} matches nothing, because it has a port",
            bridge.text
        );
        report.fault("port_in_pattern", problem, leave_out_port);
        return;
    }
    let mut fix = format!(r#"add the SDK's bridge to "content_scripts", matching "{wanted}""#);
    if subject.is_for_chromium() {
        fix += r#"; or, if this build is only for Chromium, remove "scripts" from "background""#;
    }
    let problem = format!("in Firefox, no content script runs on {page} to pass the token on");
    report.fault("no_bridge", problem, fix);
}
