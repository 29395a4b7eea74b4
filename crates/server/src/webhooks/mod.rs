//! Verified webhooks.
