//! ISRT, REPL and DLET.

use crate::script::rules;

rules! { filled;
    isrt_adds_a_segment_of_the_last_type_in_key_order: "
        ISRT COURSE(CODE=B) STUDENT <- 4gus -> ok STUDENT B4
        GU STUDENT(NO>3) -> ok STUDENT B4 = 4gus";
    isrt_without_an_ssa_gives_ah: "
        ISRT <- Cnew -> AH -";
    isrt_without_a_parent_gives_ge: "
        ISRT COURSE(CODE=C) STUDENT <- 1gus -> GE -
        ISRT COURSE(CODE=B) STUDENT(NO=2) GRADE <- 1z -> GE COURSE B";
    isrt_finds_the_parent_as_gu_does: "
        ISRT GRADE <- 7z -> ok GRADE B17
        GU STUDENT*C(D4) -> ok
        ISRT GRADE <- 7z -> ok GRADE D47
        ISRT STUDENT GRADE <- 7z -> ok GRADE D27
        ISRT COURSE STUDENT <- 7gus -> ok STUDENT B7";
    child_types_may_be_added_in_any_order: "
        ISRT COURSE(CODE=F) ROOM <- u1 -> ok
        ISRT STUDENT <- 1gus -> ok STUDENT F1
        GN -> GK ROOM Fu";
    the_added_segments_ssas_must_be_unqualified: "
        ISRT COURSE(CODE=C) <- Cnew -> AJ
        ISRT COURSE*D(CODE=C) STUDENT <- Cnew1gus -> AJ
        ISRT STUDENT*C(B2) <- 2gus -> AJ";
    rule_first_puts_a_twin_before_its_equals_unless_l ["DEPOT"]: "
        ISRT FRONT <- 1a -> ok
        ISRT FRONT <- 2b -> ok
        ISRT FRONT <- 2c -> ok
        ISRT FRONT*L <- 2d -> ok
        GU FRONT -> ok = 1a
        GN -> ok = 2c
        GN -> ok = 2b
        GN -> ok = 2d";
    rule_last_is_the_default_and_f_does_not_override_it ["DEPOT"]: "
        ISRT BACK <- 2a -> ok
        ISRT BACK <- 1b -> ok
        ISRT BACK*F <- 1c -> ok
        GU BACK -> ok = 1b
        GN -> ok = 1c
        GN -> ok = 2a";
    rule_here_puts_a_twin_before_the_current_one_if_equal_else_first ["DEPOT"]: "
        ISRT SPOT <- 1a -> ok
        ISRT SPOT*L <- 1b -> ok
        ISRT SPOT <- 1c -> ok
        ISRT SPOT <- 2d -> ok
        ISRT SPOT <- 1e -> ok
        GU SPOT(V=b) -> ok
        ISRT SPOT*F <- 1f -> ok
        GU SPOT -> ok = 1f
        GN -> ok = 1e
        GN -> ok = 1a
        GN -> ok = 1c
        GN -> ok = 1b
        GN -> ok = 2d";
    rule_here_orders_keyless_twins ["DEPOT"]: "
        ISRT LOOSE <- a -> ok
        ISRT LOOSE*L <- b -> ok
        ISRT BOX(ID=A) LOOSE <- c -> ok
        GU BOX -> ok
        ISRT LOOSE <- d -> ok
        GN -> ok = a
        GN -> ok = c
        GN -> ok = b";
    repl_and_dlet_need_a_hold: "
        REPL <- Bnew -> DJ -
        GU -> ok
        REPL -> DJ COURSE B
        DLET -> DJ COURSE B
        GHU COURSE(CODE=C) -> GE
        DLET -> DJ";
    a_hold_lasts_through_any_number_of_repls: "
        GHU -> ok
        REPL <- Bone -> ok COURSE B
        REPL <- Cbad -> DA COURSE B
        REPL <- Btwo -> ok
        DLET -> ok COURSE B";
    any_other_call_ends_the_hold: "
        GHU -> ok
        GN -> ok
        REPL -> DJ
        GHU -> ok
        ISRT ROOM <- u1 -> ok
        REPL <- Bnew -> DJ
        GHU -> ok
        CHKP -> ok
        REPL -> DJ
        GHU -> ok
        ROLB -> ok
        REPL -> DJ
        GHU -> ok
        DLET -> ok
        DLET -> DJ";
    a_changed_key_gives_da_and_a_failed_dlet_ends_the_hold: "
        GHU -> ok
        DLET <- Cart -> DA COURSE B
        DLET <- Bart -> DJ
        GHU -> ok = Bart
        DLET <- Bnew -> ok";
    repl_replaces_every_level_of_a_held_path_or_none: "
        GHU COURSE*D STUDENT*D GRADE -> ok
        REPL <- Bnew1amy1z -> ok GRADE B11
        REPL <- Bbad1bad2z -> DA
        GU COURSE*D STUDENT*D GRADE -> ok = Bnew1amy1z";
    a_level_that_may_not_be_replaced_gives_am_only_if_changed
        ["SCHOOL,PROCOPT=AP COURSE,PROCOPT=GP STUDENT"]: "
        GHU COURSE*D STUDENT -> ok
        REPL <- Bart1amy -> ok
        REPL <- Bnew1bad -> AM STUDENT B1
        GU COURSE*D STUDENT -> ok = Bart1amy";
    dlet_removes_dependents_that_the_pcb_cannot_see ["SCHOOL COURSE", "SCHOOL"]: "
        GHU -> ok
        DLET -> ok
        ISRT COURSE -> ok
        @1 GN -> ok COURSE B
        @1 GN -> ok COURSE D";
    dlet_of_a_path_removes_the_highest_level_or_the_one_named: "
        GHU COURSE*D STUDENT*D GRADE -> ok
        DLET STUDENT -> ok GRADE B11
        GHU STUDENT*D GRADE -> ok GRADE B31
        DLET -> ok
        GU STUDENT -> ok STUDENT B5";
    dlet_of_a_level_that_is_not_held_gives_dj: "
        GHU COURSE STUDENT -> ok
        DLET COURSE -> DJ";
    a_path_insert_may_not_skip_a_level: "
        ISRT COURSE*D GRADE <- Cnew1a -> AC
        GU COURSE(CODE=C) -> GE";
    dlet_takes_one_ssa_and_neither_call_a_qualified_one: "
        GHU COURSE*D STUDENT -> ok
        REPL STUDENT(NO=1) -> AJ STUDENT B1
        DLET STUDENT(NO=1) -> AJ STUDENT B1
        GHU COURSE*D STUDENT -> ok
        DLET COURSE STUDENT -> AJ
        GU STUDENT -> ok STUDENT B1";
    a_duplicate_in_a_unique_index_gives_ni_and_changes_nothing ["DEPOT"]: "
        ISRT BOX <- By -> ok
        ISRT BOX*D BACK <- Cx1a -> NI BOX B
        GHU BOX(ID=B) -> ok
        REPL <- Bx -> NI BOX B
        GU BOX(ID=B) -> ok = By
        GN -> GB";
    an_area_that_is_too_short_is_an_error_and_excess_is_ignored: "
        ISRT COURSE <- Cn -> error COURSE needs 4 bytes
        ISRT COURSE*D STUDENT <- Cnew1 -> error STUDENT needs 4 bytes
        ISRT COURSE <- Cnewer -> ok
        GHU COURSE(CODE=C) -> ok = Cnew
        REPL <- Cx -> error COURSE needs 4 bytes";
    rolb_backs_out_to_the_last_commit: "
        ISRT COURSE <- Aone -> ok
        CHKP -> ok
        ISRT COURSE <- Ctwo -> ok
        SYNC -> ok
        GHU COURSE(CODE=B) -> ok
        DLET -> ok
        ROLB -> ok
        GN COURSE -> ok COURSE A
        GN COURSE -> ok COURSE B
        GN COURSE -> ok COURSE C";
}
