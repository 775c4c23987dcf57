//! `dlix stats`.

use serde_json::json;

use crate::school;

#[test]
fn json_counts_segments_entries_and_keys() {
    let mut lines = school::loaded().dlix(&["stats", "s", "--json"]).json();
    for line in &mut lines {
        let bytes = line.as_object_mut().unwrap().remove("bytes").unwrap().as_u64().unwrap();
        assert!(bytes > 0 && bytes.is_multiple_of(4096), "{bytes}");
    }
    assert_eq!(
        lines,
        [
            json!({"kind": "database", "name": "SCHOOL",
                   "segments": {"COURSE": 4, "STUDENT": 7, "ROOM": 3}}),
            json!({"kind": "index", "name": "BYTITLE", "xdfld": "XTITLE",
                   "entries": 4, "keys": 4, "overflow_entries": 0}),
            json!({"kind": "index", "name": "BYNAME", "xdfld": "XNAME",
                   "entries": 7, "keys": 5, "overflow_entries": 2}),
        ]
    );
}

#[test]
fn the_tables_give_the_same_counts() {
    let text = school::loaded().dlix(&["stats", "s"]).ok();
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split_whitespace().collect()).collect();
    assert!(rows.iter().any(|row| row.starts_with(&["STUDENT", "7"])), "{text}");
    assert!(rows.iter().any(|row| row.starts_with(&["BYNAME", "XNAME", "7", "5", "2"])), "{text}");
}
