use serde::Deserialize;

use super::values::{ConfigSecret, WebUrl};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Telegram {
    pub bot_token: ConfigSecret,
    /// Absent: asked of Telegram.
    pub bot_username: Option<String>,
    /// Absent: Telegram's own.
    pub api_url: Option<WebUrl>,
}
