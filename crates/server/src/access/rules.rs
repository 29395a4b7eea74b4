//! Decides whether a principal may make a request to the app's API.

use std::sync::Arc;

use http::Method;
use outpass_protocol::{CredentialKind as Kind, ErrorCode, KeyLevel, Principal};

use super::path::Reading;
pub use super::target::Target;
use crate::base::config::Config;
use crate::base::config::binding::Binding;
use crate::base::config::policy::Policy;
use crate::base::config::routes::{ALLOWED_BY_DEFAULT, Part, Pattern, Rule, Unmatched};
use crate::base::error::{Error, Result};
use crate::base::reason::Reason;

/// The rule that let the request pass as it was spelled, or `None` if the default did.
pub fn authorize(
    config: &Config,
    principal: &Principal,
    target: &Target<'_>,
) -> Result<Option<Arc<Rule>>> {
    let (policy, mut as_spelled) = (config.policy(), None);
    for (method, reading) in target.interpretations() {
        as_spelled.get_or_insert(authorize_reading(&policy, principal, method, reading)?);
    }
    Ok(as_spelled.flatten().cloned())
}

/// Whether a request needs no credential, however the backend reads it.
pub fn is_public(config: &Config, target: &Target<'_>) -> bool {
    let policy = config.policy();
    target.interpretations().all(|(method, reading)| {
        matching(&policy, method, reading)
            .find(|(rule, fit)| !rule.public || *fit == Fit::Exact)
            .is_some_and(|(rule, _)| rule.public)
    })
}

/// `?audience=` names the plugin that the caller expects.
pub fn check_audience(principal: &Principal, audience: &str) -> Result<()> {
    if principal.kind == Kind::PluginToken && principal.plugin_id.as_deref() != Some(audience) {
        return Err(Error::new(
            ErrorCode::InvalidAudience,
            "This token is for another plugin than the one expected.",
        ));
    }
    Ok(())
}

/// `?resource=` names the API that asks. An OAuth token passes only where that is its own.
pub fn check_resource(config: &Config, principal: &Principal, named: &[String]) -> Result<()> {
    let Some(own) = &principal.resource else {
        return Ok(());
    };
    let is_own = |url: &String| {
        config
            .oauth
            .resource(url)
            .is_some_and(|it| it.url.as_str() == own)
    };
    if !named.is_empty() && named.iter().all(is_own) {
        return Ok(());
    }
    let detail = format!(
        "This token opens only {own}. If that is this API, give its middleware that `resource`, or its \
         proxy `?resource=`."
    );
    Err(Error::new(ErrorCode::InvalidAudience, detail).because(Reason::WrongResource))
}

/// A rule that only some routers would match can refuse, but cannot grant: those after it are asked too.
fn authorize_reading<'p>(
    policy: &'p Policy,
    who: &Principal,
    method: &Method,
    path: &Reading<'_>,
) -> Result<Option<&'p Arc<Rule>>> {
    for (rule, fit) in matching(policy, method, path) {
        check_rule(rule, who, method, path)?;
        if fit == Fit::Exact {
            return Ok(Some(rule));
        }
    }
    let kind = who.kind;
    if policy.unmatched_routes == Unmatched::Deny || !ALLOWED_BY_DEFAULT.contains(&kind) {
        return Err(Error::forbidden(format!(
            "No route rule allows a {kind} here. Add one to [[routes]]."
        )));
    }
    if kind == Kind::ApiKey {
        check_level(who, level_for(method))?;
    }
    Ok(None)
}

/// The rules that some router would match, in their order.
fn matching<'p>(
    policy: &'p Policy,
    method: &Method,
    path: &Reading<'_>,
) -> impl Iterator<Item = (&'p Arc<Rule>, Fit)> {
    let segments = path.segment_filter();
    let candidates =
        (policy.literals.iter().zip(&policy.routes)).filter(move |(literals, rule)| {
            literals.may_be_in(segments) && covers_method(rule, method)
        });
    candidates.filter_map(move |(_, rule)| Some((rule, fit(&rule.path, path)?)))
}

#[derive(PartialEq)]
enum Fit {
    Exact,
    ForSomeRouters,
}

fn fit(pattern: &Pattern, path: &Reading<'_>) -> Option<Fit> {
    let (wanted, given) = (pattern.parts.len(), path.segments.len());
    if given < wanted || (given > wanted && !pattern.open_ended) {
        return None;
    }
    let mut exact = pattern.open_ended || pattern.trailing_slash == path.trailing_slash;
    for (index, (part, segment)) in pattern.parts.iter().zip(&path.segments).enumerate() {
        match part {
            Part::Literal { folded, .. } if !segment.resembles(folded, index + 1 == given) => {
                return None;
            }
            Part::Literal { text, .. } => exact &= segment.plain && segment.text == **text,
            _ => exact &= !segment.text.is_empty(),
        }
    }
    Some(if exact {
        Fit::Exact
    } else {
        Fit::ForSomeRouters
    })
}

