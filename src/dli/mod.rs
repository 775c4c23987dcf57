//! Segment search arguments (SSAs), and the search of a database with them.

mod chain;
mod hierarchy;
mod position;
mod probes;
mod qualifier;
mod query;
mod resolve;
mod search;
mod sequence;
mod typed;

pub use query::{Explain, Match, Matches, Query};
