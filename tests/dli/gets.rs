//! What GU, GN and GNP find, and what the PCB shows afterwards.

use crate::script::rules;

rules! { filled;
    gu_without_an_ssa_gets_the_first_root: "
        GU COURSE(CODE=D) STUDENT -> ok STUDENT D2
        GU -> ok COURSE B = Bart";
    gn_walks_in_hierarchic_order_with_ga_and_gk_and_starts_again_after_gb: "
        GN -> ok COURSE B = Bart
        GN -> ok STUDENT B1 = 1ann
        GN -> ok GRADE B11 = 1a
        GN -> ok GRADE B12 = 2b
        GN -> GA STUDENT B3
        GN -> ok GRADE B31
        GN -> GA STUDENT B5
        GN -> ok GRADE B53
        GN -> GA ROOM Br
        GN -> ok ROOM Bs
        GN -> GA COURSE D
        GN -> ok STUDENT D2
        GN -> ok GRADE D22
        GN -> GA STUDENT D4
        GN -> GK ROOM Dt
        GN -> GA COURSE F
        GN -> ok COURSE H
        GN -> ok STUDENT H6
        GN -> ok GRADE H61
        GN -> GB - = nothing
        GN -> ok COURSE B";
    hold_forms_find_the_same: "
        GHU COURSE(CODE=D) -> ok COURSE D = Dbio
        GHNP GRADE -> ok GRADE D22 = 2e
        GHNP -> GA STUDENT D4
        GHN -> GK ROOM Dt";
    calls_with_ssas_never_give_ga_or_gk: "
        GU GRADE(TERM=3) -> ok GRADE B53
        GN STUDENT -> ok STUDENT D2
        GN ROOM -> ok ROOM Dt";
    ga_compares_with_the_pcb_and_not_the_last_segment: "
        GU STUDENT(NO=1) -> ok
        GNP -> ok GRADE B11
        GNP -> ok GRADE B12
        GNP -> GE STUDENT B1
        GN -> ok STUDENT B3";
    a_keyless_level_adds_nothing_to_the_key ["DEPOT"]: "
        ISRT BOX LOOSE <- x -> ok LOOSE A
        ISRT TAG <- t -> ok TAG At
        GU TAG*C(At) -> ok TAG At = t";
    hdam_roots_are_in_key_order ["DEPOT"]: "
        ISRT BOX <- Zz -> ok
        ISRT BOX <- Mm -> ok
        GU -> ok BOX A
        GN -> ok BOX M
        GN -> ok BOX Z";
    and_binds_tighter_than_or: "
        GU COURSE(CODE=H|CODE=D&TITLE=art) -> ok COURSE H
        GU COURSE(CODE=D&TITLE=art|CODE=F) -> ok COURSE F
        GU COURSE(CODE=H|CODE=D) -> ok COURSE D";
    the_independent_and_is_a_plain_and_without_an_index: "
        GU COURSE(CODE>B#TITLE=art) -> ok COURSE F
        GU COURSE(CODE=B#CODE=D) -> GE";
    ebcdic_letters_sort_before_digits: "
        ISRT COURSE <- 1one -> ok
        GU COURSE(CODE>H) -> ok COURSE 1";
    packed_numbers_compare_as_bytes: "
        ISRT COURSE(CODE=F) ROOM <- a[1c] -> ok
        ISRT ROOM <- b[2d] -> ok
        GU COURSE(CODE=F) ROOM(SEATS>1) -> ok ROOM Fb";
    a_packed_field_may_hold_characters: "
        GU ROOM(SEATS=X'f8') -> ok ROOM Bs";
    a_search_goes_on_to_the_next_twin_when_nothing_below_matches: "
        GU COURSE STUDENT GRADE(MARK=f) -> ok GRADE H61
        GU COURSE(TITLE!=law) STUDENT(NAME=ann) GRADE(TERM=3) -> ok GRADE B53";
    gu_starts_each_level_at_the_first_twin: "
        GU COURSE(CODE=B) STUDENT(NO=5) GRADE -> ok GRADE B53
        GU COURSE STUDENT GRADE -> ok GRADE B11";
    a_missing_level_means_any_twin_when_none_is_current: "
        GU GRADE(MARK=e) -> ok GRADE D22";
    gu_pins_a_missing_level_to_its_current_segment: "
        GU COURSE(CODE=B) STUDENT(NO=3) -> ok
        GU GRADE(TERM=2) -> GE STUDENT B3
        GU COURSE(CODE=B) GRADE(TERM=2) -> GE STUDENT B3
        GU STUDENT GRADE(TERM=2) -> ok GRADE B12
        GU STUDENT GRADE(MARK=e) -> GE STUDENT B5";
    a_missing_level_is_not_pinned_under_another_parent: "
        GU COURSE(CODE=B) STUDENT(NO=3) -> ok
        GU COURSE(CODE=D) GRADE(TERM=2) -> ok GRADE D22";
    a_missing_level_is_not_pinned_to_another_type: "
        GU COURSE(CODE=B) ROOM -> ok
        GU GRADE(TERM=3) -> ok GRADE B53";
    gu_never_gives_gb: "
        GU COURSE(TITLE=zoo) -> GE - = nothing
        GU COURSE(CODE>H) -> GE -";
    gn_tries_the_current_segment_first_and_then_later_twins: "
        GU GRADE -> ok GRADE B11
        GN COURSE(TITLE=art) STUDENT(NAME=ann) GRADE -> ok GRADE B12
        GN COURSE(TITLE=art) STUDENT(NAME=ann) GRADE -> ok GRADE B53
        GN GRADE -> ok GRADE D22
        GN GRADE(TERM=3) -> GB -
        GN GRADE -> ok GRADE B11";
    gn_gives_ge_when_the_root_has_a_highest_key: "
        GN COURSE(CODE=Z) -> GE -
        GU -> ok
        GN COURSE(CODE<Z&TITLE=zoo) -> GE -
        GU -> ok
        GN COURSE(CODE<=A|CODE=Z) -> GE -
        GU COURSE(CODE=D) -> ok
        GN COURSE(CODE=B) -> GE -";
    gn_gives_gb_unless_every_group_has_a_highest_key: "
        GN COURSE(CODE=Z|TITLE=zoo) -> GB -
        GN COURSE(CODE>H) -> GB -
        GN STUDENT(NO=9) -> GB -";
    gnp_stays_under_the_parent_and_repeats_ge: "
        GU COURSE(CODE=D) -> ok
        GNP -> ok STUDENT D2
        GNP -> ok GRADE D22
        GNP -> GA STUDENT D4
        GNP -> GK ROOM Dt
        GNP -> GE COURSE D = nothing
        GNP -> GE COURSE D
        GN -> ok COURSE F";
    gnp_may_have_ssas_for_the_parent_and_above: "
        GU STUDENT(NO=1) -> ok
        GNP COURSE(CODE=B) STUDENT(NO=1) GRADE -> ok GRADE B11
        GNP COURSE STUDENT GRADE -> ok GRADE B12
        GNP COURSE STUDENT GRADE -> GE STUDENT B1
        GU STUDENT(NO=1) -> ok
        GNP STUDENT(NO=3) GRADE -> GE COURSE B";
    gnp_takes_any_twin_at_a_missing_level_below_the_parent: "
        GU -> ok
        GNP STUDENT -> ok STUDENT B1
        GNP GRADE(TERM=3) -> ok GRADE B53";
    a_failed_gnp_passes_the_last_twins_dependents: "
        GU -> ok
        GNP STUDENT(NO=5) -> ok STUDENT B5
        GNP STUDENT -> GE COURSE B
        GNP -> ok ROOM Br";
    ge_shows_the_segment_accepted_last: "
        GU COURSE(CODE=C) STUDENT -> GE -
        GU COURSE(CODE=B) STUDENT(NO=2) GRADE -> GE COURSE B
        GU COURSE(CODE=B) STUDENT(NO=3) GRADE(TERM=9) -> GE STUDENT B3
        GU COURSE(TITLE=art) STUDENT(NO=9) -> GE COURSE F
        GU COURSE ROOM(DOOR=z) -> GE COURSE H
        GU -> ok
        GNP GRADE(TERM=9) -> GE STUDENT B5";
    ge_shows_a_current_segment_that_gn_tried_first: "
        GU STUDENT(NO=3) -> ok
        GN COURSE(CODE=B) STUDENT(NO=3) GRADE(TERM=9) -> GE STUDENT B3";
    ssas_go_down_one_path_of_known_types: "
        GU TEACHER -> AC
        GU STUDENT COURSE -> AC
        GU COURSE COURSE -> AC
        GU STUDENT ROOM -> AC
        GU ROOM GRADE -> AC";
    an_unknown_field_gives_ak: "
        GU COURSE(NAME=ann) -> AK";
    an_unknown_function_is_found_before_the_ssas_and_leaves_the_feedback: "
        GU STUDENT -> ok
        GET TEACHER -> AD STUDENT B1";
}

rules! { empty;
    an_empty_database_has_nothing: "
        GU -> GE -
        GN -> GB -
        GNP -> GP -";
}
