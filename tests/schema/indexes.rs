//! The layout of pointer segments, and the rules that join an index to its database.

use dlix::schema::{Encoding, FieldType, SecondaryIndex};

use crate::decks::*;

/// A database and its one index.
const PAIR: &str = "DBD NAME=D,ACCESS=HDAM
SEGM NAME=S,BYTES=300
FIELD NAME=(K,SEQ,U),START=1,BYTES=4
FIELD NAME=F,START=5,BYTES=2,TYPE=P
FIELD NAME=/SX1
FIELD NAME=/CKA,START=1,BYTES=3
FIELD NAME=/CKB,START=4,BYTES=1
LCHILD NAME=(P,I),PTR=INDX
XDFLD NAME=X,SRCH=F
DBDGEN
DBD NAME=I,ACCESS=INDEX
SEGM NAME=P,BYTES=250
FIELD NAME=(PK,SEQ,U),START=1,BYTES=002
LCHILD NAME=(S,D),INDEX=X
DBDGEN
";
const SYMBOLIC: &[(&str, &str)] = &[("PTR=INDX", "PTR=SYMB"), ("INDEX=X", "INDEX=X,PTR=SYMB")];

pub fn lengths(it: &SecondaryIndex) -> [usize; 6] {
    [
        it.constant_bytes(),
        it.search_bytes(),
        it.subsequence_bytes(),
        it.duplicate_data_bytes(),
        it.symbolic_bytes(),
        it.user_data_bytes(),
    ]
}

#[test]
fn pointer_segments_are_laid_out() {
    let schema = schema(PORT);
    let [goods, flag, deck, rank] = schema.indexes() else { panic!() };
    assert_eq!(
        [goods, flag, deck, rank].map(lengths),
        [[0, 11, 4, 5, 0, 3], [0, 3, 0, 0, 7, 0], [1, 6, 9, 0, 0, 0], [1, 15, 0, 0, 0, 0]]
    );
    assert_eq!((goods.target(), goods.source(), goods.nullval()), (1, 3, Some(0x40)));
    assert!(goods.is_unique() && !goods.is_protected() && !flag.is_unique() && flag.is_protected());
    assert_eq!((goods.symbolic_pointer(), flag.symbolic_pointer()), (None, Some(3..10)));
    assert_eq!((deck.constant(), rank.constant()), (Some(0xC4), Some(1)));
    assert_eq!(
        (rank.index_dbd(), rank.index_database(), rank.pointer().name()),
        ("BYRANK", "BYDECK", "RANKP")
    );
    assert_eq!(schema.index("port", "xrank").unwrap(), schema.index("port", "byrank").unwrap());
    assert_eq!(schema.dbd("PORTP").unwrap().primary_index_of(), Some("PORT"));
}

#[test]
fn an_xdfld_has_its_search_fields_type_or_is_text() {
    let field_type = |deck: &str| schema(deck).indexes()[0].field().field_type();
    assert_eq!(field_type(PAIR), FieldType::Packed);
    assert_eq!(
        field_type(&changed(PAIR, &[("SRCH=F", "SRCH=(F,K)"), ("002", "6")])),
        FieldType::Character
    );
}

#[test]
fn a_symbolic_pointer_is_not_stored_twice() {
    for (operands, key_bytes, pointer, apart) in [
        ("", "2", 2..6, 4),
        ("SUBSEQ=(/CKA,/CKB)", "6", 2..6, 0),
        ("DDATA=(F,/CKA,/CKB)", "2", 4..8, 0),
        ("SUBSEQ=(/CKB,/CKA)", "6", 6..10, 4),
        ("DDATA=(/CKA,F,/CKB)", "2", 8..12, 4),
    ] {
        let changes = [("SRCH=F", &*format!("SRCH=F,{operands}")), ("002", key_bytes)];
        let schema = schema(&changed(&changed(PAIR, SYMBOLIC), &changes));
        let index = &schema.indexes()[0];
        assert_eq!(
            (index.symbolic_pointer(), index.symbolic_bytes()),
            (Some(pointer), apart),
            "{operands}"
        );
    }
}

#[test]
fn nullval_takes_every_form_of_one_byte() {
    let deck = |form: &str| PAIR.replace("SRCH=F", &format!("SRCH=F,NULLVAL={form}"));
    let forms = [
        ("BLANK", 0x40),
        ("zero", 0),
        ("X'fF'", 0xFF),
        ("C'N'", 0xD5),
        ("C'n'", 0x95),
        ("C' '", 0x40),
        ("C''''", 0x7D),
        ("C'&&'", 0x50),
        ("C','", 0x6B),
        ("7", 7),
        ("B'00000101'", 5),
    ];
    for (form, byte) in forms {
        assert_eq!(schema(&deck(form)).indexes()[0].nullval(), Some(byte), "{form}");
    }
    let in_utf8 = decks(&deck("BLANK")).encoding(Encoding::Utf8).to_schema().unwrap();
    assert_eq!(in_utf8.indexes()[0].nullval(), Some(b' '));
    for form in ["256", "X'100'", "X'G'", "C'NO'", "C''", "B'2'", "NONE", "C'€'"] {
        rejected(&deck(form), "one byte");
    }
}

