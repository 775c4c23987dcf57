//! Two small databases, and scripts of calls with the answers that they must get.

use dlix::Store;
use dlix::dli::{Session, Status};
use dlix::schema::{Decks, Encoding, Schema};
use tempfile::TempDir;

use crate::common::calls;
pub use crate::common::calls::bytes;

/// Each segment type with its parent.
const SCHOOL: &[(&str, &str)] =
    &[("COURSE", "0"), ("STUDENT", "COURSE"), ("GRADE", "STUDENT"), ("ROOM", "COURSE")];
const DEPOT: &[(&str, &str)] = &[
    ("BOX", "0"),
    ("FRONT", "BOX"),
    ("BACK", "BOX"),
    ("SPOT", "BOX"),
    ("LOOSE", "BOX"),
    ("TAG", "LOOSE"),
    ("NOTE", "BOX"),
    ("LINE", "NOTE"),
    ("FORM", "BOX"),
];

/// What the two databases hold at first, in hierarchic order.
const CONTENTS: &str = "
    COURSE:Bart
        STUDENT:1ann GRADE:1a GRADE:2b
        STUDENT:3bob GRADE:1c
        STUDENT:5ann GRADE:3d
        ROOM:r7 ROOM:s8
    COURSE:Dbio
        STUDENT:2dan GRADE:2e
        STUDENT:4eve
        ROOM:t9
    COURSE:Fart
    COURSE:Hlaw
        STUDENT:6fay GRADE:1f
    BOX:Ax";

fn parent(segment: &str) -> &'static str {
    SCHOOL.iter().chain(DEPOT).find(|(name, _)| *name == segment).unwrap().1
}

fn level(segment: &str) -> usize {
    if matches!(segment, "0" | "-") { 0 } else { 1 + level(parent(segment)) }
}

/// A PCB from `DBD[,OPERAND]... [SENSEG[,OPERAND]... | +SENFLD,OPERAND...]...`, which sees every type
/// if it names none.
fn pcb_deck(pcb: &str) -> String {
    let mut words: Vec<_> = pcb.split_whitespace().collect();
    let head = words.remove(0);
    if words.is_empty() {
        let types = if head.starts_with("SCHOOL") { SCHOOL } else { DEPOT };
        words = types.iter().map(|(name, _)| *name).collect();
    }
    let keylen = if head.contains("KEYLEN") { "" } else { ",KEYLEN=3" };
    let statements = words.iter().map(|word| match word.strip_prefix('+') {
        Some(field) => format!(" SENFLD NAME={field}\n"),
        None => format!(" SENSEG NAME={word},PARENT={}\n", parent(word.split(',').next().unwrap())),
    });
    format!(" PCB TYPE=DB,DBDNAME={head}{keylen}\n{}", statements.collect::<String>())
}

/// The databases, and the PSB `TEST` with these PCBs.
pub fn schema(encoding: Encoding, pcbs: &[&str]) -> dlix::Result<Schema> {
    let mut decks = Decks::new();
    decks.add("school.dbd", include_str!("school.dbd")).encoding(encoding);
    for (name, pcbs) in [("TEST", pcbs), ("FILL", &["SCHOOL", "DEPOT"])] {
        let pcbs: String = pcbs.iter().map(|pcb| pcb_deck(pcb)).collect();
        decks.add(name, format!("{pcbs} PSBGEN LANG=COBOL,PSBNAME={name}\n END\n"));
    }
    decks.to_schema()
}

pub struct Lab {
    pub store: Store,
    pub folder: TempDir,
}

impl Lab {
    pub fn empty(encoding: Encoding, pcbs: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            store: Store::create(folder.path(), &schema(encoding, pcbs).unwrap()).unwrap(),
            folder,
        }
    }

    pub fn filled(encoding: Encoding, pcbs: &[&str]) -> Self {
        let lab = Self::empty(encoding, pcbs);
        let mut session = Session::new(&lab.store, "FILL").unwrap();
        for (name, data) in CONTENTS.split_whitespace().map(|it| it.split_once(':').unwrap()) {
            let pcb = usize::from(name == "BOX");
            let status = session.call_typed("ISRT", pcb, &mut bytes(encoding, data), name);
            assert_eq!(status.unwrap(), Status::Blank, "{name} {data}");
        }
        session.commit().unwrap();
        drop(session);
        lab
    }

    pub fn session(&self) -> Session<'_> {
        Session::new(&self.store, "TEST").unwrap()
    }

    /// Runs a script in a new session, and returns the statuses.
    pub fn run(&self, script: &str) -> Vec<Status> {
        run(&mut self.session(), self.store.schema().encoding(), script)
    }
}

pub fn run(session: &mut Session<'_>, encoding: Encoding, script: &str) -> Vec<Status> {
    calls::run(session, encoding, script, |segment| Some(level(segment)))
}

/// A test for each `name [PCBs]: script;`, on the store that `$lab` makes. Without PCBs it gets one
/// that allows everything on SCHOOL.
macro_rules! rules {
    ($lab:ident; $($name:ident $([$($pcb:expr),+])?: $script:literal;)+) => {$(
        #[test]
        fn $name() {
            let pcbs: &[&str] = &[$($($pcb),+)?];
            let pcbs = if pcbs.is_empty() { &["SCHOOL,PROCOPT=AP"] } else { pcbs };
            $crate::script::Lab::$lab(dlix::schema::Encoding::Cp037, pcbs).run($script);
        }
    )+};
}
pub(crate) use rules;

#[test]
fn a_script_fails_on_any_wrong_part_of_an_answer() {
    let lab = Lab::filled(Encoding::Cp037, &["SCHOOL"]);
    for answer in ["GE", "ok ROOM B", "ok COURSE D", "ok -", "ok = Dbio", "ok = nothing", "error x"]
    {
        let script = std::panic::AssertUnwindSafe(|| lab.run(&format!("GU -> {answer}")));
        assert!(std::panic::catch_unwind(script).is_err(), "{answer}");
    }
    lab.run("GU -> ok COURSE B = Bart");
}
