use serde::Deserialize;

use super::{Config, Invalid};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {}

pub(super) fn check(_config: &Config) -> Result<(), Invalid> {
    Ok(())
}
