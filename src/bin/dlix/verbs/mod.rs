//! One module for each verb: its `Args`, and `run`.

pub mod check;
pub mod create;
pub mod describe;
pub mod get;
pub mod load;
pub mod stats;
