//! How well a data set uses its space. Each CI is read once, and nothing is kept.

use crate::ci::entries::{self, Piece};
use crate::ci::keyed::{self, Node};
use crate::ci::{self, CiNumber, Kind, space_map};
use crate::error::Result;
use crate::pager::{DataSet, Organization};

/// Headers and space maps are neither used nor free.
#[derive(Default)]
pub(crate) struct Usage {
    pub used_bytes: u64,
    pub free_bytes: u64,
    pub forwarded_records: u64,
    /// The slots that the forwarded records left behind.
    pub forwarded_bytes: u64,
}

impl Usage {
    pub fn of(data_set: &DataSet) -> Result<Self> {
        data_set.check_fault()?;
        let mut usage = Self::default();
        for number in (1..data_set.header.ci_count).map(CiNumber) {
            match data_set.organization() {
                Organization::Ksds => usage.add_keyed(data_set, number)?,
                Organization::Esds if space_map::locate(data_set.ci_size(), number).is_none() => {}
                Organization::Esds => {
                    usage.add_entries(data_set.ci_of_kind(number, Kind::Entries)?);
                }
            }
        }
        Ok(usage)
    }

    fn add_keyed(&mut self, data_set: &DataSet, number: CiNumber) -> Result<()> {
        let used = match ci::kind(data_set.ci(number)?) {
            Some(Kind::Free) => 0,
            _ => Node::new(data_set.ci_of_kind(number, Kind::Keyed)?).used_bytes(),
        };
        self.used_bytes += used as u64;
        self.free_bytes += (keyed::capacity(data_set.ci_size().bytes()) - used) as u64;
        Ok(())
    }

    fn add_entries(&mut self, ci: &[u8]) {
        self.free_bytes += entries::tail(ci).bytes as u64;
        for slot in entries::slots(ci) {
            match Piece::read(&ci[slot.range()]) {
                Some(piece) if piece.first && piece.data.is_empty() && !piece.next.is_none() => {
                    self.forwarded_records += 1;
                    self.forwarded_bytes += slot.bytes as u64;
                }
                piece => {
                    let used = piece.map_or(0, |piece| piece.slot_bytes());
                    self.used_bytes += used as u64;
                    self.free_bytes += slot.bytes.saturating_sub(used) as u64;
                }
            }
        }
    }
}
