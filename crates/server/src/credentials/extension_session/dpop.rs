//! RFC 9449 proofs. Our nonce shows that one is fresh, so the client's clock does not matter.

use std::time::Duration;

use jsonwebtoken::jwk::ThumbprintHash;
use jsonwebtoken::{AlgorithmFamily, DecodingKey};
use outpass_protocol::{ErrorCode, Timestamp};
use serde::Deserialize;
use url::Url;

use crate::accounts::one_time::Sighting;
use crate::base::clock::MINUTE;
use crate::base::error::{Error, Result};
use crate::base::jwt;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, base64url, from_base64url, random_bytes};
use crate::context::Context;
use crate::db::Tx;

/// What a proof may be signed with, as a challenge lists it.
pub const ALGORITHMS: &str = "ES256 ES384 PS256 PS384 PS512 RS256 RS384 RS512 EdDSA";

const ROUTE: &str = "/v1/extension-sessions/refresh";
const NONCE_LIFETIME: Duration = Duration::from_secs(300);

#[derive(Deserialize)]
struct Claims {
    jti: String,
    htm: String,
    htu: Url,
    ath: String,
    nonce: Option<String>,
    #[serde(rename = "iat")]
    _iat: f64,
}

/// A proof that is right in every way, but may have been seen before.
#[derive(Clone)]
pub(super) struct Proof {
    jti: String,
    fresh_until: Timestamp,
    nonce: Nonce,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Nonce {
    Plain,
    /// Given only in answer to an outdated token.
    AfterOutdatedToken,
}

impl Nonce {
    fn prefix(self) -> &'static str {
        match self {
            Self::Plain => "n.",
            Self::AfterOutdatedToken => "o.",
        }
    }
}

/// A nonce is its own sealed expiry, so any node can check it.
pub fn nonce(ctx: &Context, sort: Nonce) -> Result<String> {
    let mut block = random_bytes::<16>()?;
    block[..8].copy_from_slice(&(ctx.now() + NONCE_LIFETIME).unix_micros().to_be_bytes());
    ctx.token_cipher.seal(sort.prefix(), block)
}

fn open_nonce(ctx: &Context, text: &str) -> Option<(Nonce, Timestamp)> {
    let open = |sort: Nonce| Some((sort, ctx.token_cipher.open(sort.prefix(), text)?));
    let (sort, block) = open(Nonce::Plain).or_else(|| open(Nonce::AfterOutdatedToken))?;
    let expiry = i64::from_be_bytes(*block.first_chunk()?);
    Some((sort, Timestamp::from_unix_micros(expiry)))
}

pub(super) fn verify(
    ctx: &Context,
    proof: Option<&str>,
    token: &str,
    thumbprint: &str,
) -> Result<Proof> {
    let proof = proof.ok_or_else(|| {
        invalid(
            "this session is bound to a key, so send `Authorization: DPoP` and one `DPoP` header",
        )
    })?;
    let header = jwt::header(proof).map_err(|_| {
        invalid(&format!(
            "it must be a JWT whose `alg` is one of {ALGORITHMS}"
        ))
    })?;
    if header.typ.as_deref() != Some("dpop+jwt") || header.alg.family() == AlgorithmFamily::Hmac {
        return Err(invalid("it needs `typ` dpop+jwt and an asymmetric `alg`"));
    }
    let jwk = header
        .jwk
        .filter(|_| !holds_private_key(proof))
        .ok_or_else(|| invalid("it needs a public `jwk`"))?;
    if jwk.thumbprint(ThumbprintHash::SHA256).ok().as_deref() != Some(thumbprint) {
        return Err(invalid(
            "its key is not the one that the session is bound to",
        ));
    }
    let key = DecodingKey::from_jwk(&jwk).map_err(|_| invalid("its `jwk` is not usable"))?;
    let mut claims: Claims = jwt::verified_claims(proof, &key, header.alg).map_err(|_| {
        invalid("it needs a good signature, and `jti`, `htm`, `htu`, `iat` and `ath`")
    })?;

    claims.htu.set_query(None);
    claims.htu.set_fragment(None);
    if claims.htm != "POST" || claims.htu.as_str().strip_prefix(ctx.origin.as_str()) != Some(ROUTE)
    {
        return Err(invalid(&format!(
            "it must be for POST {}{ROUTE}",
            ctx.origin
        )));
    }
    if claims.ath != base64url(Digest::of(token).0) || claims.jti.is_empty() {
        return Err(invalid("it needs a `jti`, and the token's hash as `ath`"));
    }
    match claims.nonce.and_then(|nonce| open_nonce(ctx, &nonce)) {
        Some((nonce, fresh_until)) if ctx.now() < fresh_until => Ok(Proof {
            jti: claims.jti,
            fresh_until,
            nonce,
        }),
        _ => Err(Error::new(
            ErrorCode::UseDpopNonce,
            "Sign a new proof with the nonce in the `DPoP-Nonce` header.",
        )),
    }
}

impl Proof {
    /// An outdated token may be in a request that was held up on its way, and whose sender has since
    /// given up and renewed again. Only someone who is still there, and still behind, answers this.
    pub(super) fn check_sender_is_waiting(&self) -> Result<()> {
        if self.nonce == Nonce::AfterOutdatedToken {
            return Ok(());
        }
        let detail = "This token is outdated. A proof for it with the nonce in the `DPoP-Nonce` \
                      header ends the session.";
        Err(Error::new(ErrorCode::UseDpopNonce, detail).because(Reason::OutdatedToken))
    }

    pub(super) fn sighting(&self, session_id: &str) -> Sighting {
        // Remembered a little longer than it is fresh, in case nodes disagree about the time.
        let forget_at = self.fresh_until + 5 * MINUTE;
        Sighting::new("dpop", &format!("{session_id} {}", self.jti), forget_at)
    }

    pub(super) async fn spend(&self, tx: &Tx, session_id: &str) -> Result<()> {
        if self.sighting(session_id).is_first(tx).await? {
            Ok(())
        } else {
            Err(invalid("it was used before"))
        }
    }
}

/// The library's key type drops private members without a word, so look at the header itself.
fn holds_private_key(proof: &str) -> bool {
    let header = proof
        .split('.')
        .next()
        .and_then(from_base64url)
        .unwrap_or_default();
    serde_json::from_slice::<serde_json::Value>(&header)
        .is_ok_and(|header| !header["jwk"]["d"].is_null())
}

fn invalid(why: &str) -> Error {
    Error::new(
        ErrorCode::InvalidDpopProof,
        format!("The DPoP proof was refused: {why}."),
    )
}
