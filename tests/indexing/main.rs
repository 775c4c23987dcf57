//! The rules of secondary indexes, shown through DL/I calls and in the files.

mod college;
#[path = "../common/mod.rs"]
mod common;
mod exits;
mod index_database;
mod indices;
mod maintenance;
mod procseq;
mod records;
mod shared;
mod sparse;
