//! DBDs and PSBs as JSON Lines, for `check` and `describe`.

use dlix::schema::{Dbd, Pcb, Psb, Segm, Senseg};
use serde::Serialize;

use super::{Output, json};
use crate::failure::Result;

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Line<'a> {
    Dbd { name: &'a str, access: &'a str, segments: Vec<Segment<'a>>, indexes: Vec<Index<'a>> },
    Psb { name: &'a str, pcbs: Vec<View<'a>> },
}

#[derive(Serialize)]
struct Segment<'a> {
    name: &'a str,
    parent: Option<&'a str>,
    bytes: usize,
    fields: Vec<Field<'a>>,
}

#[derive(Serialize)]
struct Field<'a> {
    name: &'a str,
    start: Option<usize>,
    bytes: Option<usize>,
}

#[derive(Serialize)]
struct Index<'a> {
    xdfld: &'a str,
    index: &'a str,
    target: &'a str,
    source: &'a str,
}

#[derive(Serialize)]
struct View<'a> {
    dbd: Option<&'a str>,
    procseq: Option<&'a str>,
    sensegs: Vec<&'a str>,
}

pub fn write_json(out: &mut Output, dbds: &[Dbd], psbs: &[Psb]) -> Result<()> {
    for dbd in dbds {
        let indexes = dbd.xdfld_statements().iter().map(|xdfld| Index {
            xdfld: xdfld.name(),
            index: xdfld.index_dbd(),
            target: xdfld.target(),
            source: xdfld.source(),
        });
        let line = Line::Dbd {
            name: dbd.name(),
            access: dbd.access().name(),
            segments: dbd.segments().iter().map(|segm| segment(dbd, segm)).collect(),
            indexes: indexes.collect(),
        };
        json::line(out, &line)?;
    }
    for psb in psbs {
        let pcbs = psb.pcbs().iter().map(view).collect();
        json::line(out, &Line::Psb { name: psb.name(), pcbs })?;
    }
    Ok(())
}

fn segment<'a>(dbd: &'a Dbd, segm: &'a Segm) -> Segment<'a> {
    let fields = segm.field_statements().iter().map(|field| Field {
        name: field.name(),
        start: field.start(),
        bytes: field.bytes(),
    });
    Segment {
        name: segm.name(),
        parent: segm.parent().and_then(|code| dbd.segment_by_code(code)).map(Segm::name),
        bytes: segm.max_bytes(),
        fields: fields.collect(),
    }
}

fn view(pcb: &Pcb) -> View<'_> {
    let sensegs = pcb.sensegs().iter().map(Senseg::name).collect();
    View { dbd: pcb.dbd(), procseq: pcb.procseq(), sensegs }
}
