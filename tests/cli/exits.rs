//! `--exit`: index maintenance exits written in C.

#![cfg(unix)]

use std::process::Command;

use serde_json::Value;

use crate::common::binary::{Outcome, Sandbox};
use crate::common::contents;
use crate::indexes::{CUSTOMERS, column, shop};

const EXIT: &str = "BIGONLY=exit.so";
const BY_TOTAL: &str = "return source[11] > 0 || source[12] >= 0x10 ? 0 : 4;";

/// Builds `file`, with a function `name` that has this body.
pub fn compile(sandbox: &Sandbox, file: &str, name: &str, body: &str) {
    let source = format!(
        "#include <stdio.h>\n#include <string.h>\n\
         int {name}(const char *xdfld, const unsigned char *pointer, size_t pointer_bytes,\n\
         const unsigned char *source, size_t source_bytes) {{ {body} }}\n"
    );
    sandbox.write("exit.c", source);
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o", file, "exit.c"]).current_dir(sandbox.path("."));
    assert!(cc.status().expect("these tests need a C compiler, cc").success());
}

fn with_exit(body: &str) -> Sandbox {
    let sandbox = shop();
    compile(&sandbox, "exit.so", "BIGONLY", body);
    sandbox
}

fn load(sandbox: &Sandbox, exit: &str) -> Outcome {
    sandbox.dlix(&["load", "s", "SHOP", CUSTOMERS, "--exit", exit])
}

/// The example, loaded through an exit that indexes the totals of 100 or more.
pub fn loaded() -> Sandbox {
    let sandbox = with_exit(BY_TOTAL);
    load(&sandbox, EXIT).ok();
    sandbox
}

fn call(sandbox: &Sandbox, script: &str, options: &[&str]) -> Outcome {
    let args = [&["call", "s", "CLERK", "--json"], options].concat();
    sandbox.dlix_with_input(&args, script.as_bytes())
}

fn big(sandbox: &Sandbox) -> String {
    column(sandbox, &["SHOP", "ORDER", "--procseq", "BIG"], "NUMBER")
}

fn database(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.dlix(&["get", "s", "SHOP", "--json"]).json()
}

