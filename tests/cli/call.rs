//! `dlix call`.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::common::binary::Sandbox;
use crate::parts::{loaded, members, run, statuses, stored, text};

#[track_caller]
fn call(sandbox: &Sandbox, script: &str) -> String {
    statuses(&run(sandbox, "call", script).json())
}

#[test]
fn json_has_the_members_that_each_call_has() {
    let script = "GU TAG\nGU PART(ID=99)\nREPL\nPCB 2\nCHKP\nSYNC\nROLB\nXY\\Z ((";
    assert_eq!(
        run(&loaded(), "call", script).json(),
        [
            json!({"call":"GU","status":"  ","level":3,"segment":"TAG","key":"f1f0f1","hex":"0005d5c5e6"}),
            json!({"call":"GU","status":"GE","level":0,"segment":"","key":""}),
            json!({"call":"REPL","status":"DJ","level":0,"segment":"","key":""}),
            json!({"call":"CHKP","status":"  "}),
            json!({"call":"SYNC","status":"  "}),
            json!({"call":"ROLB","status":"  "}),
            json!({"call":"XY\\Z","status":"AD","level":0,"segment":"","key":""}),
        ]
    );
}

#[test]
fn part_of_a_path_is_shown_after_ge() {
    let answers = run(&loaded(), "call", "GU PART*D(ID=20) NOTE").json();
    assert_eq!(statuses(&answers), "GE");
    assert_eq!(text(&answers[0]["hex"]).trim_end(), "20NUT");
}

#[test]
fn what_ims_has_a_status_for_gets_it() {
    let script = r#"GU WHEEL
        GU PART(SIZE=1)
        ISRT PART
        ISRT PART X''
        ISRT {"ID":"30"}
        ISRT WHEEL {"ID":"30"}
        ISRT WHEEL PART {"ID":"30"}
        REPL {"NAME":"X"}
        GU PART
        ISRT PART
        DLET {"ID":"10"}
        GHU PART
        REPL {"ID":"11"}
        DLET {"ID":"11"}"#;
    assert_eq!(call(&loaded(), script), "AC AK AB AB AH AC AC DJ ok AB DJ ok DA DA");
}

#[test]
fn case_comments_and_saved_forms_do_not_matter() {
    let sandbox = loaded();
    let script = "# first\r\n\r\n * second\r\n\tpcb 2\r\n gu\ttool \r\nchkp ID000001\r\nCHKP 'A B'";
    let utf16 = format!("\u{feff}{script}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [script.as_bytes().to_vec(), utf16] {
        let answers = sandbox.dlix_with_input(&["call", "s", "shop", "--json"], &bytes).json();
        assert_eq!(members(&answers, "call"), "GU CHKP CHKP");
        assert_eq!(answers[0]["segment"], "TOOL");
    }
}

