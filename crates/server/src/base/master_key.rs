//! The key under which everything that must be read back is sealed.

use std::io::{ErrorKind, Write};
use std::path::Path;

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::error::{Error, Result};
use super::secret::{Digest, random_bytes};

pub const FILE_NAME: &str = "master.key";
const ID_LEN: usize = 8;

pub struct MasterKey {
    id: [u8; ID_LEN],
    key: RandomizedNonceKey,
}

impl MasterKey {
    /// `source` says where the text came from, for the error.
    pub fn parse(text: &str, source: &str) -> Result<Self> {
        let bytes = STANDARD.decode(text.trim()).ok().filter(|bytes| bytes.len() == 32).ok_or_else(|| {
            Error::invalid(format!("{source} must hold 32 bytes in base64, as from `openssl rand -base64 32`"))
        })?;
        let mut id = [0; ID_LEN];
        id.copy_from_slice(&Digest::of([b"outpass master key id".as_slice(), &bytes].concat()).0[..ID_LEN]);
        Ok(Self { id, key: RandomizedNonceKey::new(&AES_256_GCM, &bytes)? })
    }

    pub fn read(path: &Path) -> Result<Option<Self>> {
        match std::fs::read_to_string(path) {
            Ok(text) => Self::parse(&text, &path.display().to_string()).map(Some),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::unavailable(format_args!("cannot read {}: {error}", path.display()))),
        }
    }

    /// If two processes start together, one's key wins and both use it.
    pub fn create(path: &Path) -> Result<Self> {
        let text = format!("{}\n", STANDARD.encode(random_bytes::<32>()?));
        let write = || -> std::io::Result<()> {
            let directory = path.parent().unwrap_or(Path::new("."));
            // Temporary files are made with mode 0600.
            let mut draft = tempfile::NamedTempFile::new_in(directory)?;
            draft.write_all(text.as_bytes())?;
            draft.as_file().sync_all()?;
            match draft.persist_noclobber(path) {
                Err(lost) if lost.error.kind() != ErrorKind::AlreadyExists => Err(lost.error),
                _ if cfg!(unix) => std::fs::File::open(directory)?.sync_all(),
                _ => Ok(()),
            }
        };
        write().map_err(|error| Error::unavailable(format_args!("cannot write {}: {error}", path.display())))?;
        Self::read(path)?.ok_or_else(|| Error::unavailable(format_args!("{} disappeared", path.display())))
    }

    /// The result is the key's id, the nonce and the ciphertext. It opens only with the same `row`.
    pub fn seal(&self, row: &str, plain: &[u8]) -> Result<Vec<u8>> {
        let mut body = plain.to_vec();
        let nonce = self.key.seal_in_place_append_tag(Aad::from(row), &mut body)?;
        Ok([&self.id[..], nonce.as_ref(), &body].concat())
    }

    pub fn open(&self, row: &str, sealed: &[u8]) -> Result<Vec<u8>> {
        let Some(rest) = sealed.strip_prefix(&self.id) else {
            return Err(Error::unavailable(format_args!(
                "the master key is not the one that sealed this database; check OUTPASS_MASTER_KEY or {FILE_NAME}"
            )));
        };
        let damaged = || Error::unavailable(format_args!("the sealed value of {row} is damaged or from another row"));
        let (nonce, body) = rest.split_first_chunk::<NONCE_LEN>().ok_or_else(damaged)?;
        let mut body = body.to_vec();
        let plain = self.key.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(row), &mut body);
        plain.map(|plain| plain.to_vec()).map_err(|_| damaged())
    }
}
