use std::fmt::Display;
use std::time::Duration;

use askama::Template;
use lettre::address::Envelope;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::{self, PoolConfig};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use mail_builder::MessageBuilder;
use mail_builder::headers::date::Date;
use mail_builder::headers::raw::Raw;
use tokio::sync::{OnceCell, Semaphore};

use super::Letter;
use crate::base::config::signin::{Mail, MailTls};
use crate::base::error::Error;
use crate::base::id;

const TIMEOUT: Duration = Duration::from_secs(15);
const MAX_CONNECTIONS: usize = 8;

type Transport = AsyncSmtpTransport<Tokio1Executor>;

pub enum Failure {
    /// The mail server will not take mail for this address.
    Recipient(String),
    Permanent(String),
    Temporary(String),
}

impl Failure {
    pub(super) fn temporary(cause: impl Display) -> Self {
        Self::Temporary(cause.to_string())
    }
}

impl From<smtp::Error> for Failure {
    fn from(error: smtp::Error) -> Self {
        match error.status().map(u16::from) {
            Some(550..=553) => Self::Recipient(error.to_string()),
            _ if error.is_permanent() || error.is_client() => Self::Permanent(error.to_string()),
            _ => Self::temporary(error),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let (Failure::Recipient(cause) | Failure::Permanent(cause) | Failure::Temporary(cause)) = failure;
        Self::unavailable(format_args!("mail server: {cause}"))
    }
}

pub struct Smtp {
    settings: Mail,
    /// Built on first use, since reading the system's certificates would slow start-up.
    transport: OnceCell<Transport>,
    connections: Semaphore,
}

impl Smtp {
    pub fn new(settings: Mail) -> Self {
        Self { settings, transport: OnceCell::new(), connections: Semaphore::new(MAX_CONNECTIONS) }
    }

    pub async fn send(&self, letter: &Letter) -> Result<(), Failure> {
        let to = letter.to.as_str().parse().map_err(|error| Failure::Recipient(format!("{error}")))?;
        let envelope = Envelope::new(Some(self.settings.from.address.clone()), vec![to]).map_err(Failure::temporary)?;
        let message = self.compose(letter).map_err(|error| Failure::Permanent(error.to_string()))?;
        let attempt = async {
            let _turn = self.connections.acquire().await;
            let transport = self.transport.get_or_try_init(async || self.build_transport()).await?;
            transport.send_raw(&envelope, &message).await
        };
        tokio::time::timeout(TIMEOUT, attempt).await.map_err(|_| Failure::temporary("no answer in time"))??;
        Ok(())
    }

    fn compose(&self, letter: &Letter) -> Result<Vec<u8>, Error> {
        let from = &self.settings.from;
        let one_line = |text: &str| text.replace(char::is_control, " ");
        MessageBuilder::new()
            .from((one_line(from.name.as_ref().unwrap_or(&letter.app)), from.address.to_string()))
            .to(letter.to.as_str())
            .subject(one_line(&letter.subject))
            .date(Date::new(letter.date.unix_seconds()))
            .message_id(format!("{}@{}", id::new(letter.date)?, from.address.domain()))
            .header("Auto-Submitted", Raw::new("auto-generated"))
            .text_body(letter.text())
            .html_body(letter.render().map_err(Error::unavailable)?)
            .write_to_vec()
            .map_err(Error::unavailable)
    }

    fn build_transport(&self) -> Result<Transport, smtp::Error> {
        let settings = &self.settings;
        let parameters = || {
            let mut builder = TlsParameters::builder(settings.host.clone());
            if let Some(authorities) = &settings.ca_file {
                builder = builder.add_root_certificate(Certificate::from_pem(authorities.0.as_bytes())?);
            }
            builder.build()
        };
        let tls = match settings.tls() {
            MailTls::Tls => Tls::Wrapper(parameters()?),
            MailTls::Starttls => Tls::Required(parameters()?),
            MailTls::None => Tls::None,
        };
        // No connection is kept: one that timed out in mid-message must never carry the next.
        let pool = PoolConfig::new().max_size(0);
        let mut builder = Transport::builder_dangerous(&settings.host).port(settings.port()).tls(tls).pool_config(pool);
        if let (Some(username), Some(password)) = (&settings.username, &settings.password) {
            builder = builder.credentials(Credentials::new(username.clone(), password.expose().to_owned()));
        }
        Ok(builder.build())
    }
}
