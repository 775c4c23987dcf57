//! A small database of courses and pupils, with an index of each kind, for tests of single rules.

use dlix::schema::{Decks, Encoding, Schema};
use dlix::{Error, Index, OpenOptions, Result, Segment, SegmentId, SegmentType, Store, View};
use tempfile::TempDir;

use crate::model::design::deck;

/// The schema of some decks, in UTF-8 and with the smallest CIs.
pub fn schema(sources: &[String]) -> Schema {
    let mut decks = Decks::new();
    for (number, source) in sources.iter().enumerate() {
        decks.add(&format!("{number}.dbd"), source.as_bytes());
    }
    decks.encoding(Encoding::Utf8).ci_size(512).to_schema().unwrap()
}

fn school_schema() -> Schema {
    let index = |name: &str, xdfld: &str, target: &str, key: usize, kind: char, bytes: usize| {
        deck(&[
            format!("DBD NAME={name},ACCESS=INDEX"),
            format!("DATASET DD1=KEYS{}", if kind == 'M' { ",OVFLW=MORE" } else { "" }),
            format!("SEGM NAME=PTR,PARENT=0,BYTES={bytes}"),
            format!("FIELD NAME=(KEY,SEQ,{kind}),START=1,BYTES={key}"),
            format!("LCHILD NAME=({target},SCHOOL),INDEX={xdfld}"),
        ])
    };
    let school = deck(&[
        "DBD NAME=SCHOOL,ACCESS=HDAM,RMNAME=(RANDOM,1,1)",
        "DATASET DD1=DATA",
        "SEGM NAME=COURSE,PARENT=0,BYTES=4",
        "FIELD NAME=(CODE,SEQ,U),START=1,BYTES=4",
        "LCHILD NAME=(PTR,BYNAME),POINTER=INDX",
        "XDFLD NAME=XNAME,SEGMENT=PUPIL,SRCH=NAME,DDATA=GRADE,\nNULLVAL=BLANK",
        "SEGM NAME=PUPIL,PARENT=COURSE,BYTES=11",
        "FIELD NAME=(NUMBER,SEQ,U),START=1,BYTES=4",
        "FIELD NAME=NAME,START=5,BYTES=6",
        "FIELD NAME=GRADE,START=11,BYTES=1",
        "LCHILD NAME=(PTR,BYNUMBER),POINTER=INDX",
        "XDFLD NAME=XNUMBER,SRCH=NUMBER",
        "SEGM NAME=PRIZE,PARENT=PUPIL,BYTES=(20,4)",
        "FIELD NAME=YEAR,START=3,BYTES=4",
        "FIELD NAME=TITLE,START=7,BYTES=3",
        "LCHILD NAME=(PTR,BYYEAR),POINTER=INDX",
        "XDFLD NAME=XYEAR,SRCH=YEAR,DDATA=TITLE,EXTRTN=JUDGE",
    ]);
    schema(&[
        school,
        index("BYNAME", "XNAME", "COURSE", 6, 'M', 9),
        index("BYNUMBER", "XNUMBER", "PUPIL", 4, 'U', 4),
        index("BYYEAR", "XYEAR", "PRIZE", 4, 'U', 9),
    ])
}

pub struct School {
    pub store: Store,
    pub course: SegmentType,
    pub pupil: SegmentType,
    pub prize: SegmentType,
    /// Pupils' names, to their courses.
    pub by_name: Index,
    /// Pupils' numbers, which are unique in the school.
    pub by_number: Index,
    /// One prize a year, if the exit JUDGE wants it.
    pub by_year: Index,
    pub folder: TempDir,
}

impl School {
    pub fn new() -> Self {
        Self::with(Store::options().exit("JUDGE", |_| true))
    }

    pub fn with(options: OpenOptions) -> Self {
        let folder = TempDir::new().unwrap();
        Self::of(options.create(folder.path(), &school_schema()).unwrap(), folder)
    }

    pub fn reopen(self, options: OpenOptions) -> Self {
        self.store.close().unwrap();
        Self::of(options.open(self.folder.path()).unwrap(), self.folder)
    }

    fn of(store: Store, folder: TempDir) -> Self {
        let [course, pupil, prize] =
            ["COURSE", "PUPIL", "PRIZE"].map(|name| store.segment_type("SCHOOL", name).unwrap());
        let [by_name, by_number, by_year] =
            ["XNAME", "BYNUMBER", "xyear"].map(|name| store.index("SCHOOL", name).unwrap());
        Self { store, course, pupil, prize, by_name, by_number, by_year, folder }
    }

    /// Commits the course MATH, its pupil 1, ADA, and her prize of 1843.
    pub fn enrol(&self) -> [SegmentId; 3] {
        let mut txn = self.store.transaction().unwrap();
        let course = txn.insert(self.course, None, "MATH").unwrap();
        let pupil = txn.insert(self.pupil, Some(course), pupil(1, "ADA", 'A')).unwrap();
        let prize = txn.insert(self.prize, Some(pupil), prize("1843CUP")).unwrap();
        txn.commit().unwrap();
        [course, pupil, prize]
    }

    /// Every segment and every index entry.
    pub fn dump(&self, view: &View) -> Vec<String> {
        let mut all = texts(view.scan(self.store.database("SCHOOL").unwrap()));
        for index in [self.by_name, self.by_number, self.by_year] {
            all.extend(entries(view, index));
        }
        all
    }
}

pub fn pupil(number: usize, name: &str, grade: char) -> String {
    format!("{number:04}{name:6}{grade}")
}

/// A variable-length segment.
pub fn prize(text: &str) -> Vec<u8> {
    [&u16::try_from(2 + text.len()).unwrap().to_be_bytes(), text.as_bytes()].concat()
}

pub fn texts<'a>(segments: Result<impl Iterator<Item = Result<Segment<'a>>>>) -> Vec<String> {
    segments.unwrap().map(|it| String::from_utf8_lossy(it.unwrap().data()).into()).collect()
}

/// The pointer segments of an index, as text with `.` for a zero byte.
pub fn entries(view: &View, index: Index) -> Vec<String> {
    let text = |bytes| String::from_utf8(bytes).unwrap().replace('\0', ".");
    view.entries(index).unwrap().map(|entry| text(entry.unwrap().to_vec())).collect()
}

/// The error of a call that must fail with all of `words` in its message.
#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T>, words: &[&str]) -> Error {
    let error = result.unwrap_err();
    for word in words {
        assert!(error.to_string().contains(word), "no {word:?} in: {error}");
    }
    error
}
