//! Checks the whole shape of an ESDS, in constant memory.

use std::hash::{BuildHasher, RandomState};

use super::EsdsRef;
use crate::ci::entries::{self, Piece};
use crate::ci::{CiNumber, Kind, space_map};
use crate::error::{Error, Result};
use crate::pager::DataSet;

/// Gives `report` each fault in the space maps, the records' pieces and their count.
pub(in crate::vsam) fn audit(
    data_set: &DataSet,
    report: &mut dyn FnMut(Error) -> Result<()>,
) -> Result<()> {
    let (esds, size) = (EsdsRef(data_set), data_set.ci_size());
    // The later pieces that there are, less those that records reach: as sets, these must be equal.
    let (hasher, mut balance) = (RandomState::new(), 0_u64);
    let (mut records, mut whole) = (0, true);
    let mut check = |number: CiNumber| -> Result<()> {
        let Some((map, entry)) = space_map::locate(size, number) else {
            let map = data_set.ci_of_kind(number, Kind::SpaceMap)?;
            let mut beyond = (data_set.header.ci_count - number.0 - 1)..space_map::span(size);
            return match beyond.any(|entry| space_map::room(map, entry as usize) != 0) {
                true => {
                    Err(data_set.damaged_ci(number, "it offers room in a CI that is not there"))
                }
                false => Ok(()),
            };
        };
        let ci = data_set.ci_of_kind(number, Kind::Entries)?;
        for slot in entries::slots(ci) {
            let (Some(piece), rba) =
                (Piece::read(&ci[slot.range()]), size.rba(number, slot.offset))
            else {
                continue;
            };
            if !piece.first {
                balance = balance.wrapping_add(hasher.hash_one(rba));
                continue;
            }
            records += 1;
            // The read shows that the chain has an end.
            let mut next = esds.read(rba).map(|_| piece.next)?;
            while !next.is_none() {
                balance = balance.wrapping_sub(hasher.hash_one(next));
                next = esds.slot(next)?.ok_or_else(|| esds.no_record(rba))?.1.next;
            }
        }
        // A map that is not one is reported once, as itself.
        let map = data_set.ci_of_kind(space_map::nth(size, map), Kind::SpaceMap);
        match map.map_or(0, |map| space_map::room(map, entry)) {
            offered if offered == 0 || offered == entries::room(ci) => Ok(()),
            _ => Err(data_set.damaged_ci(number, "its space map is wrong about its room")),
        }
    };
    for number in (1..data_set.header.ci_count).map(CiNumber) {
        if let Err(error) = check(number) {
            whole = false;
            report(error)?;
        }
    }
    if whole && balance != 0 {
        report(data_set.damaged("it has pieces that belong to no record, or to two"))?;
    }
    let counted = data_set.header.records;
    if whole && counted != records {
        report(data_set.damaged_ci(
            CiNumber::HEADER,
            format!("it counts {counted} records, and there are {records}"),
        ))?;
    }
    Ok(())
}