#[test]
fn a_value_may_look_like_data() {
    let script = r#"ISRT PART{"ID":"30","NAME":"O'B {X'1'"}
        GHU PART(NAME=O'B {X'1')
        ISRT PART(NAME='O''B {X''1''') NOTE x'0004 f7c1'"#;
    let sandbox = loaded();
    assert_eq!(call(&sandbox, script), "ok ok ok");
    assert_eq!(stored(&sandbox, "NOTE(NO=7)"), ["\0\u{9c}7A"]);
}

#[test]
fn objects_change_the_lowest_held_segment_and_add_up() {
    let sandbox = loaded();
    let script = r#"GHU PART*D NOTE(NO=2)
        REPL {"TEXT":"GROWN"}
        REPL {"NO":"2"}
        GHU PART(ID=20)
        REPL {"NAME":"WASHER"}
        REPL {"REST":"M8"}"#;
    assert_eq!(call(&sandbox, script), "ok ok ok ok ok ok");
    assert_eq!(stored(&sandbox, "NOTE(NO=2)")[0].get(3..), Some("2GROWN"));
    assert_eq!(stored(&sandbox, "PART"), ["10BOLT".to_owned(), format!("{:42}M8", "20WASHER")]);
}

#[test]
fn an_object_keeps_what_an_earlier_repl_did_to_the_path() {
    let sandbox = loaded();
    let script = r#"GHU NOTE*D TAG
        REPL X'0004f1c1 0005d6d3c4'
        REPL NOTE*N X'0004f1c2 0005d6d3c4'
        REPL {"WORD":"ODD"}"#;
    assert_eq!(call(&sandbox, script), "ok ok ok ok");
    assert!(stored(&sandbox, "NOTE(NO=1)")[0].ends_with("1A"));
    assert!(stored(&sandbox, "TAG")[0].ends_with("ODD"));
}

#[test]
fn objects_follow_senfld() {
    let sandbox = loaded();
    let script = "PCB 3\nISRT PART {\"ID\":\"30\",\"REST\":\"R\"}\nGHU PART\nREPL {\"REST\":\"S\"}";
    assert_eq!(call(&sandbox, script), "ok ok ok");
    let expected = [format!("{:42}S", "10BOLT"), "20NUT".into(), format!("{:42}R", "30")];
    assert_eq!(stored(&sandbox, "PART"), expected);
    run(&sandbox, "call", "PCB 3\nISRT PART {\"NAME\":\"hidden\"}").refused(&["in:2", "NAME"]);
}

#[test]
fn each_pcb_keeps_the_area_of_its_last_get() {
    let sandbox = loaded();
    let script = "GHU PART\nPCB 2\nGHU TOOL\nPCB 1\nREPL\nDLET\nPCB 2\nDLET\nGU";
    assert_eq!(call(&sandbox, script), "ok ok ok ok ok GE");
    assert_eq!(stored(&sandbox, "PART"), ["20NUT"]);
}

#[test]
fn rolb_backs_out_and_the_end_commits() {
    let sandbox = loaded();
    call(&sandbox, "ISRT PART {\"ID\":\"30\"}\nROLB\nISRT PART {\"ID\":\"40\"}");
    assert_eq!(stored(&sandbox, "PART(ID>20)"), ["40"]);
}

#[test]
fn a_line_that_cannot_be_read_backs_out_to_the_last_commit() {
    let sandbox = loaded();
    let long = format!("GU {}", " ".repeat(4 << 20));
    for (line, cause) in [
        ("GU PART(ID=", "expected a value"),
        ("GU PART(ID=123)", "ID"),
        ("GU PART X'00'", "takes no data"),
        ("ISRT PART X'f'", "hex digits"),
        ("ISRT PART X'f1' PART", "after the data"),
        ("ISRT PART X'f5f0'", "70 bytes"),
        ("ISRT PART {\"SIZE\":1}", "SIZE"),
        ("ISRT PART*D NOTE {\"NO\":\"1\"}", "one segment"),
        ("REPL {\"ID\":", "JSON"),
        ("{\"ID\":\"50\"}", "expected a function"),
        ("PCB 0", "1 to 3"),
        ("PCB 4", "1 to 3"),
        ("PCB", "1 to 3"),
        ("CHKP GU PART", "only an ID"),
        ("ROLB PART", "nothing after"),
        (&long, "longer than"),
    ] {
        let script =
            format!("ISRT PART {{\"ID\":\"30\"}}\nCHKP\nISRT PART {{\"ID\":\"40\"}}\n{line}\nCHKP");
        let outcome = run(&sandbox, "call", script);
        assert_eq!((outcome.status, outcome.stdout.lines().count()), (1, 3), "{outcome:?}");
        assert!(outcome.stderr.contains("in:4: ") && outcome.stderr.contains(cause), "{outcome:?}");
        assert_eq!(stored(&sandbox, "PART(ID>20)"), ["30"]);
    }
    sandbox.dlix(&["call", "s", "SHOP", "absent"]).refused(&["absent"]);
    sandbox.dlix(&["call", "s", "SHIP"]).refused(&["SHIP", "SHOP"]);
}

#[test]
fn each_answer_comes_before_the_next_line_and_chkp_survives_a_kill() {
    let sandbox = loaded();
    let mut child = sandbox.command(&["call", "s", "SHOP", "--json"]).spawn().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for line in ["ISRT PART {\"ID\":\"30\"}", "CHKP", "ISRT PART {\"ID\":\"40\"}"] {
        writeln!(child.stdin.as_ref().unwrap(), "{line}").unwrap();
        assert!(answers.next().unwrap().unwrap().contains(r#""status":"  ""#));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(call(&sandbox, "GU PART(ID=30)\nGU PART(ID=40)"), "ok GE");
}

#[test]
fn a_closed_pipe_is_quiet_only_if_no_update_is_lost() {
    let sandbox = loaded();
    for (verb, get, update) in [
        ("call", "GU\n", "ISRT PART {\"ID\":\"30\"}\n"),
        ("ddlt0", "L        GU\n", "L        ISRT  PART\nL        DATA  30\n"),
    ] {
        let gets = get.repeat(5000);
        for (input, status) in
            [(gets.clone(), 0), (update.to_owned() + &gets, 1), (gets + update, 1)]
        {
            sandbox.write("in", input);
            let mut child = sandbox.command(&[verb, "s", "SHOP", "in", "--json"]).spawn().unwrap();
            drop(child.stdout.take());
            let output = child.wait_with_output().unwrap();
            let message = String::from_utf8(output.stderr).unwrap();
            assert_eq!(output.status.code(), Some(status), "{message}");
            assert!(if status == 0 { message.is_empty() } else { message.contains("backed out") });
            assert!(stored(&sandbox, "PART(ID=30)").is_empty());
        }
    }
}
