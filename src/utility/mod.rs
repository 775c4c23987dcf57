//! Work on whole databases: the bulk load and statistics.
//!
//! What rewrites a database bypasses the log. It sorts in bounded memory (`sort`), writes new data
//! sets (`build`), and switches over to them at once, so it happens whole or not at all.

mod build;
mod dump;
pub mod json;
mod load;
mod progress;
mod sort;
mod stats;
mod verify;

pub use dump::{Dump, DumpedCi};
pub use load::{Format, Load, LoadReport};
pub use progress::{Phase, Progress};
pub use stats::{DatabaseStats, IndexStats, Stats};
pub use verify::{Finding, Verify, VerifyReport};
