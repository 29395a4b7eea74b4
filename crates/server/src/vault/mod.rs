//! Per-user secrets of the app.
