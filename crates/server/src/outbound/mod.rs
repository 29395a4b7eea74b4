//! Everything that Outpass sends out. It contacts only hosts that its config names.

pub mod client;
pub mod jwks;
pub mod mail;
pub mod proxy;
pub mod telegram;

use crate::base::clock::Clock;
use crate::base::config::Config;
use crate::base::error::Result;

pub struct Outbound {
    pub http: client::HttpClient,
    /// Apart from `http`, so that a webhook never takes a connection that something else left open.
    pub forwards: client::HttpClient,
    pub jwks: jwks::KeySets,
    /// `None` where email is off.
    pub mail: Option<mail::Mailer>,
}

impl Outbound {
    pub fn new(config: &Config, clock: &Clock) -> Result<Self> {
        let http = client::HttpClient::default();
        Ok(Self {
            jwks: jwks::KeySets::new(&http, clock),
            mail: mail::Mailer::new(config)?,
            http,
            forwards: client::HttpClient::default(),
        })
    }
}