#[test]
fn an_exit_decides_on_load_isrt_repl_and_dlet() {
    let sandbox = loaded();
    assert_eq!(big(&sandbox), "102 104");
    for (script, orders) in [
        (r#"ISRT CUSTOMER(ID=C2) ORDER {"NUMBER":"105","TOTAL":99}"#, "102 104"),
        (r#"ISRT CUSTOMER(ID=C2) ORDER {"NUMBER":"106","TOTAL":100}"#, "106 102 104"),
        ("GHU ORDER(NUMBER=101)\nREPL {\"TOTAL\":900}", "106 102 104 101"),
        ("GHU ORDER(NUMBER=104)\nREPL {\"TOTAL\":1}", "106 102 101"),
        ("GHU CUSTOMER(ID=C2)\nDLET", "101"),
    ] {
        let answers = call(&sandbox, script, &["--exit", EXIT]).json();
        assert!(answers.iter().all(|answer| answer["status"] == "  "), "{answers:?}");
        assert_eq!(big(&sandbox), orders, "{script}");
    }
}

#[test]
fn an_exit_is_given_the_xdfld_the_pointer_segment_and_the_source() {
    let sandbox = with_exit(
        r#"fprintf(stderr, "%s ", xdfld);
        while (pointer_bytes--) fprintf(stderr, "%02x", *pointer++);
        fprintf(stderr, " ");
        while (source_bytes--) fprintf(stderr, "%02x", *source++);
        fprintf(stderr, "\n");
        return 0;"#,
    );
    let seen = load(&sandbox, EXIT).stderr;
    assert!(seen.contains("XBIG c200250c f1f0f4f0f360f0f9d7c1e800250c\n"), "{seen}");
}

#[test]
fn an_exit_that_writes_to_its_arguments_harms_nothing() {
    let sandbox = with_exit(
        "int code = source[12] >= 0x10 ? 0 : 4;
        memset((void *)xdfld, '!', strlen(xdfld) + 1);
        memset((void *)pointer, 0xff, pointer_bytes);
        memset((void *)source, 0xff, source_bytes);
        return code;",
    );
    load(&sandbox, EXIT).ok();
    let clean = loaded();
    for sandbox in [&sandbox, &clean] {
        call(sandbox, "GHU ORDER(NUMBER=101)\nREPL {\"TOTAL\":900}", &["--exit", EXIT]).ok();
        assert_eq!(column(sandbox, &["BIG"], "BIGKEY"), "c200120c c200250c c200900c");
    }
    assert_eq!(database(&sandbox), database(&clean));
}

#[test]
fn any_other_return_code_refuses_by_name() {
    let sandbox = with_exit("return source[12] == 0x12 ? 8 : 0;");
    load(&sandbox, EXIT).refused(&["BIGONLY", "XBIG", "returned 8"]);
    assert!(database(&sandbox).is_empty());

    let sandbox = loaded();
    let before = database(&sandbox);
    compile(&sandbox, "bad.so", "BIGONLY", "return -1;");
    let script = r#"ISRT CUSTOMER(ID=C2) ORDER {"NUMBER":"105"}"#;
    let outcome = call(&sandbox, script, &["--exit", "BIGONLY=bad.so"]);
    assert!(!outcome.stderr.contains("--exit"), "{outcome:?}");
    outcome.refused(&["BIGONLY", "returned -1"]);
    assert_eq!(database(&sandbox), before);
}

#[test]
fn without_the_exit_only_changes_to_its_sources_are_refused() {
    let words = ["XBIG", "--exit BIGONLY=LIBRARY"];
    shop().dlix(&["load", "s", "SHOP", CUSTOMERS]).refused(&words);
    let sandbox = loaded();
    call(&sandbox, r#"ISRT CUSTOMER(ID=C2) ORDER {"NUMBER":"105"}"#, &[]).refused(&words);
    assert_eq!(call(&sandbox, r#"ISRT CUSTOMER {"ID":"C4"}"#, &[]).json()[0]["status"], "  ");
    assert_eq!(big(&sandbox), "102 104");
}

#[test]
fn the_name_may_be_in_any_case_and_the_library_anywhere() {
    for (function, name) in [("BIGONLY", "bigOnly"), ("bigonly", "BIGONLY"), ("BigOnly", "BigOnly")]
    {
        let sandbox = shop();
        compile(&sandbox, "a=b.so", function, BY_TOTAL);
        load(&sandbox, &format!("{name}={}", sandbox.path("a=b.so").display())).ok();
        assert_eq!(big(&sandbox), "102 104");
    }
}

#[test]
fn every_verb_that_opens_a_store_takes_several_exits() {
    let sandbox = loaded();
    compile(&sandbox, "other.so", "OTHER", "return 0;");
    sandbox.write("deck", "L        GU\n");
    for verb in [
        &["describe", "s"][..],
        &["stats", "s"],
        &["get", "s", "SHOP"],
        &["call", "s", "CLERK"],
        &["ddlt0", "s", "CLERK", "deck"],
    ] {
        sandbox.dlix(&[verb, &["--exit", EXIT, "--exit", "OTHER=other.so"]].concat()).ok();
        sandbox.dlix(&[verb, &["--exit", EXIT, "--exit", "X=no.so"]].concat()).refused(&["no.so"]);
    }
    let twice = ["stats", "s", "--exit", EXIT, "--exit", "bigonly=other.so"];
    sandbox.dlix(&twice).refused(&["exit.so", "other.so"]);
}

#[test]
fn a_library_that_cannot_serve_is_refused_with_the_cause() {
    let sandbox = with_exit("return puts(xdfld);");
    compile(&sandbox, "needy.so", "BIGONLY", "int absent(void); return absent();");
    let before = contents(&sandbox.path("s"));
    for (exit, words) in [
        ("BIGONLY=none.so", &["BIGONLY", "cannot load", "none.so", "No such file"][..]),
        ("BIGONLY=exit.c", &["cannot load", "exit.c"]),
        ("BIGONLY=needy.so", &["cannot load", "absent"]),
        ("SMALL=exit.so", &["exit.so exports no function SMALL"]),
        // The C library, which the exit's library needs, has an `abort`.
        ("ABORT=exit.so", &["exit.so exports no function ABORT"]),
    ] {
        load(&sandbox, exit).refused(words);
    }
    assert_eq!(contents(&sandbox.path("s")), before);
}

#[test]
fn a_malformed_value_is_wrong_usage() {
    for value in ["BIGONLY", "=exit.so", "BIGONLY=", ""] {
        load(&Sandbox::new(), value).fails(2, &["NAME=LIBRARY"]);
    }
}
