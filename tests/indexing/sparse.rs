//! NULLVAL=.

use dlix::Store;
use dlix::schema::Encoding;

use crate::college::*;

/// Asserts the entries for notes with these bytes after their keys.
fn indexed(encoding: Encoding, operands: &str, key: usize, notes: &[&str], expected: &str) {
    let lab =
        Lab::of(&deck(&[ix("N", "NOTE", operands, key, key)], &[]), encoding, &Store::options());
    lab.run("ISRT COURSE <- Alaw -> ok");
    for (id, note) in notes.iter().enumerate() {
        let length = 3 + lab.bytes(note).len();
        lab.run(&format!("ISRT COURSE NOTE <- [{length:04x}]{id}{note} -> ok"));
    }
    lab.holds(expected);
}

#[test]
fn each_form_of_nullval_suppresses_only_when_every_byte_matches() {
    for (form, null) in [
        ("BLANK", "40"),
        ("ZERO", "00"),
        ("X'10'", "10"),
        ("C'Z'", "e9"),
        ("5", "05"),
        ("B'00101101'", "2d"),
    ] {
        let notes = [format!("[{null}{null}]"), format!("[{null}ff]"), format!("[ff{null}]")];
        let operands = format!("SRCH=TOPIC,NULLVAL={form}");
        indexed(
            Encoding::Cp037,
            &operands,
            2,
            &notes.each_ref().map(|it| &**it),
            &notes[1..].join(" "),
        );
    }
}

#[test]
fn zero_is_not_the_character_0() {
    indexed(Encoding::Cp037, "SRCH=TOPIC,NULLVAL=ZERO", 2, &["00", "[0000]"], "00");
}

#[test]
fn without_nullval_blanks_and_zeros_are_indexed() {
    indexed(Encoding::Cp037, "SRCH=TOPIC", 2, &["__", "[0000]"], "[0000] __");
}

#[test]
fn blank_is_that_of_the_stores_encoding() {
    indexed(Encoding::Utf8, "SRCH=TOPIC,NULLVAL=BLANK", 2, &["[2020]", "[4040]"], "[4040]");
}

#[test]
fn all_search_fields_must_be_null_and_no_others_are_tested() {
    let operands = "SRCH=(TOPIC,TEXT),SUBSEQ=BITS,NULLVAL=BLANK";
    indexed(Encoding::Cp037, operands, 4, &["___a", "__b_", "cc__"], "__b_ cc__");
}

#[test]
fn each_packed_field_is_tested_as_a_number() {
    let notes = ["aaaa[000c000c]", "aaaa[000c000f]", "aaaa[0c0c0c0c]", "aaaa[100c000c]"];
    let kept = "[000c000f] [0c0c0c0c] [100c000c]";
    indexed(Encoding::Cp037, "SRCH=(FEE,TAX),NULLVAL=X'0C'", 4, &notes, kept);
    let notes = ["aaaa[999d]", "aaaa[009d]"];
    indexed(Encoding::Cp037, "SRCH=FEE,NULLVAL=X'9D'", 2, &notes, "[009d]");
}
