//! A fixture for DL/I calls, with long, variable-length and partly hidden segments.

use dlix::schema::Encoding;
use serde_json::Value;

use crate::common::binary::{Outcome, Sandbox};
use crate::common::unhex;

const DECKS: &str = "
         DBD   NAME=PARTS,ACCESS=HISAM
         SEGM  NAME=PART,BYTES=70
         FIELD NAME=(ID,SEQ,U),START=1,BYTES=2
         FIELD NAME=NAME,START=3,BYTES=40
         FIELD NAME=REST,START=43,BYTES=28
         SEGM  NAME=NOTE,PARENT=PART,BYTES=(3000,4)
         FIELD NAME=(NO,SEQ,U),START=3,BYTES=1
         FIELD NAME=TEXT,START=4,BYTES=5
         SEGM  NAME=TAG,PARENT=NOTE,BYTES=(20,3)
         FIELD NAME=WORD,START=3,BYTES=3
         SEGM  NAME=BIN,PARENT=PART,BYTES=60
         FIELD NAME=(PLACE,SEQ,U),START=1,BYTES=60
         DBDGEN
         END
         DBD   NAME=TOOLS,ACCESS=HISAM
         SEGM  NAME=TOOL,BYTES=4
         FIELD NAME=(ID,SEQ,U),START=1,BYTES=4
         DBDGEN
         END
         PCB   TYPE=TP,LTERM=DESK
         PCB   TYPE=DB,DBDNAME=PARTS,PROCOPT=AP,KEYLEN=62
         SENSEG NAME=PART,PARENT=0
         SENSEG NAME=NOTE,PARENT=PART
         SENSEG NAME=TAG,PARENT=NOTE
         SENSEG NAME=BIN,PARENT=PART
         PCB   TYPE=DB,DBDNAME=TOOLS,PROCOPT=A,KEYLEN=4,PCBNAME=SHED
         SENSEG NAME=TOOL,PARENT=0
         PCB   TYPE=DB,DBDNAME=PARTS,PROCOPT=A,KEYLEN=2
         SENSEG NAME=PART,PARENT=0
         SENFLD NAME=REST,START=1
         SENFLD NAME=ID,START=31
         PSBGEN LANG=COBOL,PSBNAME=SHOP
         END
";

const SEGMENTS: &str = r#"ISRT PART {"ID":"10","NAME":"BOLT"}
ISRT NOTE {"NO":"1","TEXT":"SHINY"}
ISRT TAG {"WORD":"NEW"}
ISRT NOTE {"NO":"2"}
ISRT BIN {"PLACE":"A"}
ISRT PART {"ID":"20","NAME":"NUT"}
PCB 2
ISRT TOOL {"ID":"SAW"}
"#;

/// The store `s`, in cp037, with those segments.
pub fn loaded() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("decks", DECKS);
    sandbox.dlix(&["create", "s", "decks"]).ok();
    assert_eq!(statuses(&run(&sandbox, "call", SEGMENTS).json()), ["ok"; 7].join(" "));
    sandbox
}

/// `dlix VERB s SHOP in --json`, where the file `in` holds `input`.
pub fn run(sandbox: &Sandbox, verb: &str, input: impl AsRef<[u8]>) -> Outcome {
    sandbox.write("in", input);
    sandbox.dlix(&[verb, "s", "SHOP", "in", "--json"])
}

/// One member of each answer, with blanks between.
pub fn members(answers: &[Value], member: &str) -> String {
    answers.iter().map(|answer| answer[member].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

/// The status codes, with `ok` for blank.
pub fn statuses(answers: &[Value]) -> String {
    let codes = answers.iter().map(|answer| answer["status"].as_str().unwrap().replace("  ", "ok"));
    codes.collect::<Vec<_>>().join(" ")
}

/// A member that is hex, as text.
pub fn text(hex: &Value) -> String {
    Encoding::Cp037.decode(&unhex(hex.as_str().unwrap())).unwrap()
}

/// The committed data of the segments that an SSA selects, as text without trailing blanks.
pub fn stored(sandbox: &Sandbox, ssa: &str) -> Vec<String> {
    let segments = sandbox.dlix(&["get", "s", "PARTS", ssa, "--json"]).json();
    segments.iter().map(|segment| text(&segment["hex"]).trim_end_matches(' ').to_owned()).collect()
}
