//! An embedded, crash-safe hierarchical database with IMS's secondary indexes.

#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod ci;
mod disk;
pub mod dli;
mod error;
mod pager;
pub mod schema;
pub mod text;
mod vsam;
mod wal;

pub use ci::Rba;
pub use error::{Damage, Diagnostic, Error, ErrorKind, Result, Severity};
