//! Secondary indexes from the command line: INDICES=, PROCSEQ=, shared indexes and index databases.

#![cfg(unix)]

use std::path::Path;

use serde_json::{Value, json};

use crate::common::binary::Sandbox;
use crate::common::files_in;
use crate::exits::loaded;

const SHOP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shop");
pub const CUSTOMERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shop/customers.jsonl");

/// An empty store, `s`, from the decks of the shop example.
pub fn shop() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut args = vec!["create".into(), "s".into()];
    args.extend(files_in(Path::new(SHOP)).into_iter().filter(|path| {
        path.extension().is_some_and(|extension| extension == "dbd" || extension == "psb")
    }));
    sandbox.dlix(&args).ok();
    sandbox
}

fn get(sandbox: &Sandbox, args: &[&str]) -> Vec<Value> {
    sandbox.dlix(&[&["get", "s", "--json"], args].concat()).json()
}

/// One field of every match, joined by blanks.
pub fn column(sandbox: &Sandbox, args: &[&str], field: &str) -> String {
    let found = get(sandbox, args);
    let values: Vec<_> = found.iter().map(|it| it["fields"][field].as_str().unwrap()).collect();
    values.join(" ")
}

const SCHOOL: &str = " DBD NAME=SCHOOL,ACCESS=HDAM,RMNAME=(DFSHDC40,1,10)
 DATASET DD1=SCHOOLD
 SEGM NAME=COURSE,PARENT=0,BYTES=13
 FIELD NAME=(COURSENM,SEQ,U),START=1,BYTES=5
 FIELD NAME=TITLE,START=6,BYTES=8
 LCHILD NAME=(P1,SIDBD1),POINTER=INDX
 XDFLD NAME=XSTUNM,SEGMENT=STUDENT,SRCH=NAME
 LCHILD NAME=(P2,SIDBD2),POINTER=INDX
 XDFLD NAME=SCRSNM,SRCH=TITLE
 SEGM NAME=STUDENT,PARENT=COURSE,BYTES=8
 FIELD NAME=NAME,START=1,BYTES=8
 DBDGEN
 END
";

#[test]
fn indices_qualify_a_course_without_reading_a_student() {
    let sandbox = Sandbox::new();
    sandbox.write("school", SCHOOL);
    for (n, xdfld) in [(1, "XSTUNM"), (2, "SCRSNM")] {
        let deck = format!(
            " DBD NAME=SIDBD{n},ACCESS=INDEX\n DATASET DD1=K{n},OVFLW=E{n}\n \
             SEGM NAME=P{n},PARENT=0,BYTES=8\n FIELD NAME=(K,SEQ,M),START=1,BYTES=8\n \
             LCHILD NAME=(COURSE,SCHOOL),INDEX={xdfld}\n DBDGEN\n END\n"
        );
        sandbox.write(xdfld, deck);
    }
    sandbox.dlix(&["create", "s", "school", "XSTUNM", "SCRSNM"]).ok();
    let mut lines = String::new();
    for (number, title, names) in [
        ("10000", "MATH", ["SMITH", "BROWN"]),
        ("12345", "MATH", ["SMITH", "JONES"]),
        ("20000", "ART", ["JONES", "JONES"]),
        ("30000", "MATH", ["JONES", "BROWN"]),
    ] {
        let course = json!({"segment": "COURSE", "fields": {"COURSENM": number, "TITLE": title}});
        let [a, b] = names.map(|name| json!({"segment": "STUDENT", "fields": {"NAME": name}}));
        lines += &format!("{course}\n{a}\n{b}\n");
    }
    sandbox.dlix_with_input(&["load", "s", "SCHOOL", "-"], lines.as_bytes()).ok();

    let explain = |args: &[&str]| sandbox.dlix(&[&["get", "s", "--explain"], args].concat()).stderr;
    for (args, courses) in [
        (&["SCHOOL", "COURSE(COURSENM=12345&XSTUNM=JONES)"][..], "12345"),
        (&["SCHOOL", "COURSE(COURSENM=10000&XSTUNM=JONES)"], ""),
        (&["SCHOOL", "COURSE(XSTUNM=JONES)"], "12345 20000 30000"),
        (&["SCHOOL", "COURSE(SCRSNM=MATH&XSTUNM=JONES)", "--procseq", "SIDBD2"], "30000 12345"),
    ] {
        assert_eq!(column(&sandbox, args, "COURSENM"), courses, "{args:?}");
        let said = explain(args);
        assert!(said.contains("SIDBD1") && said.contains(" 0 STUDENT"), "{args:?}: {said}");
    }
    assert!(!explain(&["SCHOOL", "STUDENT(NAME=JONES)"]).contains(" 0 STUDENT"));
}

