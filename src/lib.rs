//! An embedded, crash-safe hierarchical database with IMS's secondary indexes.

#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

pub mod dli;
mod error;
pub mod schema;
pub mod text;

pub use error::{Damage, Diagnostic, Error, ErrorKind, Result, Severity};
