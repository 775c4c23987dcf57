//! Segment search arguments (SSAs), and the search of a database with them.

#[allow(dead_code)]
mod typed;