fn covers_method(rule: &Rule, method: &Method) -> bool {
    rule.methods.as_ref().is_none_or(|methods| {
        methods
            .iter()
            .any(|listed| listed.0 == method || (listed.0 == Method::GET && method == Method::HEAD))
    })
}

fn check_rule(rule: &Rule, who: &Principal, method: &Method, path: &Reading<'_>) -> Result<()> {
    let (kind, route) = (who.kind, &rule.path.text);
    if !rule.allows(kind) {
        return Err(Error::forbidden(format!(
            "The rule for {route} does not allow a {kind}."
        )));
    }
    check_bindings(&rule.path, who, path)?;
    if let Some(aal) = rule.aal.filter(|aal| who.aal < Some(*aal)) {
        let detail = format!("The rule for {route} needs a session of level `{aal}`.");
        return Err(Error::forbidden(detail).because(Reason::AalTooLow));
    }
    if kind == Kind::ApiKey {
        check_level(who, rule.key_level.unwrap_or(level_for(method)))?;
        return match rule
            .key_scope
            .as_ref()
            .filter(|scope| !who.has_scope(scope))
        {
            None => Ok(()),
            Some(scope) => Err(Error::new(
                ErrorCode::InsufficientScope,
                format!("The rule for {route} needs an API key with the scope `{scope}`."),
            )),
        };
    }
    if let Some(role) = rule
        .org_role
        .filter(|role| who.user_id.is_some() && who.org_role < Some(*role))
    {
        return Err(Error::forbidden(format!(
            "The rule for {route} needs the `{role}` role in the active organization."
        )));
    }
    if let Some(scope) = &rule.oauth_scope
        && kind == Kind::OauthToken
        && !who.has_scope(scope)
    {
        // With those that it holds, since some clients ask again for exactly what we name.
        let enough = [&who.scopes[..], std::slice::from_ref(scope)].concat();
        let detail = format!("The rule for {route} needs the scope `{scope}`.");
        return Err(Error {
            scope: Some(enough.join(" ").into()),
            ..Error::new(ErrorCode::InsufficientScope, detail)
        });
    }
    match &rule.plugin_scope {
        Some(scope) if kind == Kind::PluginToken && !who.has_scope(scope) => Err(Error::new(
            ErrorCode::InsufficientScope,
            format!("The rule for {route} needs the scope `{scope}`."),
        )),
        _ => Ok(()),
    }
}

fn check_bindings(pattern: &Pattern, who: &Principal, path: &Reading<'_>) -> Result<()> {
    for (part, segment) in pattern.parts.iter().zip(&path.segments) {
        let Part::Variable {
            name,
            binds: Some(binding),
        } = part
        else {
            continue;
        };
        let (own, code) = match (binding, who.kind) {
            // A name that only resembles `org` binds for the sake of a role or a level, and a service key has neither.
            (Binding::Org, Kind::ServiceKey) if name != binding.name() => continue,
            (Binding::Org, _) => (&who.org_id, ErrorCode::Forbidden),
            (Binding::User, _) => (&who.user_id, ErrorCode::Forbidden),
            (Binding::Task, Kind::TaskToken) => (&who.task_id, ErrorCode::Forbidden),
            (Binding::Plugin, Kind::PluginToken) => (&who.plugin_id, ErrorCode::InvalidAudience),
            (Binding::Task | Binding::Plugin, _) => continue,
        };
        if own.as_deref() != Some(&segment.text) {
            let route = &pattern.text;
            let detail = format!("The {{{name}}} in {route} is not this credential's own.");
            return Err(Error::new(code, detail));
        }
    }
    Ok(())
}

fn level_for(method: &Method) -> KeyLevel {
    match *method {
        Method::GET | Method::HEAD => KeyLevel::Read,
        Method::POST | Method::PATCH => KeyLevel::ReadWrite,
        _ => KeyLevel::Admin,
    }
}

pub fn check_level(key: &Principal, needed: KeyLevel) -> Result<()> {
    if key.key_level() < Some(needed) {
        return Err(Error::new(
            ErrorCode::InsufficientScope,
            format!("This needs an API key of level `{needed}`."),
        ));
    }
    Ok(())
}
