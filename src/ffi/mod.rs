//! The boundary with code in other languages.
//!
//! Whatever trusts such code is an `unsafe fn`, so safe Rust cannot reach undefined behaviour here.

mod exit;
