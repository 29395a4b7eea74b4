//! Plugin tokens and key rotation.
