//! Pointer segments, and the KSDS and ESDS records that hold them.

use crate::college::*;
use crate::common::decoder::number;

/// The one key of `BYTITLE`: its delete byte, the course in its anchor, and those in its chain.
fn stored(lab: &Lab) -> (u8, Vec<u8>, Vec<u8>) {
    let files = lab.files();
    let [(_, anchor)] = files["BYTITLE"].keyed()[..] else { panic!("not one KSDS record") };
    let chain = files["BYTITLE.OVFLW"].chain(number(anchor, 0, 6), 7);
    assert_eq!(chain.len(), files["BYTITLE.OVFLW"].count());
    let courses = chain.iter().flat_map(|(_, bodies)| bodies.iter().rev().map(|body| body[6]));
    (anchor[6], anchor[13..].to_vec(), courses.collect())
}

fn arts(codes: &str) -> Lab {
    let lab = Lab::empty(&[by_title()], &[]);
    for code in codes.chars() {
        lab.run(&format!("ISRT COURSE <- {code}art -> ok"));
    }
    lab
}

fn delete(lab: &Lab, code: &str) {
    lab.run(&format!("GHU COURSE(CODE={code}) -> ok\nDLET -> ok"));
}

#[test]
fn a_pointer_segment_has_its_parts_in_order() {
    let operands = "SEGMENT=STUDENT,CONST=C'K',SRCH=(TOWN,NAME),SUBSEQ=(AGE,/SX1),DDATA=NO";
    let lab = Lab::empty(&[ix("ALL", "COURSE", operands, 10, 14).unique().symbolic()], &[]);
    lab.run("ISRT COURSE*D STUDENT <- Alaw1anny7 -> ok").holds("Kyann7[00000001]1A[0000]");
    let files = lab.files();
    let [(key, anchor)] = files["BYALL"].keyed()[..] else { panic!() };
    assert_eq!(key, lab.bytes("Kyann7[00000001]"));
    assert_eq!((anchor[0], &anchor[13..]), (0, &lab.bytes("1A[0000]")[..]));
    let [target, source] = [1, 7].map(|at| files["COLLEGE"].record(number(anchor, at, 6)));
    assert_eq!(target, lab.bytes("[01]Alaw"));
    assert_eq!(source, [&[2], &anchor[1..7], &lab.bytes("[00000001]1anny7")].concat());
    assert!(!files.contains_key("BYALL.OVFLW"));
}

rules! {
    five_fields_of_each_kind_are_joined_in_the_order_listed [ix("F", "STUDENT",
        "SRCH=(AGE,TOWN,NAME,NO,AGE),SUBSEQ=(NO,/CK1,TOWN,AGE,NO),DDATA=(NAME,/CK1,AGE,TOWN,NO)", 13, 21)]: "
        @1 GU -> ok = 7wcyd474C4w74cydC47w4";
    ck_fields_that_hold_the_targets_key_are_its_symbolic_pointer
        [ix("C", "STUDENT", "SRCH=AGE,SUBSEQ=/CK1", 3, 3).unique().symbolic()] ["COLLEGE,PROCSEQ=BYC 0/STUDENT"]: "
        @2 GU STUDENT(XC=8) -> ok = 2bobx8" => "7A1 7C4 8A2 9B3";
    sx_makes_keys_unique_and_is_a_serial_number_that_stays
        [ix("S", "STUDENT", "SRCH=AGE,SUBSEQ=/SX1", 5, 5).unique()]: "
        GHU COURSE STUDENT(NO=2) -> ok
        REPL <- 2bobx7 -> ok
        GHU COURSE STUDENT(NO=4) -> ok
        DLET -> ok
        ISRT COURSE(CODE=C) STUDENT <- 4cydw7 -> ok" => "7[00000001] 7[00000002] 7[00000005] 9[00000003]";
}

#[test]
fn a_haldb_index_has_an_sx_of_eight_bytes_and_may_be_sparse() {
    let index = ix("S", "STUDENT", "SRCH=AGE,SUBSEQ=/SX1,NULLVAL=C'7'", 9, 9).unique();
    let index = index.with("(INDEX,VSAM)", "PSINDEX").with(",INDEX=", ",RKSIZE=1,INDEX=");
    for access in ["PHDAM", "PHIDAM"] {
        let deck = deck(std::slice::from_ref(&index), &["COLLEGE,PROCSEQ=BYS 0/STUDENT"]);
        let lab = Lab::from_deck(&deck.replace("HDAM", access));
        lab.run(FILL).holds("8[0000000000000002] 9[0000000000000003]").finds(
            2,
            "",
            "2bobx8 3annz9",
        );
    }
}

