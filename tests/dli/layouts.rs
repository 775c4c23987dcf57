//! Variable-length segments, and the layouts that SENFLD statements give.

use crate::script::rules;

const WHOLE: &str = "DEPOT,PROCOPT=AP";
const KEY_AND_V: &str = "DEPOT BOX FORM +V,START=1 +K,START=4";

rules! { filled;
    ll_counts_itself_and_may_be_below_the_minimum [WHOLE]: "
        ISRT NOTE <- [0003]1excess -> ok NOTE A1
        ISRT NOTE <- [0009]2aabbcc -> ok
        GU NOTE -> ok = [0003]1
        GU NOTE(HEAD=aa) -> ok = [0009]2aabbcc";
    ll_must_reach_the_keys_end_and_not_pass_the_maximum [WHOLE]: "
        ISRT NOTE <- [0002]1 -> V1
        ISRT NOTE <- [000a]1aabbccd -> V1
        ISRT NOTE <- [0005]1aa -> ok
        GHU NOTE -> ok
        REPL <- [0000]1aa -> V1 NOTE A1
        REPL <- [ffff]1aa -> V1 NOTE A1";
    repl_may_change_ll [WHOLE]: "
        ISRT NOTE <- [0004]1a -> ok
        GHU NOTE -> ok
        REPL <- [0009]1aabbcc -> ok
        GHU NOTE -> ok = [0009]1aabbcc
        REPL <- [0003]1 -> ok
        GU NOTE -> ok = [0003]1";
    each_segment_of_a_path_takes_ll_bytes [WHOLE]: "
        ISRT NOTE*D LINE <- [0004]1ax -> ok LINE A1x
        GHU NOTE*D LINE -> ok = [0004]1ax
        REPL <- [0006]1abcx -> ok
        GHU NOTE*D LINE -> ok = [0006]1abcx
        DLET LINE -> ok";
    a_field_that_a_short_segment_lacks_meets_no_condition [WHOLE]: "
        ISRT NOTE <- [0004]1a -> ok
        GU NOTE(HEAD=a) -> GE
        GU NOTE(BODY!=zz) -> GE";
    senfld_moves_fields_and_gaps_read_as_blanks [KEY_AND_V, WHOLE]: "
        @1 ISRT FORM <- 1abcdefg -> ok
        GU FORM -> ok FORM A1 = g__1";
    ssas_may_name_only_visible_fields_and_the_key ["DEPOT BOX FORM +V,START=1", WHOLE]: "
        @1 ISRT FORM <- 1abcdefg -> ok
        GU FORM(V=g&K=1) -> ok = g
        GU FORM(TEXT=ab) -> AK";
    repl_keeps_hidden_fields [KEY_AND_V, WHOLE]: "
        @1 ISRT FORM <- 1abcdefg -> ok
        GHU FORM -> ok
        REPL <- zxx2 -> DA
        REPL <- zxx1 -> ok
        @1 GU FORM -> ok = 1abcdefz
        DLET <- zxx2 -> DA";
    a_change_to_a_field_with_repl_n_gives_da
        ["DEPOT BOX FORM +V,START=1,REPL=N +TEXT,START=2", WHOLE]: "
        @1 ISRT FORM <- 1abcdefg -> ok
        GHU FORM -> ok = gab
        REPL <- gxy -> ok
        REPL <- zab -> DA
        GU FORM -> ok = gxy";
    isrt_needs_the_key_to_be_visible ["DEPOT BOX FORM +V,START=1"]: "
        ISRT FORM <- g -> AM";
    isrt_fills_hidden_fields_by_type_and_the_rest_with_zeros [KEY_AND_V, WHOLE]: "
        ISRT FORM <- g__1 -> ok FORM A1
        @1 GU FORM -> ok = 1__[000c0000]g";
    a_path_insert_with_senfld_needs_procopt_p
        [KEY_AND_V, "DEPOT,PROCOPT=AP BOX FORM +K,START=1"]: "
        ISRT BOX*D FORM <- Byg__1 -> AM
        @1 ISRT BOX*D FORM <- By1 -> ok FORM B1";
    a_field_past_the_end_reads_as_fill_and_repl_grows_ll_just_enough
        ["DEPOT BOX NOTE +HEAD,START=1 +BODY,START=3 +SUM,START=5", WHOLE]: "
        @1 ISRT NOTE <- [0003]1 -> ok
        GHU NOTE -> ok = ____[000c]
        REPL <- __bb[000c] -> ok
        @1 GU NOTE -> ok = [0007]1__bb";
    isrt_sets_ll_to_the_end_of_the_visible_fields
        ["DEPOT BOX NOTE +K,START=1 +BODY,START=2", WHOLE]: "
        ISRT NOTE <- 1bb -> ok
        @1 GU NOTE -> ok = [0007]1__bb";
}
