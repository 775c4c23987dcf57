//! The model's position of a PCB: a cursor, and the current segments.

use std::cmp::Ordering;

use crate::design::Pcb;
use crate::list::{Place, Twin};

/// A twin, or a gap in the twin chain of a SENSEG.
#[derive(Clone, Debug, PartialEq)]
pub enum Spot {
    On(Twin),
    Before(usize, Place),
    After(usize, Place),
    End(usize),
}

impl Spot {
    pub fn senseg(&self) -> usize {
        match self {
            Self::On(Twin { senseg, .. })
            | Self::Before(senseg, _)
            | Self::After(senseg, _)
            | Self::End(senseg) => *senseg,
        }
    }

    /// Where a twin with the same parent lies: before this spot, on it, or after it.
    pub fn side_of(&self, twin: &Twin) -> Ordering {
        twin.senseg.cmp(&self.senseg()).then_with(|| match self {
            Self::On(own) if own == twin => Ordering::Equal,
            Self::On(Twin { place, .. }) | Self::After(_, place) => {
                twin.place.cmp(place).then(Ordering::Less)
            }
            Self::Before(_, place) => twin.place.cmp(place).then(Ordering::Greater),
            Self::End(_) => Ordering::Less,
        })
    }
}

pub fn spots(path: &[Twin]) -> Vec<Spot> {
    path.iter().cloned().map(Spot::On).collect()
}

/// Paths from the root, the latest first. With single positioning there is at most one.
#[derive(Clone, Debug, Default)]
pub struct Paths(pub Vec<Vec<Spot>>);

impl Paths {
    pub fn latest(&self) -> &[Spot] {
        self.0.first().map_or(&[], |path| path)
    }

    /// What is remembered in the chain of a SENSEG under `above`.
    pub fn under(&self, above: &[Twin], senseg: usize) -> Option<&Spot> {
        let paths = self.0.iter().filter(|path| starts_with(path, above));
        paths.filter_map(|path| path.get(above.len())).find(|spot| spot.senseg() == senseg)
    }

    pub fn twin_under(&self, above: &[Twin], senseg: usize) -> Option<Twin> {
        match self.under(above, senseg) {
            Some(Spot::On(twin)) => Some(twin.clone()),
            _ => None,
        }
    }

    /// Multiple positioning keeps the paths that branch off the new one to another segment type.
    pub fn move_to(&mut self, pcb: &Pcb, new: Vec<Spot>) {
        self.0.retain(|old| {
            let fork = old.iter().zip(&new).find(|(old, new)| old != new);
            pcb.multiple && fork.is_some_and(|(old, new)| old.senseg() != new.senseg())
        });
        self.0.insert(0, new);
    }
}

pub fn starts_with(path: &[Spot], front: &[Twin]) -> bool {
    let is_on = |(spot, twin): (&Spot, &Twin)| matches!(spot, Spot::On(own) if own == twin);
    path.len() >= front.len() && path.iter().zip(front).all(is_on)
}

/// Whether the end of a path comes after a cursor in hierarchic order.
pub fn is_ahead(path: &[Twin], cursor: &[Spot]) -> bool {
    let fork = cursor.iter().zip(path).map(|(spot, twin)| spot.side_of(twin)).find(|it| it.is_ne());
    fork.map_or(path.len() > cursor.len(), Ordering::is_gt)
}
