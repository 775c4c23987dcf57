//! What a PSB may say.

use dlix::schema::{PcbType, Procopt};

use crate::decks::*;

#[test]
fn views_are_resolved() {
    let schema = schema(PORT);
    let psb = schema.psb("harbour").unwrap();
    let [plain, by_deck, index] = psb.pcbs() else { panic!() };
    let [ship, hold, _] = plain.sensegs() else { panic!() };
    assert!(psb.cmpat() && by_deck.has_multiple_positioning() && !plain.has_multiple_positioning());
    assert_eq!(
        (by_deck.procseq(), by_deck.keylen(), index.dbd()),
        (Some("BYDECK"), 13, Some("BYRANK"))
    );
    assert_eq!((ship.procopt().letters(), hold.procopt().letters()), ("AP", "K"));
    assert_eq!((ship.parent(), hold.parent()), (None, Some("SHIP")));
    assert_eq!(ship.indices(), ["BYGOODS", "BYFLAG"]);
    assert!(matches!(ship.senflds(), [it] if it.offset() == 4 && !it.allows_replace()));
}

#[test]
fn a_psb_alone_is_listed_with_every_kind_of_pcb() {
    let deck = "PCB TYPE=TP,NAME=TERM,ALTRESP=YES,SAMETRM=NO,MODIFY=YES,EXPRESS=YES
        PCB TYPE=DB,NAME=PORT,KEYLEN=9,PCBNAME=SHIPS,LIST=NO,SB=COND,EXTERNALNAME=ALL_SHIPS
        SENSEG NAME=SHIP
        PCB TYPE=GSAM,DBDNAME=OUT,PROCOPT=LS
        PSBGEN PSBNAME=P,LANG=PL/I,IOASIZE=9,SSASIZE=9,MAXQ=0,OLIC=YES,IOEROPN=(451,WTOR),LOCKMAX=1";
    cannot_run(deck, "PORT, which was not given");
    cannot_run(deck, "GSAM databases");
    let checked = decks(deck).check();
    let pcbs = checked.psbs()[0].pcbs().iter();
    let pcbs: Vec<_> =
        pcbs.map(|it| (it.pcb_type(), it.dbd(), it.name(), it.is_listed())).collect();
    assert_eq!(
        pcbs,
        [
            (PcbType::Tp, None, None, true),
            (PcbType::Db, Some("PORT"), Some("SHIPS"), false),
            (PcbType::Gsam, Some("OUT"), None, true),
        ]
    );
    cannot_run(
        &changed(PORT, &[("SENFLD NAME=FLAG,START=5,REPL=N", "VIRFLD NAME=V")]),
        "virtual fields",
    );
}

#[test]
fn procopt_letters_come_in_any_order() {
    let allowed = |letters: &str| {
        let it: Procopt = letters.parse().unwrap();
        [
            it.allows_get(),
            it.allows_insert(),
            it.allows_replace(),
            it.allows_delete(),
            it.allows_path(),
            it.is_load(),
        ]
        .map(u8::from)
    };
    assert_eq!(allowed("A"), [1, 1, 1, 1, 0, 0]);
    assert_eq!(allowed("pr"), [1, 0, 1, 0, 1, 0]);
    assert_eq!(allowed("D"), [1, 0, 0, 1, 0, 0]);
    assert_eq!(allowed("I"), [0, 1, 0, 0, 0, 0]);
    assert_eq!(allowed("GOTP"), [1, 0, 0, 0, 1, 0]);
    assert_eq!(allowed("LS"), [0, 1, 0, 0, 0, 1]);
    for letters in ["", "X", "GIRDP", "LG", "GN", "GOR", "G "] {
        assert!(letters.parse::<Procopt>().is_err(), "{letters}");
    }
}

#[test]
fn a_view_that_does_not_fit_its_database_is_an_error() {
    each_rejected(
        PORT,
        &[
            ("KEYLEN=14", "KEYLEN=13", "of 14 bytes"),
            ("KEYLEN=13", "KEYLEN=12", "of 13 bytes"),
            ("KEYLEN=16", "KEYLEN=15", "of 16 bytes"),
            (",KEYLEN=14", "", "needs KEYLEN="),
            ("PROCOPT=AP", "PROCOPT=AZ", "the letters are"),
            ("PROCOPT=AP", "PROCOPT=K", "only for a SENSEG"),
            ("PROCOPT=K", "PROCOPT=L", "belongs on the PCB"),
            ("PROCOPT=GR", "PROCOPT=LS", "cannot go with PROCSEQ="),
            ("PROCOPT=G,", "PROCOPT=L,", "an index cannot be loaded"),
            ("PROCSEQ=BYDECK", "PROCSEQ=XDECK", "the index DBD's name, BYDECK"),
            ("PROCSEQ=BYDECK", "PROCSEQ=PORTP", "not a secondary index of PORT"),
            ("PROCSEQ=BYDECK", "PROCSEQ=BYFLAG", "the index's target SHIP"),
            ("PROCSEQ=BYDECK,", "", "must be the root SHIP"),
            (
                "NAME=CREW,PARENT=SHIP\n",
                "NAME=CREW,PARENT=HOLD\n",
                "parent of CREW in this view is SHIP",
            ),
            ("NAME=CREW,PARENT=SHIP\n", "NAME=HOLD,PARENT=SHIP\n", "given twice"),
            (
                "NAME=CRATE,PARENT=HOLD\n",
                "NAME=CRATE,PARENT=SHIP\n",
                "parent of CRATE in this view is HOLD",
            ),
            ("NAME=CRATE,PARENT=HOLD\n", "NAME=CRATE\n", "one root"),
            ("NAME=CRATE,PARENT=HOLD\n", "NAME=CRAET,PARENT=HOLD\n", "did you mean CRATE?"),
            ("PROCOPT=K", "PROCOPT=K\nSENSEG NAME=CREW,PARENT=SHIP", "hierarchic order"),
            ("SENSEG NAME=HOLD,PARENT=SHIP,PROCOPT=K\n", "", "no SENSEG before it"),
            ("SENSEG NAME=RANKP", "SENSEG NAME=DECKP", "the root RANKP"),
            ("SENSEG NAME=RANKP\n", "", "SENSEGs"),
            ("(BYGOODS,BYFLAG)", "BYDECK", "belongs on its target HOLD"),
            ("(BYGOODS,BYFLAG)", "XFLAG", "the index DBD's name, BYFLAG"),
            ("(BYGOODS,BYFLAG)", &format!("({})", "BYFLAG,".repeat(33)), "the limit is 32"),
            ("NAME=FLAG,START=5", "NAME=XFLAG,START=5", "no field XFLAG"),
            ("NAME=FLAG,START=5", "NAME=FLAG,START=0", "START= from 1"),
            ("REPL=N", "REPL=N\nSENFLD NAME=FLAG,START=9", "given twice"),
            ("PSBGEN PSBNAME=HARBOUR,LANG=COBOL,CMPAT=YES", "", "no PSBGEN"),
        ],
    );
}

#[test]
fn a_procopt_that_an_index_trims_is_a_warning() {
    warned(&changed(PORT, &[("PROCOPT=GR", "PROCOPT=A")]), "ISRT and DLET of HOLD");
    warned(&changed(PORT, &[("PROCOPT=G,", "PROCOPT=A,")]), "ISRT is never allowed");
    let primary =
        [("BYRANK,PROCOPT=G", "PORTP,PROCOPT=R"), ("SENSEG NAME=RANKP", "SENSEG NAME=PRIME")];
    warned(&changed(PORT, &primary), "can only be read");
}
