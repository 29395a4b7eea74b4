//! Which install a command acts on.

use std::path::PathBuf;

use crate::accounts::settings;
use crate::base::clock::Clock;
use crate::base::config::Config;
use crate::base::error::{Error, Result};
use crate::context::{Context, Storage};
use crate::db::Location;

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Install {
    /// The config file [default: outpass.toml, if it exists]
    #[arg(long, global = true, env = "OUTPASS_CONFIG", value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Where the SQLite database and the master key are kept
    #[arg(long, global = true, env = "OUTPASS_DATA_DIR", value_name = "DIR", default_value = "outpass-data")]
    data_dir: PathBuf,
}

impl Install {
    /// Secrets come from the environment and not from flags, which other users of the machine can read.
    pub fn storage(&self) -> Result<Storage> {
        let database = match variable("OUTPASS_DATABASE_URL")? {
            Some(url) => Location::postgres(&url, "OUTPASS_DATABASE_URL")?,
            None => Location::sqlite_in(&self.data_dir),
        };
        let master_key = variable("OUTPASS_MASTER_KEY")?.map(Into::into);
        Ok(Storage { data_dir: self.data_dir.clone(), database, master_key })
    }

    /// The config as the server would read it with no flags.
    pub fn load_config(&self, last_served_at: Option<String>) -> Result<Config> {
        let public_url = variable("OUTPASS_PUBLIC_URL")?.map(|url| url.parse());
        let public_url = public_url.transpose().map_err(|why| Error::invalid(format!("OUTPASS_PUBLIC_URL: {why}")))?;
        let last_served_at = last_served_at.and_then(|url| url.parse().ok());
        Config::load(self.config.as_deref(), |config| {
            config.public_url = public_url.or(last_served_at).or(config.public_url.take());
        })
    }

    /// Opens the install as its server sees it, even if that was given its address by a flag.
    pub async fn open(&self) -> Result<Context> {
        let storage = self.storage()?;
        if matches!(&storage.database, Location::Sqlite(path) if !path.exists()) {
            let folder = self.data_dir.display();
            eprintln!("note: starting a new install in {folder}. If your server has another, name it with --data-dir.");
        }
        let db = storage.open_database().await?;
        let config = self.load_config(settings::get(&db, settings::PUBLIC_URL).await?)?;
        Context::new(config, &storage, db, Clock::default()).await
    }
}

/// An empty variable counts as unset, as it does in most deployment files.
pub fn variable(name: &str) -> Result<Option<String>> {
    match std::env::var(name) {
        Ok(value) => Ok(Some(value).filter(|value| !value.trim().is_empty())),
        Err(std::env::VarError::NotPresent) => Ok(None),
        Err(_) => Err(Error::invalid(format!("{name} is not UTF-8"))),
    }
}
