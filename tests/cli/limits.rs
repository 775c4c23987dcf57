//! Input past a limit of `docs/limits.md` is refused, by that limit's name.

use crate::school;

#[test]
fn json_nesting() {
    let sandbox = school::created();
    let load = |title: &str| {
        let line = format!(r#"{{"segment":"COURSE","fields":{{"CODE":"A","TITLE":{title}}}}}"#);
        sandbox.dlix_with_input(&["load", "s", "SCHOOL", "-"], line.as_bytes())
    };
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    load(&nested(31)).refused(&["nested more than 32"]);
    load(&nested(1_000_000)).refused(&["nested more than 32"]);
    load(&nested(30)).refused(&["TITLE"]);
    // Brackets in a string are text.
    load(&format!(r#""\"{}""#, "[".repeat(40))).refused(&["TITLE"]);
    let call = format!("ISRT COURSE {{\"TITLE\":{}}}", nested(32));
    sandbox
        .dlix_with_input(&["call", "s", "OFFICE"], call.as_bytes())
        .refused(&["nested more than 32"]);
}

#[test]
fn conditions_in_an_ssa() {
    let sandbox = school::loaded();
    let get = |count| {
        let ssa = format!("COURSE({})", vec!["CODE=MA101"; count].join("|"));
        sandbox.dlix(&["get", "s", "SCHOOL", &ssa, "--count"])
    };
    assert_eq!(get(1024).ok(), "1\n");
    get(1025).refused(&["1024 conditions"]);
}

#[test]
fn lines_of_scripts_and_json() {
    let (sandbox, long) = (school::created(), "x".repeat(4 << 20));
    sandbox.write("calls", format!("GU {long}"));
    sandbox.dlix(&["call", "s", "OFFICE", "calls"]).refused(&["longer than 4194304"]);
    sandbox.write("a.jsonl", format!("{{\"segment\":\"{long}\"}}"));
    sandbox.dlix(&["load", "s", "SCHOOL", "a.jsonl"]).refused(&["longer than 4194304"]);
}

#[test]
fn ddlt0_decks() {
    let sandbox = school::created();
    for (deck, limit) in [
        ("L        GN\n".repeat(1_000_001), "1000000 cards"),
        ("N".repeat((64 << 20) + 1), "64 MiB"),
    ] {
        sandbox.write("deck", deck);
        sandbox.dlix(&["ddlt0", "s", "OFFICE", "deck"]).refused(&[limit]);
    }
}

/// No argument of a command can be this long.
#[test]
fn typed_ssas() {
    let sandbox = school::created();
    let store = dlix::Store::open(sandbox.path("s")).unwrap();
    let mut session = dlix::dli::Session::new(&store, "OFFICE").unwrap();
    let ssa = format!("COURSE(CODE={})", "x".repeat(4 << 20));
    let error = session.call_typed("GU", 0, &mut Vec::new(), &ssa).unwrap_err();
    assert!(error.to_string().contains("at most 4 MiB"), "{error}");
}
