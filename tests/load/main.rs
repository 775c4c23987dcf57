//! The bulk load, its file formats, and statistics, through the public API.

#[path = "../common/mod.rs"]
mod common;

mod equals_inserts;
mod fields;
mod hd_unload;
mod json_lines;
mod refusals;
mod shop;
mod unload;
