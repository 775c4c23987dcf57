//! The storage engine, held against in-memory models through the public API.

#[path = "../common/mod.rs"]
mod common;

mod esds;
mod history;
mod kill;
mod ksds;