#[test]
fn procseq_inverts_the_parents_and_keeps_the_dependents() {
    let sandbox = loaded();
    for index in ["BYDAY", "xday"] {
        let under = |ssas: &[&str], field| {
            column(&sandbox, &[&["SHOP", "--procseq", index], ssas].concat(), field)
        };
        assert_eq!(under(&["ORDER"], "NUMBER"), "103 101 102 104");
        assert_eq!(under(&["ORDER(XDAY=03-02)", "CUSTOMER"], "NAME"), "Ada Ben");
        assert_eq!(under(&["ORDER(XDAY>03-01)", "ITEM"], "GOODS"), "tea kettle kettle tea");
    }
    let all = get(&sandbox, &["SHOP", "--procseq", "BYDAY", "--limit", "4"]);
    let places: Vec<_> = all.iter().map(|it| json!([it["segment"], it["level"]])).collect();
    assert_eq!(json!(places), json!([["ORDER", 1], ["CUSTOMER", 2], ["ITEM", 2], ["ITEM", 2]]));
    // The search field without the subsequence, then the customer's key: 03-01, C3.
    assert_eq!(all[1]["key"], "f0f360f0f1c3f3");
}

#[test]
fn an_index_database_lists_whole_pointer_segments() {
    let sandbox = loaded();
    let days = column(&sandbox, &["BYDAY"], "DAYKEY");
    assert_eq!(days, "03-01C3103 03-02C1101 03-02C2102 03-09C1104");
    let ben = get(&sandbox, &["BYMAIL", "MAILPTR(EMAIL=ben@b.test)"]);
    let parts = ["8285957c824ba385a2a34040", "c285954040404040", "000000000000"];
    assert_eq!((ben.len(), &ben[0]["hex"]), (1, &json!(parts.concat())));
}

#[test]
fn a_member_of_a_shared_index_lists_only_its_own_entries() {
    let sandbox = loaded();
    assert_eq!(column(&sandbox, &["HELD"], "HELDKEY"), "HPAY");
    assert_eq!(column(&sandbox, &["BIG"], "BIGKEY"), "c200120c c200250c");
    assert_eq!(column(&sandbox, &["BIG", "BIGPTR(BIGKEY>X'c200120c')"], "BIGKEY"), "c200250c");
    assert!(get(&sandbox, &["HELD", "HELDPTR(HELDKEY=X'c200120c')"]).is_empty());
    assert_eq!(column(&sandbox, &["SHOP", "ORDER", "--procseq", "HELD"], "NUMBER"), "104");
}

#[test]
fn stats_and_describe_show_each_member_of_a_shared_index() {
    let sandbox = loaded();
    let stats = sandbox.dlix(&["stats", "s", "--json"]).json();
    let described = sandbox.dlix(&["describe", "s", "--json"]).json();
    let drawing = sandbox.dlix(&["describe", "s"]).ok();
    let shop = described.iter().find(|line| line["name"] == "SHOP").unwrap();
    for (name, xdfld, entries) in [("HELD", "XHOLD", 1), ("BIG", "XBIG", 2)] {
        let line = stats.iter().find(|line| line["name"] == name).unwrap();
        let counts =
            json!([line["xdfld"], line["entries"], line["keys"], line["overflow_entries"]]);
        assert_eq!(counts, json!([xdfld, entries, entries, 0]));
        let index = json!({"xdfld": xdfld, "index": name, "target": "ORDER", "source": "ORDER"});
        assert!(shop["indexes"].as_array().unwrap().contains(&index), "{shop}");
        assert!(drawing.contains(&format!("index {name} on ORDER.")), "{drawing}");
    }
}

#[test]
fn check_rejects_indices_on_a_dedb() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "dbd",
        " DBD NAME=FAST,ACCESS=DEDB,RMNAME=DBFHDC40\n AREA DD1=A1,SIZE=4096,UOW=(10,2),ROOT=(10,2)\n \
         SEGM NAME=TOP,PARENT=0,BYTES=(20,10)\n FIELD NAME=(K,SEQ,U),START=3,BYTES=4\n DBDGEN\n END\n",
    );
    let check = |operand: &str| {
        let psb = format!(
            " PCB TYPE=DB,DBDNAME=FAST,PROCOPT=G,KEYLEN=4\n SENSEG NAME=TOP,PARENT=0{operand}\n \
             PSBGEN LANG=COBOL,PSBNAME=P\n END\n"
        );
        sandbox.write("psb", psb);
        sandbox.dlix(&["check", "dbd", "psb"])
    };
    check("").ok();
    let outcome = check(",INDICES=FASTIX");
    let error = outcome.stderr.lines().find(|line| line.starts_with("error")).unwrap_or("");
    assert!(error.contains("INDICES") && error.contains("DEDB"), "{outcome:?}");
    assert_eq!(outcome.status, 1);
}
