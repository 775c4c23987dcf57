//! Where each call leaves the cursor, the current segments and the parent.

use crate::script::rules;

const MULTIPLE: &str = "SCHOOL,POS=M";

rules! { filled;
    a_get_stops_before_the_segments_dependents: "
        GU STUDENT(NO=3) -> ok
        GN -> ok GRADE B31";
    an_insert_stops_just_after_the_new_segment: "
        ISRT COURSE(CODE=B) STUDENT <- 2gus -> ok STUDENT B2
        GN -> ok STUDENT B3";
    a_twin_inserted_last_is_ahead_of_a_deleted_one ["DEPOT", "DEPOT"]: "
        ISRT BOX BACK <- 1a -> ok
        GHU BOX BACK -> ok
        DLET <- 1a -> ok
        @1 ISRT BOX BACK <- 1b -> ok
        @0 GN -> ok = 1b";
    a_plain_gnp_goes_on_from_a_failed_insert_on_another_path [MULTIPLE]: "
        GU STUDENT(NO=1) -> ok
        GNP -> ok GRADE B11
        ISRT ROOM <- r7 -> II
        GNP -> GE STUDENT B1";
    ge_stops_before_the_first_key_that_is_too_high: "
        GU COURSE(CODE=C) -> GE -
        GN -> ok COURSE D
        GU COURSE(CODE=B) STUDENT(NO=2) -> GE COURSE B
        GN -> ok STUDENT B3
        GU COURSE(CODE=B) STUDENT(NO<=3&NAME=eve) -> GE COURSE B
        GN -> ok STUDENT B5";
    ge_otherwise_stops_past_the_twin_chain: "
        GU COURSE(CODE=B) STUDENT(NAME=eve) -> GE COURSE B
        GN -> ok ROOM Br
        GU COURSE(TITLE=zoo) -> GE -
        GN -> GB -";
    ge_makes_the_path_shown_current: "
        GU COURSE(CODE=D) STUDENT(NO=4) GRADE -> GE STUDENT D4
        ISRT GRADE <- 7g -> ok GRADE D47
        GU COURSE(CODE=C) -> GE -
        GU GRADE(MARK=f) -> ok GRADE H61";
    gb_leaves_nothing_current: "
        GU COURSE(CODE=H) -> ok
        GN COURSE -> GB -
        GU STUDENT -> ok STUDENT B1";
    ii_stops_before_the_duplicate_with_its_parent_current: "
        ISRT COURSE(CODE=B) STUDENT <- 3gus -> II STUDENT B3
        GN STUDENT -> ok STUDENT B3 = 3bob
        ISRT COURSE(CODE=B) STUDENT <- 3gus -> II
        GU GRADE -> ok GRADE B11
        ISRT COURSE <- Dnew -> II COURSE D
        GN -> ok COURSE D = Dbio";
    dlet_stops_past_the_dependents_with_the_parent_current: "
        GHU STUDENT(NO=1) -> ok
        DLET -> ok STUDENT B1
        GN -> ok STUDENT B3
        GHU COURSE(CODE=D) STUDENT(NO=4) -> ok
        DLET -> ok
        GU GRADE -> ok GRADE D22";
    repl_a_failed_dlet_and_the_a_codes_leave_position_alone: "
        GHU STUDENT(NO=1) -> ok
        REPL <- 1amy -> ok STUDENT B1
        DLET <- 2amy -> DA STUDENT B1
        GU TEACHER -> AC
        GU COURSE(FEE=1) -> AK
        GU COURSE*X -> AJ
        GET -> AD
        ISRT -> AH -
        GNP -> ok GRADE B11";
    chkp_sync_and_rolb_lose_position_on_every_pcb ["SCHOOL", "SCHOOL"]: "
        GU COURSE(CODE=D) -> ok
        @1 GU COURSE(CODE=H) -> ok
        CHKP -> ok
        GNP -> GP -
        GN -> ok COURSE B
        @1 GU STUDENT -> ok STUDENT B1
        SYNC -> ok
        @1 GNP -> GP -
        @1 GN -> ok COURSE B
        GU COURSE(CODE=D) -> ok
        ROLB -> ok
        GNP -> GP -
        GN COURSE -> ok COURSE B";

    gnp_needs_a_parent: "
        GNP -> GP -
        GN -> ok
        GNP -> ok STUDENT B1";
    a_failed_gu_or_gn_leaves_no_parent: "
        GU -> ok
        GU COURSE(CODE=B) STUDENT(NO=2) -> GE
        GNP -> GP -
        GU -> ok
        GN COURSE(CODE=C) -> GE
        GNP -> GP -
        GU -> ok
        GN COURSE(TITLE=zoo) -> GB
        GNP -> GP -";
    gnp_and_repl_keep_the_parent: "
        GU -> ok
        GNP STUDENT(NO=2) -> GE COURSE B
        GHNP STUDENT -> ok STUDENT B3
        REPL <- 3rob -> ok
        GNP ROOM -> ok ROOM Br";
    deleting_the_parent_ends_parentage: "
        GHU STUDENT -> ok
        DLET -> ok
        GNP -> GP -";
    an_insert_keeps_parentage_only_under_the_parent: "
        GU -> ok
        ISRT STUDENT <- 2gus -> ok
        GNP -> ok STUDENT B3
        ISRT COURSE(CODE=D) STUDENT <- 1hal -> ok
        GNP -> GP -";
    the_target_of_gnp_must_be_below_the_parent: "
        GU STUDENT -> ok
        GNP STUDENT -> GP -
        GNP COURSE -> GP -
        GNP ROOM -> GP -
        GNP -> ok GRADE B11";
    gnp_under_a_childless_parent_gives_ge: "
        GU COURSE(CODE=F) -> ok
        GNP -> GE COURSE F
        GU COURSE(CODE=B) ROOM -> ok
        GNP -> GE ROOM Br";

    single_positioning_forgets_the_place_among_siblings: "
        GU -> ok
        GN STUDENT -> ok STUDENT B1
        GN ROOM -> ok ROOM Br
        GN STUDENT -> ok STUDENT D2";
    multiple_positioning_keeps_a_place_in_each_path [MULTIPLE]: "
        GU -> ok
        GN STUDENT -> ok STUDENT B1
        GN ROOM -> ok ROOM Br
        GN STUDENT -> ok STUDENT B3
        GN ROOM -> ok ROOM Bs
        GU GRADE -> ok GRADE B31";
    moving_a_parent_clears_every_place_below [MULTIPLE]: "
        GU STUDENT(NO=3) -> ok
        GN ROOM(DOOR=t) -> ok ROOM Dt
        GN STUDENT -> ok STUDENT D2";
    a_call_without_ssas_goes_on_from_the_last_segment [MULTIPLE]: "
        GU ROOM -> ok ROOM Br
        GN STUDENT -> ok STUDENT B1
        GN -> ok GRADE B11
        GN ROOM -> ok ROOM Bs
        GN -> GA COURSE D";

    pcbs_have_their_own_positions_and_see_each_others_changes ["SCHOOL", "SCHOOL"]: "
        GU STUDENT -> ok STUDENT B1
        @1 ISRT COURSE(CODE=B) STUDENT <- 2gus -> ok
        @1 GHN STUDENT -> ok STUDENT B3
        @1 REPL <- 3rob -> ok
        @1 ISRT STUDENT <- 0hal -> ok
        GN STUDENT -> ok STUDENT B2 = 2gus
        GN STUDENT -> ok STUDENT B3 = 3rob";
    a_position_on_a_deleted_segment_moves_to_the_gap ["SCHOOL", "SCHOOL"]: "
        GHU STUDENT(NO=3) -> ok
        @1 GHU STUDENT(NO=3) -> ok
        @1 DLET -> ok
        REPL <- 3rob -> DJ
        GNP -> GP
        GN STUDENT -> ok STUDENT B5";
    a_position_survives_the_loss_of_an_ancestor_and_the_reuse_of_its_space ["SCHOOL", "SCHOOL"]: "
        GHU GRADE -> ok GRADE B11
        @1 GHU -> ok
        @1 DLET -> ok
        @1 ISRT COURSE <- Anew -> ok
        @1 ISRT STUDENT <- 1gus -> ok
        @1 ISRT GRADE <- 1z -> ok
        DLET <- 1z -> DJ
        GN -> GA COURSE D";
    a_gap_is_remembered_by_key ["SCHOOL", "SCHOOL"]: "
        GHU COURSE(CODE=D) -> ok
        DLET -> ok
        @1 ISRT COURSE <- Cnew -> ok
        @1 ISRT COURSE <- Enew -> ok
        GN -> ok COURSE E";
    a_hold_survives_changes_to_other_segments ["SCHOOL", "SCHOOL"]: "
        GHU STUDENT(NO=3) -> ok
        @1 GHU STUDENT(NO=1) -> ok
        @1 DLET -> ok
        REPL <- 3rob -> ok
        @1 GN -> ok STUDENT B3 = 3rob";
    a_loop_of_ghn_and_dlet_skips_nothing: "
        GHN GRADE -> ok GRADE B11
        DLET -> ok
        GHN GRADE -> ok GRADE B12
        DLET -> ok
        GHN GRADE -> ok GRADE B31
        DLET -> ok
        GHN -> GA STUDENT B5
        DLET -> ok
        GHN -> GK ROOM Br
        DLET -> ok
        GHN -> ok ROOM Bs
        DLET -> ok
        GHN -> GA COURSE D
        DLET -> ok
        GHN -> ok COURSE F";
    a_loop_of_ghnp_and_dlet_skips_no_twin_of_equal_key ["DEPOT"]: "
        ISRT BOX BACK <- 1a -> ok
        ISRT BACK <- 1b -> ok
        ISRT BACK <- 1c -> ok
        GU -> ok
        GHNP -> ok = 1a
        DLET -> ok
        GHNP -> ok = 1b
        DLET -> ok
        GHNP -> ok = 1c
        DLET -> ok
        GHNP -> GE BOX A";
}
