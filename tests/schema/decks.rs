//! A sample deck, and ways to say what a change to it must lead to.

use dlix::schema::{Checked, Decks, Schema};
use dlix::{ErrorKind, Severity};

/// A port's ships, with every kind of index, and a PSB. Statements are written for [`punch`].
pub const PORT: &str = "
DBD NAME=PORT,ACCESS=(HIDAM,VSAM)
DATASET DD1=PORTD
SEGM NAME=SHIP,PARENT=0,BYTES=30
FIELD NAME=(IMO,SEQ,U),START=1,BYTES=7
FIELD NAME=FLAG,START=8,BYTES=3
FIELD NAME=TONS,START=11,BYTES=4,TYPE=P
LCHILD NAME=(PRIME,PORTP),POINTER=INDX
LCHILD NAME=(GOODSP,BYGOODS),POINTER=INDX
XDFLD NAME=XGOODS,SEGMENT=CRATE,SRCH=GOODS,SUBSEQ=/SX1,DDATA=MARK,NULLVAL=BLANK
LCHILD NAME=(FLAGP,BYFLAG),POINTER=SYMB
XDFLD NAME=XFLAG,SRCH=FLAG
SEGM NAME=HOLD,PARENT=SHIP,BYTES=12
FIELD NAME=(HOLDNO,SEQ,U),START=1,BYTES=2
FIELD NAME=DECK,START=3,BYTES=6
FIELD NAME=/CK1,START=1,BYTES=9
LCHILD NAME=(DECKP,BYDECK),PTR=INDX
XDFLD NAME=XDECK,CONST=C'D',SRCH=DECK,SUBSEQ=/CK1
SEGM NAME=CRATE,PARENT=HOLD,BYTES=(40,8)
FIELD NAME=(MARK,SEQ,M),START=3,BYTES=5
FIELD NAME=GOODS,START=8,BYTES=11
FIELD NAME=/SX1
SEGM NAME=CREW,PARENT=SHIP,BYTES=20,RULES=(,FIRST)
FIELD NAME=RANK,START=1,BYTES=15
LCHILD NAME=(RANKP,BYRANK),PTR=INDX
XDFLD NAME=XRANK,CONST=X'01',SRCH=RANK
DBDGEN
DBD NAME=PORTP,ACCESS=INDEX
SEGM NAME=PRIME,BYTES=7
FIELD NAME=(PKEY,SEQ,U),START=1,BYTES=7
LCHILD NAME=(SHIP,PORT),INDEX=IMO
DBDGEN
DBD NAME=BYGOODS,ACCESS=(INDEX,VSAM,NOPROT)
DATASET DD1=GOODSK
SEGM NAME=GOODSP,BYTES=23
FIELD NAME=(GKEY,SEQ,U),START=1,BYTES=15
LCHILD NAME=(SHIP,PORT),INDEX=XGOODS
DBDGEN
DBD NAME=BYFLAG,ACCESS=INDEX
DATASET DD1=FLAGK,OVFLW=FLAGE,SIZE=(1024,2048)
SEGM NAME=FLAGP,BYTES=10
FIELD NAME=(FKEY,SEQ,M),START=1,BYTES=3
LCHILD NAME=(SHIP,PORT),INDEX=XFLAG,PTR=SYMB
DBDGEN
DBD NAME=(BYDECK,BYRANK),ACCESS=INDEX
SEGM NAME=DECKP,BYTES=16
FIELD NAME=(DKEY,SEQ,U),START=1,BYTES=16
LCHILD NAME=(HOLD,PORT),INDEX=XDECK
SEGM NAME=RANKP,BYTES=16
FIELD NAME=(RKEY,SEQ,U),START=1,BYTES=16
LCHILD NAME=(CREW,PORT),INDEX=XRANK
DBDGEN
PCB TYPE=DB,DBDNAME=PORT,PROCOPT=AP,KEYLEN=14
SENSEG NAME=SHIP,PARENT=0,INDICES=(BYGOODS,BYFLAG)
SENFLD NAME=FLAG,START=5,REPL=N
SENSEG NAME=HOLD,PARENT=SHIP,PROCOPT=K
SENSEG NAME=CRATE,PARENT=HOLD
PCB TYPE=DB,DBDNAME=PORT,PROCOPT=GR,PROCSEQ=BYDECK,KEYLEN=13,POS=M
SENSEG NAME=HOLD
SENSEG NAME=SHIP,PARENT=HOLD
SENSEG NAME=CREW,PARENT=SHIP
PCB TYPE=DB,DBDNAME=BYRANK,PROCOPT=G,KEYLEN=16
SENSEG NAME=RANKP
PSBGEN PSBNAME=HARBOUR,LANG=COBOL,CMPAT=YES
END
";

/// Puts each line's statement on cards, starting in column 2 and breaking at column 71.
pub fn punch(statements: &str) -> String {
    let mut cards = String::new();
    for statement in statements.lines() {
        let mut rest = format!(" {}", statement.trim());
        while rest.len() > 71 {
            cards += &format!("{}X\n", &rest[..71]);
            rest = format!("{:15}{}", "", &rest[71..]);
        }
        cards += &(rest + "\n");
    }
    cards
}

pub fn decks(statements: &str) -> Decks {
    Decks::new().add("test.dbd", punch(statements)).clone()
}

pub fn schema(statements: &str) -> Schema {
    decks(statements).to_schema().unwrap()
}

/// `text` with each change made, at the one place where it applies.
#[track_caller]
pub fn changed(text: &str, changes: &[(&str, &str)]) -> String {
    changes.iter().fold(text.to_owned(), |text, (from, to)| {
        assert_eq!(text.matches(from).count(), 1, "{from}");
        text.replace(from, to)
    })
}

pub fn messages(checked: &Checked, severity: Severity) -> Vec<String> {
    let found = checked.diagnostics().iter().filter(|it| it.severity == severity);
    found.map(|it| it.message.clone()).collect()
}

/// The first error has `words`, and no schema is made.
#[track_caller]
pub fn rejected(statements: &str, words: &str) {
    let decks = decks(statements);
    let errors = messages(&decks.check(), Severity::Error);
    assert!(errors.first().is_some_and(|it| it.contains(words)), "no {words:?} in {errors:#?}");
    assert!(decks.check().has_errors() && decks.to_schema().is_err());
}

/// Each change to `text` is an error with these words.
#[track_caller]
pub fn each_rejected(text: &str, cases: &[(&str, &str, &str)]) {
    for (from, to, words) in cases {
        rejected(&changed(text, &[(from, to)]), words);
    }
}

/// There is no error, but a warning with `words`.
#[track_caller]
pub fn warned(statements: &str, words: &str) {
    let checked = decks(statements).check();
    assert!(!checked.has_errors(), "{:#?}", checked.diagnostics());
    let warnings = messages(&checked, Severity::Warning);
    assert!(warnings.iter().any(|it| it.contains(words)), "no {words:?} in {warnings:#?}");
}

/// A check only warns with `words`, but they are an error when a schema is made.
#[track_caller]
pub fn cannot_run(statements: &str, words: &str) {
    warned(statements, words);
    let error = decks(statements).to_schema().unwrap_err();
    let ErrorKind::Definition(found) = error.kind() else { panic!("{error}") };
    assert!(found.iter().any(|it| it.severity == Severity::Error && it.message.contains(words)));
}
