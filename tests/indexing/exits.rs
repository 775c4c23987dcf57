//! EXTRTN=, with closures as exits.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use dlix::schema::Encoding;
use dlix::{ExitInput, Store};

use crate::college::*;

fn picked() -> Ix {
    ix("N", "COURSE", "SEGMENT=STUDENT,SRCH=NAME,NULLVAL=BLANK,EXTRTN=PICK", 3, 5).symbolic()
}

const ALL: &str = "annB[00] annA[00] bobA[00] cydC[00]";

fn lab(indexes: &[Ix], exit: impl Fn(&ExitInput<'_>) -> bool + Send + Sync + 'static) -> Lab {
    let lab = Lab::of(&deck(indexes, &[]), Encoding::Utf8, &Store::options().exit("PICK", exit));
    lab.run(FILL);
    lab
}

/// An exit that does as `when_set` while the switch is on, and else wants every entry.
fn switched(when_set: fn() -> bool) -> (Lab, Arc<AtomicBool>) {
    let switch = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&switch);
    (lab(&[picked()], move |_| !seen.load(Relaxed) || when_set()), switch)
}

fn assert_changes_are_refused(lab: &Lab) {
    lab.run(
        "
        ISRT COURSE*D STUDENT <- Emed5evev1 -> error PICK
        GU COURSE(CODE=E) -> GE
        GHU COURSE STUDENT(NO=2) -> ok
        REPL <- 2evex8 -> error PICK
        GHU COURSE STUDENT(NO=2) -> ok = 2bobx8
        DLET -> error PICK
        GHU COURSE(CODE=A) -> ok
        DLET -> error PICK
        GU COURSE GRADE -> ok GRADE A11
        ISRT COURSE <- Fzoo -> ok",
    );
    lab.holds(ALL).finds(0, "STUDENT", "1anny7 2bobx8 3annz9 4cydw7");
}

#[test]
fn an_exit_may_decide_on_a_field_that_is_not_in_the_entry() {
    let lab = lab(&[picked()], |it| it.source()[5] != b'7');
    lab.holds("annB[00] bobA[00]");
    lab.run("GHU COURSE STUDENT(NO=2) -> ok\nREPL <- 2bobx7 -> ok\nGHU COURSE STUDENT(NO=4) -> ok\nREPL <- 4cydw1 -> ok");
    lab.holds("annB[00] cydC[00]");
}

#[test]
fn one_exit_serves_several_indexes() {
    let towns = ix("T", "STUDENT", "SRCH=TOWN,EXTRTN=PICK", 1, 1);
    let lab = lab(&[picked(), towns], |it| match (it.xdfld(), it.target_name()) {
        ("XN", "COURSE") => it.entry().starts_with(b"bob"),
        ("XT", "STUDENT") => it.entry() != b"x",
        other => panic!("{other:?}"),
    });
    lab.holds("bobA[00]").finds(2, "", "w y z");
}

#[test]
fn an_exit_runs_after_nullval_on_each_half_of_a_change_and_never_sees_user_data() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let lab = lab(&[picked()], move |it| {
        log.lock()
            .unwrap()
            .push(String::from_utf8([it.entry(), b"/", it.source()].concat()).unwrap());
        true
    });
    seen.lock().unwrap().clear();
    lab.run(
        "
        ISRT COURSE(CODE=D) STUDENT <- 5___v1 -> ok
        ISRT COURSE(CODE=D) STUDENT <- 6fayu1 -> ok
        @1 GHU PN(KEY=fay) -> ok
        @1 REPL <- fayDu -> ok
        GHU COURSE STUDENT(NO=6) -> ok
        REPL <- 6gusu1 -> ok
        DLET -> ok",
    );
    assert_eq!(*seen.lock().unwrap(), ["fayD/6fayu1", "fayD/6fayu1", "gusD/6gusu1", "gusD/6gusu1"]);
}

#[test]
fn a_missing_exit_refuses_changes_of_its_source_by_name_and_allows_reads() {
    let Lab { store, folder } = lab(&[picked()], |_| true);
    store.close().unwrap();
    assert_changes_are_refused(&Lab { store: Store::open(folder.path()).unwrap(), folder });
}

#[test]
fn a_panicking_exit_refuses_the_call_by_name() {
    let (lab, switch) = switched(|| panic!("out of order"));
    switch.store(true, Relaxed);
    assert_changes_are_refused(&lab);
}

#[test]
fn an_inconsistent_exit_leaves_no_wrong_pointer() {
    let (lab, switch) = switched(|| false);
    switch.store(true, Relaxed);
    lab.run(
        "
        GHU COURSE(CODE=B) -> ok
        DLET -> ok
        GHU COURSE STUDENT(NO=2) -> ok
        REPL <- 2evex8 -> ok
        ISRT COURSE(CODE=D) STUDENT <- 5annv1 -> ok",
    );
    lab.holds("annA[00] cydC[00]");
    switch.store(false, Relaxed);
    lab.run("GHU COURSE STUDENT(NO=5) -> ok\nDLET -> ok\nGHU COURSE STUDENT(NO=2) -> ok\nREPL <- 2fayx8 -> ok");
    lab.holds("annA[00] cydC[00] fayA[00]");
}
