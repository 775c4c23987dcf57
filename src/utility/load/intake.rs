//! Takes segments as they arrive, checks them, and sorts them into hierarchic order.
//!
//! A segment belongs to the last segment of its parent's type, which must be on the current path.
//! Its sort key is its parent's, then its code, its key and, unless that is unique, its number. So
//! a parent sorts just before its dependents, and equal keys keep the order of their arrival.
//! Memory holds only the current path, however large a database record is.

use crate::Result;
use crate::database::{DatabaseLayout, SegmentLayout};
use crate::utility::build::{Origin, Site};
use crate::utility::sort::{Sorted, Sorter};

pub(super) struct Intake<'a> {
    site: Site<'a>,
    /// By code less one.
    types: &'a [SegmentLayout],
    counts: Vec<u64>,
    sorter: Sorter<'a>,
    /// From the root to the last segment.
    path: Vec<Step<'a>>,
    sort_key: Vec<u8>,
}

struct Step<'a> {
    layout: &'a SegmentLayout,
    /// Where its part of the sort key lies.
    start: usize,
    end: usize,
}

impl<'a> Intake<'a> {
    pub(super) fn new(site: Site<'a>, database: &DatabaseLayout, memory_bytes: usize) -> Self {
        let (types, sorter) = (site.catalog.segments_of(database), site.sorter(memory_bytes));
        Self { site, types, counts: vec![0; types.len()], sorter, path: vec![], sort_key: vec![] }
    }

    pub(super) fn origin(&self) -> &Origin {
        self.site.origin
    }

    /// Adds a segment of one of the database's types. Numbers must ascend.
    #[inline]
    pub(super) fn add(&mut self, code: u8, data: &[u8], number: u64) -> Result<()> {
        let layout = &self.types[usize::from(code) - 1];
        layout.check_data(data).map_err(|cause| self.origin().refuse(number, cause))?;
        let Some(ancestors) = self.ancestors(layout) else {
            let parent = self.site.catalog.parent_of(layout).map_or("", |parent| &parent.name);
            let cause = format!(
                "this {} has no parent: it must follow its {parent}, with only dependents of that \
                 {parent} in between",
                layout.name
            );
            return Err(self.origin().refuse(number, cause));
        };
        let start = ancestors.last().map_or(0, |parent| parent.end);
        let [a, b, c, d, e, f] = Origin::number_to_bytes(number);
        let head = [code, a, b, c, d, e, f];
        self.sort_key.truncate(start);
        self.sort_key.push(code);
        self.sort_key.extend_from_slice(layout.key_of(data));
        if !layout.unique {
            self.sort_key.extend_from_slice(&head[1..]);
        }
        self.path.truncate(layout.level - 1);
        self.path.push(Step { layout, start, end: self.sort_key.len() });
        self.counts[usize::from(code) - 1] += 1;
        self.sorter.push(&self.sort_key, [&head, data])
    }

    /// The path down to the parent that a segment would get if it came next.
    #[inline]
    fn ancestors(&self, layout: &SegmentLayout) -> Option<&[Step<'a>]> {
        let ancestors = self.path.get(..layout.level - 1)?;
        (ancestors.last().map(|step| step.layout.number) == layout.parent).then_some(ancestors)
    }

    /// Whether `key` starts with the concatenated key of the parent that a segment would get.
    pub(super) fn parent_key_starts(&self, code: u8, key: &[u8]) -> bool {
        let ancestors = self.ancestors(&self.types[usize::from(code) - 1]).unwrap_or_default();
        let own_key = |step: &Step<'_>| &self.sort_key[step.start + 1..][..step.layout.key.len()];
        ancestors.iter().try_fold(key, |rest, step| rest.strip_prefix(own_key(step))).is_some()
    }

    /// The segments, and how many there are of each type.
    pub(super) fn finish(self) -> Result<(Ordered<'a>, Vec<u64>)> {
        Ok((Ordered { types: self.types, sorted: self.sorter.finish()? }, self.counts))
    }
}

/// Segments in hierarchic order.
pub(super) struct Ordered<'a> {
    types: &'a [SegmentLayout],
    sorted: Sorted,
}

impl Ordered<'_> {
    /// The next segment's type, data and number.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<(&SegmentLayout, &[u8], u64)>> {
        Ok(self.sorted.next()?.map(|(_, value)| {
            let (head, data) = value.split_at(1 + Origin::NUMBER_BYTES);
            (&self.types[usize::from(head[0]) - 1], data, Origin::number_from_bytes(&head[1..]))
        }))
    }
}
