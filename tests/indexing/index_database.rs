//! An index as a database of its own.

use dlix::schema::Encoding;

use crate::college::*;

rules! {
    a_get_returns_the_pointer_segment_with_its_whole_key_as_feedback
        [ix("A", "STUDENT", "CONST=C'K',SRCH=AGE,SUBSEQ=TOWN,DDATA=NAME", 3, 7)
            .with("LCHILD NAME=(STUDENT", "FIELD NAME=WHO,START=4,BYTES=3\nLCHILD NAME=(STUDENT")]: "
        @1 GU PA(KEY=K8x) -> ok PA K8x = K8xbob[00]
        @1 GU PA(WHO=ann) -> ok PA K7y
        @1 GU PA(XA=7) -> AK";
    under_prot_only_user_data_may_change [by_name()]: "
        @1 GHU PNAME(KEY=bob) -> ok
        @1 REPL <- bobZ2u -> DA
        @1 GHU PNAME(KEY=bob) -> ok
        @1 REPL <- bibA2u -> DA
        @1 GHU -> ok
        @1 REPL <- annB3u -> ok" => "annB3u annA1[00] bobA2[00] cydC4[00]";
    under_noprot_all_but_the_key_may_change_and_the_source_is_untouched [by_name().with("VSAM", "VSAM,NOPROT")]: "
        @1 GHU PNAME(KEY=bob) -> ok
        @1 REPL <- bibA2u -> DA
        @1 GHU PNAME(KEY=bob) -> ok
        @1 REPL <- bobZ9u -> ok
        GU STUDENT(NAME=bob) -> ok STUDENT A2 = 2bobx8" => "annB3[00] annA1[00] bobZ9u cydC4[00]";
    an_entry_whose_symbolic_pointer_was_changed_still_goes_with_its_source [by_title().with("VSAM", "VSAM,NOPROT")]: "
        @1 GHU -> ok = artC
        @1 REPL <- artB -> ok
        GHU COURSE(CODE=C) -> ok
        DLET -> ok" => "artB bioD lawA";
    dlet_removes_only_the_entry_even_under_prot [by_name()]: "
        @1 GHU -> ok
        @1 DLET -> ok
        @1 GN -> ok = annA1[00]
        GU COURSE STUDENT(NO=3) -> ok" => "annA1[00] bobA2[00] cydC4[00]";
    ne_is_never_shown [by_town()]: "
        @1 GHU PTOWN(KEY=x) -> ok
        @1 DLET -> ok
        @1 GHN -> ok = y
        @1 DLET -> ok
        GHU COURSE STUDENT(NO=1) -> ok
        REPL <- 1annx7 -> ok
        GHU COURSE STUDENT(NO=2) -> ok
        DLET -> ok" => "w x z";
    isrt_gives_am [by_town()]: "
        @1 ISRT PTOWN <- a -> AM" => "w x y z";
}

#[test]
fn a_load_pcb_on_an_index_or_in_its_order_is_an_error() {
    for pcb in ["BYTOWN,PROCOPT=L 0/PTOWN", "COLLEGE,PROCSEQ=BYTOWN,PROCOPT=LS 0/STUDENT"] {
        let error = schema(&deck(&[by_town()], &[pcb]), Encoding::Cp037).unwrap_err().to_string();
        assert!(error.contains("PROCOPT"), "{error}");
    }
}

#[test]
fn the_primary_index_can_only_be_read() {
    let mut primary = ix("CODE", "COURSE", "", 1, 1).unique().with("=XCODE\n", "=CODE\n");
    primary.xdfld = "LCHILD NAME=(PCODE,BYCODE),PTR=INDX\n".into();
    let lab = Lab::from_deck(&deck(&[primary], &[]).replace("HDAM", "HIDAM"));
    lab.run(FILL).run(
        "
        @1 GHU PCODE(KEY=B) -> ok PCODE B = B
        @1 REPL -> AM
        @1 DLET -> AM
        @1 ISRT PCODE <- E -> AM",
    );
    lab.holds("A B C D");
}
