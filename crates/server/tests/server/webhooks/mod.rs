//! Webhooks and the vault.
