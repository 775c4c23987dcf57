//! The model of `tests/database`, and a store that it has churned.

#![allow(dead_code)]

#[path = "../database/model/compare.rs"]
pub mod compare;
#[path = "../database/model/design.rs"]
pub mod design;
#[path = "../database/model/run.rs"]
pub mod run;
#[path = "../database/model/tree.rs"]
pub mod tree;
#[path = "../database/model/writer.rs"]
mod writer;

use std::path::Path;

use dlix::{OpenOptions, Store};
use fastrand::Rng;

use self::compare::Handles;
use self::design::{Design, EXIT};
use self::run::{Run, Scale, Tally};

pub fn options() -> OpenOptions {
    Store::options().exit(EXIT, |input| tree::exit_wants(input.source()))
}

pub fn create(path: &Path, design: &Design) -> Store {
    options().create(path, &crate::school::schema(&design.decks())).unwrap()
}

pub fn start<'d>(design: &'d Design, seed: u64, tally: &'d mut Tally) -> Run<'d> {
    println!("seed {seed}");
    let scale = Scale { segments: usize::MAX, transaction: 250, compares_each_change: false };
    Run::new(design, scale, Rng::with_seed(seed), tally)
}

/// Compares, makes changes in so many transactions, of which every fourth shrinks, and verifies.
pub fn churn(run: &mut Run<'_>, store: &Store, design: &Design, transactions: usize) {
    let handles = Handles::new(store, design);
    run.compare(store, &handles);
    assert_sound(store);
    (0..transactions).for_each(|nth| run.transaction(store, &handles, nth % 4 != 3));
    assert_sound(store);
}

#[track_caller]
pub fn assert_sound(store: &Store) {
    let report = store.verify().on_finding(|finding| println!("{finding:?}")).run().unwrap();
    assert_eq!(report.findings, 0);
}