#[test]
fn a_hisam_database_is_indexed_by_symbolic_pointers() {
    let deck = deck(&[by_title()], &["COLLEGE,PROCSEQ=BYTITLE 0/COURSE"]);
    let deck = deck.replace("HDAM", "HISAM").replace("FIELD NAME=/SX1\n", "");
    Lab::from_deck(&deck).run(FILL).finds(2, "", "Cart Bart Dbio Alaw");
}

#[test]
fn the_first_entry_is_in_the_ksds_and_later_ones_are_lifo_in_the_esds() {
    let lab = arts("BDAC");
    assert_eq!(stored(&lab), (0, lab.bytes("B"), lab.bytes("CAD")));
    lab.holds("artC artA artD artB");
}

#[test]
fn a_ksds_record_without_a_chain_is_erased() {
    let lab = arts("AB");
    delete(&lab, "B");
    assert_eq!(stored(&lab), (0, lab.bytes("A"), vec![]));
    delete(&lab, "A");
    assert_eq!(lab.files()["BYTITLE"].keyed(), []);
}

#[test]
fn a_ksds_record_that_points_to_the_esds_is_only_marked_and_is_not_reused() {
    let lab = arts("AB");
    delete(&lab, "A");
    assert_eq!(stored(&lab), (0x80, vec![0], lab.bytes("B")));
    lab.holds("artB").run("ISRT COURSE <- Cart -> ok").holds("artC artB");
    assert_eq!(stored(&lab), (0x80, vec![0], lab.bytes("CB")));
}

#[test]
fn a_deleted_anchor_is_erased_with_its_chain() {
    let lab = arts("ABC");
    ["A", "C", "B"].into_iter().for_each(|code| delete(&lab, code));
    let files = lab.files();
    assert_eq!((files["BYTITLE"].keyed().len(), files["BYTITLE.OVFLW"].count()), (0, 0));
}

#[test]
fn a_chain_of_several_blocks_is_located_until_it_is_empty() {
    let lab = Lab::empty(&[by_title()], &[]);
    let insert = |code| format!("ISRT COURSE <- [{code:02x}]art -> ok\n");
    lab.run(&(0..3).map(insert).collect::<String>());
    assert_eq!(lab.files()["BYTITLE.LOCATOR"].count(), 0);
    lab.run(&(3..=255).map(insert).collect::<String>());
    assert_eq!(stored(&lab), (1, vec![0], (1..=255).rev().collect()));
    let files = lab.files();
    let (key, anchor) = files["BYTITLE"].keyed()[0];
    let mut expected = Vec::new();
    for (rba, bodies) in files["BYTITLE.OVFLW"].chain(number(anchor, 0, 6), 7) {
        expected.extend(bodies.iter().map(|body| ([key, &body[..6]].concat(), rba)));
    }
    expected.sort();
    let located = files["BYTITLE.LOCATOR"].keyed().into_iter();
    assert_eq!(
        located.map(|(key, at)| (key.to_vec(), number(at, 0, 6))).collect::<Vec<_>>(),
        expected
    );

    lab.run(&"GHU COURSE(CODE>X'01') -> ok\nDLET -> ok\n".repeat(254));
    assert_eq!((stored(&lab), lab.files()["BYTITLE.LOCATOR"].count()), ((1, vec![0], vec![1]), 1));
    delete(&lab, "X'01'");
    assert_eq!((stored(&lab), lab.files()["BYTITLE.LOCATOR"].count()), ((0, vec![0], vec![]), 0));
}

#[test]
fn a_repl_that_changes_no_entry_writes_nothing_to_the_index() {
    let lab = Lab::filled(&[ix("N", "STUDENT", "SRCH=NAME,DDATA=AGE,NULLVAL=C'c'", 3, 4)], &[]);
    lab.run("ISRT COURSE(CODE=D) STUDENT <- 5cccv1 -> ok");
    // A CI holds the commit that changed it last, so even a write of the same bytes would show.
    let changed_by = |data: &str| {
        let before = lab.files();
        lab.run(&format!("GHU COURSE STUDENT(NO={}) -> ok\nREPL <- {data} -> ok", &data[..1]));
        let changed =
            lab.files().into_iter().filter(|(name, now)| now.data_cis() != before[name].data_cis());
        changed.map(|(name, _)| name).collect::<Vec<_>>()
    };
    for data in ["1annq7", "3annq9", "5cccv2"] {
        assert_eq!(changed_by(data), ["COLLEGE"], "{data}");
    }
    assert_eq!(changed_by("1annq1"), ["BYN", "COLLEGE"]);
    assert_eq!(changed_by("3annq1"), ["BYN.OVFLW", "COLLEGE"]);
}
