//! The sample database of `examples/school/`, as a fixture.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::common::binary::Sandbox;
use crate::common::files_in;

pub const DECKS: [&str; 5] =
    ["office.psb", "byname.dbd", "school.dbd", "bytitle.dbd", "bycode.dbd"];

/// A sandbox that holds the decks and `courses.jsonl`.
pub fn files() -> Sandbox {
    let sandbox = Sandbox::new();
    for path in files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/school")) {
        sandbox.write(path.file_name().unwrap().to_str().unwrap(), fs::read(&path).unwrap());
    }
    sandbox
}

/// The same with an empty store, `s`.
pub fn created() -> Sandbox {
    let sandbox = files();
    sandbox.dlix(&with_decks(&["create", "s"])).ok();
    sandbox
}

/// The same with the courses loaded.
pub fn loaded() -> Sandbox {
    let sandbox = created();
    sandbox.dlix(&["load", "s", "SCHOOL", "courses.jsonl"]).ok();
    sandbox
}

pub fn with_decks<'a>(args: &[&'a str]) -> Vec<&'a str> {
    [args, &DECKS].concat()
}

/// Replaces the one place where a file of the sandbox says `from`.
pub fn edit(sandbox: &Sandbox, name: &str, from: &str, to: &str) {
    let text = fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!(text.matches(from).count(), 1, "{from}");
    sandbox.write(name, text.replace(from, to));
}

/// The segments that `dlix get s SCHOOL ARGS --json` prints.
#[track_caller]
pub fn get(sandbox: &Sandbox, args: &[&str]) -> Vec<Value> {
    sandbox.dlix(&[&["get", "s", "SCHOOL", "--json"], args].concat()).json()
}

/// One text field of each of those segments.
#[track_caller]
pub fn column(sandbox: &Sandbox, args: &[&str], field: &str) -> Vec<String> {
    let segments = get(sandbox, args);
    segments.iter().map(|segment| segment["fields"][field].as_str().unwrap().to_owned()).collect()
}

/// JSON Lines for `count` courses with one student each.
pub fn many_courses(count: usize) -> String {
    let course = |n| {
        format!(
            "{{\"segment\":\"COURSE\",\"fields\":{{\"CODE\":\"{n:05}\",\"TITLE\":\"Course {n}\"}}}}\n\
             {{\"segment\":\"STUDENT\",\"fields\":{{\"NUMBER\":\"0001\",\"NAME\":\"Name {n}\"}}}}\n"
        )
    };
    (0..count).map(course).collect()
}