#[test]
fn a_broken_xdfld_is_an_error() {
    each_rejected(
        PAIR,
        &[
            ("SRCH=F", "SUBSEQ=F", "needs SRCH="),
            ("SRCH=F", "SRCH=G", "no field G"),
            ("SRCH=F", "SRCH=/SX1", "only in SUBSEQ="),
            ("SRCH=F", "SRCH=/CKA", "only in SUBSEQ= or DDATA="),
            ("SRCH=F", "SRCH=F,DDATA=/SX1", "only in SUBSEQ="),
            ("SRCH=F", "SRCH=(F,F,F,F,F,F)", "the limit is 5"),
            ("SRCH=F", "SRCH=F,SUBSEQ=(F,F,F,F,F,F)", "the limit is 5"),
            ("SRCH=F", "SRCH=F,DDATA=(F,F,F,F,F,F)", "the limit is 5"),
            (
                "SRCH=F",
                "SRCH=F,DDATA=/CK\nFIELD NAME=/CK,START=2,BYTES=4",
                "concatenated key of S has 4",
            ),
            ("SRCH=F", "SRCH=F,SEGMENT=T", "no segment T"),
            ("SRCH=F", "SRCH=F\nXDFLD NAME=Y,SRCH=F", "an LCHILD of its own"),
            ("SRCH=F", "SRCH=F\nLCHILD NAME=(P,J),PTR=INDX\nXDFLD NAME=X,SRCH=F", "already has"),
            ("SRCH=F", "SRCH=F\nLCHILD NAME=(P,I),PTR=INDX\nXDFLD NAME=Y,SRCH=F", "claimed twice"),
            ("NAME=X", "NAME=K", "already has a field"),
            ("XDFLD NAME=X,SRCH=F\n", "", "an XDFLD must follow"),
            ("LCHILD NAME=(P,I),PTR=INDX\n", "", "must follow its LCHILD"),
            ("PTR=INDX", "PTR=DBLE", "POINTER=INDX or POINTER=SYMB"),
            ("(P,I)", "(P,D)", "not D itself"),
            ("START=5,BYTES=2", "START=5,BYTES=241", "the limit is 240"),
            ("HDAM", "HISAM", "need POINTER=SYMB"),
        ],
    );
    schema(&changed(PAIR, &[("START=5,BYTES=2", "START=5,BYTES=240"), ("002", "240")]));
    let hisam = changed(PAIR, SYMBOLIC).replace("HDAM", "HISAM");
    schema(&hisam);
    rejected(&hisam.replace("SRCH=F", "SRCH=F,SUBSEQ=/SX1"), "cannot use /SX");
    rejected(&changed(PAIR, SYMBOLIC).replace("(K,SEQ,U)", "(K,SEQ,M)"), "needs unique keys");
    rejected(&changed(PORT, &[("SRCH=RANK", "SRCH=FLAG,SEGMENT=SHIP")]), "or lie below it");
    let logical = changed(PORT, &[("PARENT=HOLD,BYTES", "PARENT=((HOLD),(BOX,P,YARD)),BYTES")]);
    rejected(&logical, "a logical child cannot be a source");
}

#[test]
fn a_segment_has_at_most_32_indexes() {
    let index = |n| format!("LCHILD NAME=(P,I{n}),PTR=INDX\nXDFLD NAME=X{n},SRCH=F\n");
    let deck =
        |more| PAIR.replacen("DBDGEN", &((0..more).map(index).collect::<String>() + "DBDGEN"), 1);
    cannot_run(&deck(31), "I30, which was not given");
    rejected(&deck(32), "the limit is 32");
}

#[test]
fn an_index_dbd_must_agree_with_its_database() {
    each_rejected(
        PAIR,
        &[
            ("(P,I)", "(Q,I)", "pointer segment is P"),
            ("(S,D)", "(T,D)", "names T of D as the target"),
            ("(S,D)", "(S,I)", "cannot index itself"),
            ("INDEX=X", "INDEX=X,PTR=SYMB", "disagree on the pointer"),
            ("PTR=INDX", "PTR=SYMB", "disagree on the pointer"),
            ("INDEX=X", "INDEX=Y", "the XDFLD of this LCHILD is X"),
            ("INDEX=X", "INDEX=/CKA", "/CK"),
            (",INDEX=X", "", "needs INDEX="),
            ("LCHILD NAME=(S,D),INDEX=X\n", "", "exactly one LCHILD"),
            ("002", "3", "has 3 bytes, but the key of X has 2"),
            ("START=1,BYTES=002", "START=2,BYTES=2", "START=1"),
            ("(PK,SEQ,U)", "PK", "needs a key FIELD"),
            ("BYTES=250", "BYTES=(250,4)", "fixed length"),
            ("ACCESS=INDEX", "ACCESS=INDEX\nDATASET DD1=A\nDATASET DD1=B", "only one DATASET"),
            ("ACCESS=INDEX", "ACCESS=HDAM", "not an index"),
            (
                "LCHILD NAME=(P,I),PTR=INDX\nXDFLD NAME=X,SRCH=F\n",
                "",
                "no index LCHILD there names it",
            ),
        ],
    );
    each_rejected(
        PORT,
        &[
            (
                "GOODSP,BYTES=23",
                "GOODSP,BYTES=19",
                "needs 20 (15 key + 5 duplicate data + 0 symbolic",
            ),
            ("FLAGP,BYTES=10", "FLAGP,BYTES=9", "too short"),
            ("INDEX=IMO", "INDEX=FLAG", "must name the root's key IMO"),
            ("(PKEY,SEQ,U)", "(PKEY,SEQ,M)", "a primary index needs a unique key"),
        ],
    );
}

