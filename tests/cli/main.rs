//! The `dlix` binary, used as a script uses it.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod carddemo;
mod check;
mod conventions;
mod create;
mod describe;
mod get;
mod load;
mod manual;
mod refusals;
mod school;
mod stats;
