//! A walk over a whole database in hierarchic order: each segment, then its dependents type by type.
//!
//! It keeps one cursor for each segment type. A type that is not being walked has its cursor on the
//! first twin under some parent, or off the end, so moving on to the next parent seldom needs a search.
//!
//! From a load or reorg until the first insert, delete or change of length, the ESDS itself is in
//! hierarchic order. It is then simply read from front to back.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Bound;

use super::catalog::{Catalog, DatabaseLayout};
use super::record::SegmentLayout;
use super::segment::Segment;
use super::twins::{TwinCursor, TwinsRef};
use crate::Result;
use crate::ci::Rba;
use crate::pager::{DataSet, State};
use crate::vsam::PackedRecords;

/// The segments of a database in hierarchic order. It ends after an error.
#[must_use = "iterators do nothing unless consumed"]
pub struct Scan<'a> {
    esds: &'a DataSet,
    packed: Option<PackedRecords<'a>>,
    /// By segment code less one, as are the links between them.
    types: Vec<Walk<'a>>,
    /// The type whose cursor has the next word; beyond `types` at the end.
    at: usize,
}

/// The walk over one segment type.
struct Walk<'a> {
    layout: &'a SegmentLayout,
    /// On the next twin to return.
    cursor: TwinCursor<'a>,
    parent_rba: Rba,
    parent: Option<usize>,
    first_child: Option<usize>,
    next_sibling: Option<usize>,
}

const END: usize = usize::MAX;

/// How far ahead, within each type, records are asked for: enough steps to outlast a cache miss.
const PREFETCH_TWINS: usize = 24;

impl<'a> Scan<'a> {
    pub(crate) fn new(
        state: &'a State,
        catalog: &'a Catalog,
        database: &DatabaseLayout,
    ) -> Result<Self> {
        let local = |number: usize| number - database.segments.start;
        let walk = |layout: &'a SegmentLayout| {
            let siblings = catalog.parent_of(layout).map_or(&[][..], |parent| &parent.children);
            Ok(Walk {
                layout,
                cursor: TwinsRef::new(state, layout, Rba::NONE).seek(Bound::Unbounded)?,
                parent_rba: Rba::NONE,
                parent: layout.parent.map(local),
                first_child: layout.children.first().copied().map(local),
                next_sibling: siblings.iter().copied().find(|&it| it > layout.number).map(local),
            })
        };
        let types = catalog.segments_of(database).iter().map(walk).collect::<Result<_>>()?;
        let esds = state.data_set(database.esds);
        Ok(Self { esds, packed: PackedRecords::new(esds), types, at: 0 })
    }

    /// Goes by the twins' keys even if the ESDS is packed.
    pub(crate) fn by_keys(self) -> Self {
        Self { packed: None, ..self }
    }

    #[inline(always)]
    fn step(&mut self) -> Result<Option<Segment<'a>>> {
        let Some(packed) = &mut self.packed else { return self.step_by_keys() };
        let Some((rba, stored)) = packed.next()? else { return Ok(None) };
        let walk =
            stored.first().and_then(|&code| self.types.get(usize::from(code).wrapping_sub(1)));
        let walk =
            walk.ok_or_else(|| self.esds.damaged_at(rba, "a record is of no segment type"))?;
        Segment::from_stored(self.esds, walk.layout, rba, stored.into()).map(Some)
    }

    #[inline(always)]
    fn step_by_keys(&mut self) -> Result<Option<Segment<'a>>> {
        while let Some(walk) = self.types.get_mut(self.at) {
            if let Some((_, rba)) = walk.cursor.current() {
                let layout = walk.layout;
                walk.cursor.prefetch(self.esds, PREFETCH_TWINS);
                walk.cursor.advance()?;
                if let Some(child) = walk.first_child {
                    self.enter(child, rba)?;
                }
                return Segment::read_in(self.esds, layout, rba).map(Some);
            }
            match (walk.next_sibling, walk.parent_rba) {
                (Some(sibling), parent_rba) => self.enter(sibling, parent_rba)?,
                (None, _) => self.at = walk.parent.unwrap_or(END),
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn enter(&mut self, child: usize, parent_rba: Rba) -> Result<()> {
        self.at = child;
        let walk = &mut self.types[child];
        walk.parent_rba = parent_rba;
        walk.cursor.move_to_parent(parent_rba)
    }
}

impl<'a> Iterator for Scan<'a> {
    type Item = Result<Segment<'a>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.step().inspect_err(|_| (self.at, self.packed) = (END, None)).transpose()
    }
}

impl FusedIterator for Scan<'_> {}

impl fmt::Debug for Scan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan").field("database", &self.esds.name()).finish_non_exhaustive()
    }
}
