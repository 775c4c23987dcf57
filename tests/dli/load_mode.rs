//! PROCOPT=L and LS.

use crate::script::rules;

const LOAD: &str = "SCHOOL,PROCOPT=L";

rules! { empty;
    only_isrt_is_allowed [LOAD]: "
        ISRT COURSE <- Bart -> ok
        GU -> AM
        GHN -> AM
        REPL -> AM
        DLET -> AM";
    each_segment_goes_under_the_path_loaded_last [LOAD]: "
        ISRT COURSE <- Bart -> ok COURSE B
        ISRT STUDENT <- 1ann -> ok STUDENT B1
        ISRT GRADE <- 1a -> ok GRADE B11
        ISRT STUDENT <- 2bob -> ok STUDENT B2
        ISRT ROOM <- r7 -> ok ROOM Br
        ISRT COURSE <- Dbio -> ok COURSE D
        ISRT COURSE STUDENT <- 1dan -> ok STUDENT D1";
    qualified_parents_and_paths_work [LOAD]: "
        ISRT COURSE*D STUDENT <- Bart1ann -> ok STUDENT B1
        ISRT COURSE(CODE=B) STUDENT(NO=1) GRADE <- 1a -> ok GRADE B11
        ISRT COURSE(CODE=B) STUDENT*D GRADE <- 2bob1c -> ok GRADE B21";
    types_may_be_left_out_and_pcbs_unused ["SCHOOL,PROCOPT=L COURSE ROOM", "DEPOT,PROCOPT=L"]: "
        ISRT COURSE <- Bart -> ok
        ISRT ROOM <- r7 -> ok ROOM Br
        CHKP -> ok";
    a_repeated_key_gives_lb_and_shows_the_segment [LOAD]: "
        ISRT COURSE*D STUDENT <- Bart1ann -> ok
        ISRT STUDENT <- 1bob -> LB STUDENT B1
        ISRT COURSE <- Bbio -> LB COURSE B";
    a_lower_key_gives_lc_and_leaves_the_feedback [LOAD]: "
        ISRT COURSE*D STUDENT GRADE <- Bart3ann1a -> ok
        ISRT STUDENT <- 2bob -> LC GRADE B31
        ISRT COURSE <- Abio -> LC GRADE B31
        ISRT GRADE <- 2b -> ok GRADE B32";
    a_missing_parent_gives_ld_and_shows_what_was_accepted [LOAD]: "
        ISRT STUDENT <- 1ann -> LD -
        ISRT COURSE*D STUDENT <- Bart1ann -> ok
        ISRT COURSE <- Dbio -> ok
        ISRT GRADE <- 1a -> LD COURSE D
        ISRT COURSE(CODE=B) STUDENT <- 2bob -> LD -";
    a_repeat_of_an_earlier_key_gives_lc_and_a_commit_loses_the_path [LOAD]: "
        ISRT COURSE <- Bart -> ok
        ISRT COURSE <- Dbio -> ok
        ISRT COURSE <- Bart -> LC
        CHKP -> ok
        ISRT STUDENT <- 1ann -> LD -
        ISRT COURSE <- Fart -> ok";
    types_or_ssas_out_of_order_give_le [LOAD]: "
        ISRT COURSE*D ROOM <- Bartr7 -> ok
        ISRT STUDENT <- 1ann -> LE
        ISRT ROOM COURSE <- Dbio -> LE";
    equal_keys_stay_in_arrival_order_whatever_the_rule ["DEPOT,PROCOPT=L", "DEPOT,PROCOPT=G"]: "
        ISRT BOX <- Ax -> ok
        ISRT FRONT <- 1a -> ok
        ISRT FRONT <- 1b -> ok
        ISRT FRONT <- 0c -> LC
        ISRT LOOSE <- c -> ok
        ISRT LOOSE <- d -> ok
        @1 GU FRONT -> ok = 1a
        @1 GN -> ok = 1b
        @1 GN -> GK = c
        @1 GN -> ok = d";
    hdam_takes_roots_in_any_order ["DEPOT,PROCOPT=L"]: "
        ISRT BOX <- Mm -> ok
        ISRT BOX <- Aa -> ok
        ISRT BACK <- 1a -> ok BACK A1
        ISRT BOX <- Mn -> LB BOX M";
    ls_promises_ascending_roots ["DEPOT,PROCOPT=LS"]: "
        ISRT BOX <- Mm -> ok
        ISRT BOX <- Aa -> LC";
}

rules! { filled;
    a_database_with_segments_is_not_overwritten [LOAD, "SCHOOL,PROCOPT=G"]: "
        ISRT COURSE <- Znew -> error SCHOOL has segments
        @1 GU -> ok COURSE B";
}
