use crate::base::config::Config;
use crate::base::error::Result;

pub struct Mailer;

impl Mailer {
    pub fn new(_config: &Config) -> Result<Option<Self>> {
        Ok(None)
    }
}
