//! `dlix backup`.

use std::fs;

use crate::common::{contents, files_in};
use crate::school;

#[test]
fn the_copy_is_a_sound_store_with_the_same_answers() {
    let sandbox = school::loaded();
    let before = contents(&sandbox.path("s"));
    fs::create_dir(sandbox.path("empty")).unwrap();
    for copy in ["new/copy", "empty"] {
        sandbox.dlix(&["backup", "s", copy]).ok();
        sandbox.dlix(&["verify", copy]).ok();
        for dbd in ["SCHOOL", "BYNAME"] {
            let get = |store| sandbox.dlix(&["get", store, dbd, "--json"]).ok();
            assert_eq!(get(copy), get("s"));
        }
    }
    assert!(contents(&sandbox.path("s")) == before);
}

#[test]
fn a_destination_that_is_taken_or_in_the_store_is_refused() {
    let sandbox = school::loaded();
    sandbox.dlix(&["backup", "s", "copy"]).ok();
    let both = || ["s", "copy"].map(|store| contents(&sandbox.path(store)));
    let before = both();
    for taken in ["copy", "school.dbd", "."] {
        sandbox.dlix(&["backup", "s", taken]).refused(&["already exists"]);
    }
    for inside in ["s", "s/copy", "copy/../s/a/b"] {
        sandbox.dlix(&["backup", "s", inside]).refused(&["inside the store"]);
    }
    assert!(both() == before);
}

#[test]
fn damage_ends_a_backup_or_an_unload_and_leaves_nothing() {
    let sandbox = school::loaded();
    let files = files_in(&sandbox.path("s"));
    let esds = files.iter().find(|path| path.to_str().unwrap().ends_with("SCHOOL.esds")).unwrap();
    let mut bytes = fs::read(esds).unwrap();
    *bytes.iter_mut().nth_back(100).unwrap() ^= 1;
    fs::write(esds, bytes).unwrap();
    sandbox.write("old.jsonl", "kept");
    let before = files_in(&sandbox.path("."));
    sandbox.dlix(&["backup", "s", "copy"]).fails(3, &["damaged", "SCHOOL"]);
    sandbox.dlix(&["unload", "s", "SCHOOL", "old.jsonl"]).fails(3, &["damaged"]);
    sandbox.dlix(&["unload", "s", "SCHOOL", "new.hd"]).fails(3, &["damaged"]);
    assert_eq!(files_in(&sandbox.path(".")), before);
    assert_eq!(fs::read(sandbox.path("old.jsonl")).unwrap(), b"kept");
}
