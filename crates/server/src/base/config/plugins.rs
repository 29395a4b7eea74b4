use serde::Deserialize;

use super::{Config, Invalid};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PluginTokens {}

pub(super) fn check(_config: &Config) -> Result<(), Invalid> {
    Ok(())
}
