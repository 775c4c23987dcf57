//! What ISRT, DLET and REPL of a source do to its entries.

use crate::college::*;

/// Name, age and one byte of user data.
fn aged() -> Ix {
    ix("AGED", "STUDENT", "SRCH=NAME,DDATA=AGE,NULLVAL=BLANK", 3, 5)
}

rules! {
    isrt_adds_an_entry_with_zeros_for_user_data [aged()]: "
        ISRT COURSE(CODE=D) STUDENT <- 5abev1 -> ok" => "abe1[00] ann9[00] ann7[00] bob8[00] cyd7[00]";
    a_suppressed_source_is_inserted_replaced_and_deleted_without_an_entry [aged()]: "
        ISRT COURSE(CODE=D) STUDENT <- 5___v1 -> ok
        @1 GU -> ok PAGED ann
        GHU COURSE STUDENT(NO=5) -> ok
        REPL <- 5___v2 -> ok
        @1 GU -> ok PAGED ann
        GHU COURSE STUDENT(NO=5) -> ok
        DLET -> ok" => "ann9[00] ann7[00] bob8[00] cyd7[00]";
    dlet_removes_the_entry_of_that_source [aged()]: "
        GHU COURSE STUDENT(NO=1) -> ok
        DLET -> ok" => "ann9[00] bob8[00] cyd7[00]";
    repl_deletes_when_only_the_new_entry_is_suppressed_and_inserts_when_only_the_old_is [aged()]: "
        GHU COURSE STUDENT(NO=2) -> ok
        REPL <- 2___x8 -> ok
        @1 GU PAGED(KEY=bob) -> GE
        @1 GU -> ok PAGED ann
        GHU COURSE STUDENT(NO=2) -> ok
        REPL <- 2eveq1 -> ok" => "ann9[00] ann7[00] cyd7[00] eve1[00]";
    repl_of_non_key_data_keeps_user_data_and_the_place_among_duplicates [aged()]: "
        @1 GU -> ok
        @1 GHN -> ok = ann7[00]
        @1 REPL <- ann7u -> ok
        GHU COURSE STUDENT(NO=1) -> ok
        REPL <- 1anny5 -> ok" => "ann9[00] ann5u bob8[00] cyd7[00]";
    repl_of_the_search_field_loses_user_data [aged()]: "
        @1 GHU PAGED(KEY=bob) -> ok
        @1 REPL <- bob8u -> ok
        GHU COURSE STUDENT(NO=2) -> ok
        REPL <- 2annx8 -> ok" => "ann8[00] ann9[00] ann7[00] cyd7[00]";
    repl_of_the_subsequence_loses_user_data [ix("S", "STUDENT", "SRCH=AGE,SUBSEQ=TOWN", 2, 3)]: "
        @1 GHU -> ok
        @1 REPL <- 7wu -> ok
        GHU COURSE STUDENT(NO=4) -> ok
        REPL <- 4cydz7 -> ok" => "7y[00] 7z[00] 8x[00] 9z[00]";
    of_two_equal_sources_under_one_target_each_has_its_own_entry [by_name()]: "
        ISRT COURSE(CODE=A) STUDENT <- 5annv1 -> ok
        ISRT COURSE(CODE=A) STUDENT <- 6annu1 -> ok
        GHU COURSE STUDENT(NO=5) -> ok
        DLET -> ok" => "annA6[00] annB3[00] annA1[00] bobA2[00] cydC4[00]";
    a_cascade_removes_the_entries_of_sources_that_the_pcb_cannot_see
        [by_name(), ix("MARK", "STUDENT", "SEGMENT=GRADE,SRCH=MARK", 1, 1)] ["COLLEGE 0/COURSE"]: "
        @2 GU -> ok = p
        @3 GHU COURSE(CODE=A) -> ok
        @3 DLET -> ok
        @2 GU -> GE" => "annB3[00] cydC4[00]";
    entries_come_from_the_whole_segment_whatever_senfld_shows
        [aged()] ["COLLEGE 0/COURSE COURSE/STUDENT +NO,START=1 +AGE,START=2"]: "
        @2 GHU COURSE STUDENT(NO=2) -> ok = 28
        @2 REPL <- 23 -> ok" => "ann9[00] ann7[00] bob3[00] cyd7[00]";
    ni_undoes_an_isrt_in_every_index [by_name(), by_town()]: "
        ISRT COURSE(CODE=D) STUDENT <- 5evex1 -> NI
        GU COURSE STUDENT(NO=5) -> GE" => "annB3[00] annA1[00] bobA2[00] cydC4[00]";
    ni_undoes_a_whole_path_isrt_and_no_earlier_call [by_title(), by_town()]: "
        ISRT COURSE <- Fzoo -> ok
        ISRT COURSE*D STUDENT <- Emed5evex1 -> NI
        GU COURSE(CODE=E) -> GE" => "artC artB bioD lawA zooF";
    ni_undoes_a_whole_path_repl_and_keeps_user_data_and_order
        [ix("TITLE", "COURSE", "SRCH=TITLE", 3, 5).symbolic(), by_town()]: "
        @1 GU -> ok
        @1 GHN -> ok
        @1 REPL <- artBu -> ok
        GHU COURSE*D STUDENT(NO=3) -> ok = Bart3annz9
        REPL <- Bmed3annx9 -> NI
        GU COURSE*D STUDENT(NO=3) -> ok = Bart3annz9
        @2 GU PTOWN(KEY=z) -> ok" => "artC[00] artBu bioD[00] lawA[00]";
    rolb_backs_out_entries [by_town()]: "
        GHU COURSE(CODE=A) -> ok
        DLET -> ok
        ISRT COURSE(CODE=D) STUDENT <- 5evea1 -> ok
        ROLB -> ok" => "w x y z";
    a_search_field_that_is_missing_wholly_or_in_part_gives_no_entry
        [ix("T", "NOTE", "SRCH=TOPIC", 2, 2)]: "
        ISRT COURSE(CODE=B) NOTE <- [0004]1a -> ok
        ISRT COURSE(CODE=B) NOTE <- [0005]2bb -> ok
        ISRT COURSE(CODE=B) NOTE <- [0005]3cc -> ok
        GHU COURSE NOTE(ID=2) -> ok
        REPL <- [0004]2b -> ok
        GHU COURSE NOTE(ID=n) -> ok
        REPL <- [0005]ndd -> ok" => "cc dd";
    missing_subsequence_and_duplicate_data_are_zeros_of_their_types
        [ix("T", "NOTE", "SRCH=TOPIC,SUBSEQ=(TEXT,BITS),DDATA=FEE", 4, 6)]: "
        ISRT COURSE(CODE=B) NOTE <- [0005]1aa -> ok" => "aa0[00000f]";
}