#[test]
fn only_the_primary_index_may_be_left_out() {
    let (database, index) = PAIR.split_at(PAIR.rfind("DBD NAME").unwrap());
    cannot_run(database, "the DBD I, which was not given");
    cannot_run(index, "the DBD D, which was not given");
    assert_eq!(decks(database).check().dbds()[0].xdfld_statements()[0].index_dbd(), "I");
    assert_eq!(schema(&format!("{index}{database}")).indexes(), schema(PAIR).indexes());
    let hidam = database.replace("HDAM", "HIDAM").replace("XDFLD NAME=X,SRCH=F", "");
    warned(&hidam, "does without it");
    assert_eq!(schema(&hidam).indexes(), []);
}

#[test]
fn each_rule_of_a_shared_index_is_named() {
    each_rejected(
        PORT,
        &[
            ("RANKP,BYTES=16", "RANKP,BYTES=17", "the same segment length"),
            (
                "(RKEY,SEQ,U),START=1,BYTES=16",
                "(RKEY,SEQ,U),START=1,BYTES=15",
                "the same key length",
            ),
            ("(RKEY,SEQ,U)", "(RKEY,SEQ,M)", "all unique or all non-unique"),
            ("INDEX=XRANK", "INDEX=XRANK,PTR=SYMB", "all direct or all symbolic"),
            ("CONST=X'01'", "CONST=X'C4'", "its own CONST=, and BYDECK has X'C4' too"),
            (
                "CONST=C'D',SRCH=DECK,SUBSEQ=/CK1",
                "SRCH=(DECK,HOLDNO,HOLDNO,DECK)",
                "XDECK has none",
            ),
            ("(BYDECK,BYRANK)", "(BYDECK,BYRANK,MORE)", "one SEGM for each"),
            ("(BYDECK,BYRANK)", "(A,B,C,D,E,F,G,H,I,J,K,L,M,N,O,P,Q)", "at most 16"),
            ("(BYDECK,BYRANK),ACCESS=INDEX", "(BYDECK,BYRANK),ACCESS=PSINDEX", "cannot be shared"),
        ],
    );
}

#[test]
fn a_partitioned_database_has_its_own_rules() {
    let haldb = changed(
        PAIR,
        &[
            ("HDAM", "PHIDAM"),
            ("ACCESS=INDEX", "ACCESS=PSINDEX"),
            ("SRCH=F", "SRCH=F,SUBSEQ=/SX1"),
            ("002", "10"),
            ("INDEX=X", "INDEX=X,RKSIZE=4"),
        ],
    );
    assert_eq!(schema(&haldb).indexes()[0].subsequence_bytes(), 8);
    each_rejected(
        &haldb,
        &[
            ("PSINDEX", "INDEX", "need ACCESS=PSINDEX"),
            ("PHIDAM", "HDAM", "need ACCESS=INDEX"),
            ("PSINDEX", "PSINDEX\nDATASET DD1=A", "no DATASET"),
            (",RKSIZE=4", "", "needs RKSIZE="),
            ("RKSIZE=4", "RKSIZE=5", "RKSIZE= must be 4"),
            ("(PK,SEQ,U)", "(PK,SEQ,M)", "needs a unique key"),
            ("PTR=INDX", "PTR=SYMB", "cannot use POINTER=SYMB"),
            ("SRCH=F", "SRCH=F,CONST=1", "cannot have CONST="),
        ],
    );
}

#[test]
fn a_dedb_takes_procseqd_and_no_indices() {
    let psb = "PCB TYPE=DB,NAME=D,KEYLEN=4,PROCSEQD=I\nSENSEG NAME=S\nPSBGEN PSBNAME=V";
    let changes = [("HDAM", "DEDB"), ("ACCESS=INDEX", "ACCESS=(INDEX,SHISAM),FPINDEX=YES")];
    let dedb = changed(&changed(PAIR, SYMBOLIC), &changes) + psb;
    cannot_run(&dedb, "DEDB indexes");
    each_rejected(
        &dedb,
        &[
            ("SENSEG NAME=S", "SENSEG NAME=S,INDICES=I", "does not support INDICES="),
            ("PROCSEQD", "PROCSEQ", "takes PROCSEQD="),
            ("(P,I),PTR=SYMB", "(P,I),PTR=INDX", "need POINTER=SYMB"),
        ],
    );
}
