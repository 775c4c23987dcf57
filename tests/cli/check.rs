//! `dlix check`.

use serde_json::{Value, json};

use crate::school::{self, with_decks};

fn named<'a>(lines: &'a [Value], name: &str) -> &'a Value {
    lines.iter().find(|line| line["name"] == name).unwrap()
}

#[test]
fn json_has_a_line_for_each_dbd_and_psb() {
    let outcome = school::files().dlix(&with_decks(&["check", "--json"]));
    assert_eq!(outcome.stderr, "");
    let lines = outcome.json();
    assert_eq!(lines.len(), 5);
    let field = |name, start, bytes| json!({"name": name, "start": start, "bytes": bytes});
    assert_eq!(
        named(&lines, "SCHOOL"),
        &json!({"kind": "dbd", "name": "SCHOOL", "access": "HIDAM",
            "segments": [
                {"name": "COURSE", "parent": null, "bytes": 32,
                 "fields": [field("CODE", 1, 5), field("TITLE", 6, 24), field("FEE", 30, 3)]},
                {"name": "STUDENT", "parent": "COURSE", "bytes": 22,
                 "fields": [field("NUMBER", 1, 4), field("NAME", 5, 16), field("MARK", 21, 2)]},
                {"name": "ROOM", "parent": "COURSE", "bytes": 11,
                 "fields": [field("DAY", 1, 3), field("PLACE", 4, 8)]}],
            "indexes": [
                {"xdfld": "XTITLE", "index": "BYTITLE", "target": "COURSE", "source": "COURSE"},
                {"xdfld": "XNAME", "index": "BYNAME", "target": "COURSE", "source": "STUDENT"}]})
    );
    assert_eq!(
        named(&lines, "OFFICE"),
        &json!({"kind": "psb", "name": "OFFICE", "pcbs": [
            {"dbd": "SCHOOL", "procseq": null, "sensegs": ["COURSE", "STUDENT", "ROOM"]},
            {"dbd": "SCHOOL", "procseq": "BYTITLE", "sensegs": ["COURSE", "STUDENT"]}]})
    );
}

#[test]
fn json_has_null_for_what_a_statement_does_not_give() {
    let sandbox = school::files();
    school::edit(&sandbox, "school.dbd", "NAME=MARK,START=21,BYTES=2,TYPE=P", "NAME=/SX1");
    sandbox.write("tp.psb", " PCB TYPE=TP,MODIFY=YES\n PSBGEN LANG=COBOL,PSBNAME=TP\n END\n");
    let lines = sandbox.dlix(&["check", "--json", "school.dbd", "tp.psb"]).json();
    assert_eq!(
        named(&lines, "SCHOOL")["segments"][1]["fields"][2],
        json!({"name": "/SX1", "start": null, "bytes": null})
    );
    assert_eq!(named(&lines, "TP")["pcbs"], json!([{"dbd": null, "procseq": null, "sensegs": []}]));
}

#[test]
fn a_dbd_that_is_not_given_is_only_a_warning() {
    let outcome = school::files().dlix(&["check", "school.dbd"]);
    assert!(outcome.stderr.contains("warning") && outcome.stderr.contains("BYNAME"), "{outcome:?}");
    assert!(outcome.ok().contains("SCHOOL"));
}

#[test]
fn an_error_shows_the_file_the_line_and_the_card() {
    let sandbox = school::files();
    school::edit(&sandbox, "school.dbd", "ROOM,PARENT=COURSE", "ROOM,PARENT=CURSE");
    for verb in [&["check"][..], &["check", "--json"]] {
        let card = "SEGM  NAME=ROOM,PARENT=CURSE,BYTES=11";
        sandbox.dlix(&with_decks(verb)).refused(&["error", "school.dbd:19", card]);
    }
}

#[test]
fn a_deck_may_come_from_standard_input() {
    let sandbox = school::files();
    let deck = std::fs::read(sandbox.path("byname.dbd")).unwrap();
    assert_eq!(
        sandbox.dlix_with_input(&["check", "-", "--json"], &deck).json()[0]["name"],
        "BYNAME"
    );
}

#[test]
fn what_is_not_a_deck_is_refused() {
    let sandbox = school::files();
    sandbox.write("empty", "");
    sandbox.write("noise", (0..=255).cycle().take(5000).collect::<Vec<u8>>());
    std::fs::create_dir(sandbox.path("folder")).unwrap();
    for name in ["absent", "empty", "noise", "folder", "courses.jsonl"] {
        sandbox.dlix(&["check", name]).refused(&[name]);
    }
}
