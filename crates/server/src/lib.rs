//! The Outpass server.
