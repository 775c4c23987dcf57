//! `dlix create`.

use crate::common::contents;
use crate::school::{self, with_decks};

#[test]
fn a_new_store_is_empty() {
    assert_eq!(school::created().dlix(&["get", "s", "SCHOOL", "--count"]).ok(), "0\n");
}

#[test]
fn the_encoding_decides_the_stored_bytes() {
    for (options, name) in [
        (&[][..], "d4dc93938599"),
        (&["--encoding", "CP273"], "d4d093938599"),
        (&["--encoding", "latin1"], "4dfc6c6c6572"),
        (&["--encoding", "utf-8"], "4dc3bc6c6c6572"),
    ] {
        let sandbox = school::files();
        sandbox.dlix(&with_decks(&[&["create", "s"], options].concat())).ok();
        sandbox.dlix(&["load", "s", "SCHOOL", "courses.jsonl"]).ok();
        let found = school::get(&sandbox, &["STUDENT(NAME=Müller)"]);
        assert!(found[0]["hex"].as_str().unwrap()[8..].starts_with(name), "{found:?}");
        assert_eq!(found[0]["fields"]["NAME"], "Müller");
    }
}

#[test]
fn the_ci_size_decides_the_size_of_the_files() {
    let bytes = |ci_size| {
        let sandbox = school::files();
        sandbox.dlix(&with_decks(&["create", "s", "--ci-size", ci_size])).ok();
        sandbox.dlix(&["load", "s", "SCHOOL", "courses.jsonl"]).ok();
        sandbox.dlix(&["stats", "s", "--json"]).json()[0]["bytes"].as_u64().unwrap()
    };
    assert!(bytes("32768") >= 16 * bytes("512"));
}

#[test]
fn the_primary_index_may_be_left_out_but_no_other() {
    let sandbox = school::files();
    sandbox.dlix(&["create", "s", "school.dbd", "bytitle.dbd"]).refused(&["BYNAME"]);
    assert!(!sandbox.path("s").exists());
    sandbox.dlix(&["create", "s", "school.dbd", "bytitle.dbd", "byname.dbd"]).ok();
}

#[test]
fn a_wrong_deck_or_option_leaves_no_store() {
    let sandbox = school::files();
    sandbox.dlix(&with_decks(&["create", "s", "--ci-size", "100000"])).refused(&["100000"]);
    sandbox.dlix(&with_decks(&["create", "s", "--encoding", "morse"])).refused(&["morse", "cp037"]);
    school::edit(&sandbox, "school.dbd", "SRCH=TITLE", "SRCH=TITEL");
    sandbox.dlix(&with_decks(&["create", "s"])).refused(&["school.dbd:11", "SRCH=TITEL"]);
    assert!(!sandbox.path("s").exists());
}

#[test]
fn nothing_is_overwritten() {
    let sandbox = school::loaded();
    let before = contents(&sandbox.path("s"));
    for path in ["s", ".", "courses.jsonl"] {
        sandbox.dlix(&with_decks(&["create", path])).refused(&["already exists"]);
    }
    assert!(contents(&sandbox.path("s")) == before);
}
