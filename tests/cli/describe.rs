//! `dlix describe`.

use crate::school::{self, with_decks};

#[test]
fn json_is_what_check_prints_for_the_decks() {
    let sandbox = school::created();
    let checked = sandbox.dlix(&with_decks(&["check", "--json"])).json();
    assert_eq!(sandbox.dlix(&["describe", "s", "--json"]).json(), checked);
}

#[test]
fn the_drawing_has_the_hierarchy_its_indexes_and_the_psbs() {
    let text = school::created().dlix(&["describe", "s"]).ok();
    let mut rest = text.as_str();
    for part in [
        "SCHOOL",
        "COURSE",
        "CODE",
        "XTITLE",
        "BYTITLE",
        "XNAME",
        "BYNAME",
        "├─ STUDENT",
        "MARK",
        "└─ ROOM",
        "OFFICE",
        "INDICES=BYNAME",
        "PROCSEQ=BYTITLE",
    ] {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("no {part} in its place:\n{text}")).1;
    }
}
