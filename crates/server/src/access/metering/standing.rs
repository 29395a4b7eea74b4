//! What a caller is told of their limits: the IETF's `RateLimit` headers, and the refusals.

use std::time::Duration;

use http::{HeaderName, HeaderValue};

use super::meter::{Decision, Obstacle};
use crate::accounts::limits::Limits;
use crate::base::error::Error;
use crate::base::reason::Reason;
use crate::credentials::RateLimit;

pub struct Standing {
    policy: HeaderValue,
    left: HeaderValue,
}

/// `None` for a key under no limit.
pub fn policy(limits: Limits, own: Option<RateLimit>) -> Option<HeaderValue> {
    let items = [
        limits
            .rate
            .map(|rate| format!(r#""rate";q={};w={}"#, rate.requests, rate.seconds)),
        limits.quota.map(|quota| format!(r#""month";q={quota}"#)),
        own.map(|own| format!(r#""key";q={};w={}"#, own.requests, own.seconds)),
    ];
    let list = items.into_iter().flatten().collect::<Vec<_>>().join(", ");
    HeaderValue::try_from(list)
        .ok()
        .filter(|list| !list.is_empty())
}

impl Standing {
    pub fn new(policy: &HeaderValue, decision: &Decision) -> Option<Self> {
        let (mut list, mut digits) = (String::with_capacity(96), itoa::Buffer::new());
        for (name, left) in [
            ("rate", decision.rate),
            ("month", decision.quota),
            ("key", decision.own),
        ] {
            let Some(left) = left else { continue };
            let comma = if list.is_empty() { "" } else { ", " };
            let seconds = left.more_in.as_secs() + u64::from(left.more_in.subsec_nanos() > 0);
            list.extend([comma, "\"", name, "\";r=", digits.format(left.calls)]);
            list.extend([";t=", digits.format(seconds)]);
        }
        Some(Self {
            policy: policy.clone(),
            left: HeaderValue::try_from(list)
                .ok()
                .filter(|list| !list.is_empty())?,
        })
    }

    pub fn headers(self) -> [(HeaderName, HeaderValue); 2] {
        const LEFT: HeaderName = HeaderName::from_static("ratelimit");
        const POLICY: HeaderName = HeaderName::from_static("ratelimit-policy");
        [(LEFT, self.left), (POLICY, self.policy)]
    }
}

pub fn refusal(decision: &Decision) -> Option<Error> {
    let obstacle = decision.obstacle?;
    let left = match obstacle {
        Obstacle::Quota => decision.quota,
        Obstacle::Rate => decision.rate,
        Obstacle::OwnLimit => decision.own,
        Obstacle::Share => None,
    };
    let error = Error::rate_limited(left.map_or(Duration::ZERO, |left| left.more_in));
    Some(match obstacle {
        Obstacle::Quota => Error {
            detail: "The organization has used its quota for this month. It starts again on the 1st, at 00:00 UTC.".into(),
            ..error.because(Reason::QuotaUsedUp)
        },
        Obstacle::Rate => error.because(Reason::OrgRateLimit),
        Obstacle::Share | Obstacle::OwnLimit => error,
    })
}
