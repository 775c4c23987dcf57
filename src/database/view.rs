//! Reading: one unchanging state of the store, seen through its catalog.
//!
//! No read takes a lock or looks up a name. Only a scan, a concatenated key and a record that spans
//! control intervals allocate.

use std::fmt;
use std::ops::{Bound, Deref, RangeBounds};
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::catalog::Catalog;
use super::handle::{Database, Index, SegmentId, SegmentType};
use super::lineage::Lineage;
use super::record::SegmentLayout;
use super::scan::Scan;
use super::segment::Segment;
use super::targets::{Entries, Targets};
use super::twins::{MAX_FIELD_BYTES, Twins, TwinsRef};
use crate::ci::Rba;
use crate::index::{Entry, IndexLayout, IndexRef, show_key};
use crate::pager::State;
use crate::schema::Schema;
use crate::vsam::KsdsRef;
use crate::{Error, Result};

/// The calls that read a store. A [`Snapshot`] and a [`Transaction`](crate::Transaction) both have them.
///
/// Keys and search values are bytes in the store's encoding, and are compared as bytes. One that is
/// shorter than its field is padded with blanks; one that is longer is an error.
pub struct View {
    pub(super) state: Arc<State>,
    pub(super) catalog: Arc<Catalog>,
}

/// The store as of one commit. Later commits do not change it, and it never waits for them.
///
/// Clone it or share it to read on other threads. Changes made after the oldest live snapshot stay in
/// memory, so drop a snapshot when its work is done.
#[derive(Debug)]
pub struct Snapshot(pub(super) View);

impl Clone for Snapshot {
    fn clone(&self) -> Self {
        Self(View { state: Arc::clone(&self.0.state), catalog: Arc::clone(&self.0.catalog) })
    }
}

impl Deref for Snapshot {
    type Target = View;

    #[inline]
    fn deref(&self) -> &View {
        &self.0
    }
}

/// Room for a value with its padding.
type Padding = ArrayVec<u8, MAX_FIELD_BYTES>;

impl View {
    /// The store's definitions.
    pub fn schema(&self) -> &Schema {
        &self.catalog.schema
    }

    /// The root with this key; the first, if keys may repeat.
    #[inline]
    pub fn root(&self, root: SegmentType, key: impl AsRef<[u8]>) -> Result<Option<Segment<'_>>> {
        let (layout, parent) = self.place(root, None)?;
        self.twin(layout, parent, key.as_ref())
    }

    /// The child of `parent` with this type and key; the first, if keys may repeat.
    #[inline]
    pub fn child(
        &self,
        parent: SegmentId,
        child: SegmentType,
        key: impl AsRef<[u8]>,
    ) -> Result<Option<Segment<'_>>> {
        let (layout, parent) = self.place(child, Some(parent))?;
        self.twin(layout, parent, key.as_ref())
    }

    /// The roots of a database, in the order of their keys.
    pub fn roots(&self, root: SegmentType) -> Result<Twins<'_>> {
        let (layout, parent) = self.place(root, None)?;
        Twins::new(&self.state, layout, parent)
    }

    /// The children of `parent` of one type, in the order of their keys.
    #[inline]
    pub fn children(&self, parent: SegmentId, child: SegmentType) -> Result<Twins<'_>> {
        let (layout, parent) = self.place(child, Some(parent))?;
        Twins::new(&self.state, layout, parent)
    }

    /// Every segment of a database, in hierarchic order.
    pub fn scan(&self, database: Database) -> Result<Scan<'_>> {
        Scan::new(&self.state, &self.catalog, self.catalog.database(database)?)
    }

    /// The segment that `id` names, or `None` if it has been deleted.
    #[inline]
    pub fn segment(&self, id: SegmentId) -> Result<Option<Segment<'_>>> {
        let layout = self.layout_of(id)?;
        Ok(Segment::get(&self.state, layout, id.rba)?.filter(|segment| segment.id() == id))
    }

    /// The parent of a segment, or `None` for a root.
    pub fn parent(&self, segment: SegmentId) -> Result<Option<Segment<'_>>> {
        let segment = self.existing(segment)?;
        let parent = self.catalog.parent_of(segment.layout());
        parent.map(|layout| Segment::read(&self.state, layout, segment.record().parent)).transpose()
    }

    /// The keys from the root down to a segment, joined.
    pub fn concatenated_key(&self, segment: SegmentId) -> Result<Vec<u8>> {
        let segment = self.existing(segment)?;
        let mut lineage = Lineage::default();
        lineage.read_ancestors(
            &self.state,
            &self.catalog,
            segment.layout(),
            segment.record().parent,
        )?;
        Ok([lineage.concatenated_key(), segment.key()].concat())
    }

    /// How many segments of a type there are. Nothing is read to tell.
    pub fn count(&self, segment_type: SegmentType) -> Result<u64> {
        let layout = self.catalog.segment(segment_type)?;
        let twins = self.state.data_set(layout.twins);
        twins.check_fault().map(|()| KsdsRef::new(twins).len())
    }

    /// The targets of the entries whose search field is `value`.
    ///
    /// They come in the order of their subsequence fields, and those of equal key newest first. A
    /// target comes once for each of its sources that has the value.
    #[inline]
    pub fn find(&self, index: Index, value: impl AsRef<[u8]>) -> Result<Targets<'_>> {
        let index = self.catalog.index(index)?;
        let mut padding = Padding::new();
        let value = search_value(index, value.as_ref(), &mut padding)?;
        Ok(Targets::new(self, index, IndexRef::new(&self.state, index).find(value)?))
    }

    /// The first target that [`View::find`] would give, which in a unique index is the only one.
    #[inline]
    pub fn find_first(&self, index: Index, value: impl AsRef<[u8]>) -> Result<Option<Segment<'_>>> {
        let (layout, value) = (self.catalog.index(index)?, value.as_ref());
        if !layout.is_direct_key(value) {
            return self.find(index, value)?.next().transpose();
        }
        let target =
            IndexRef::new(&self.state, layout).only_entry(value)?.map(|entry| entry.target);
        target
            .map(|rba| Segment::fetch(&self.state, &self.catalog.segments[layout.target], rba))
            .transpose()
    }

    /// The root with this key, if an entry whose search field is `value` points at it.
    ///
    /// It answers "this course, if it has a student of that name" sooner than [`View::root`] and
    /// [`View::points_at`] together, because it reads the root only if the answer is yes.
    #[inline]
    pub fn root_with(
        &self,
        root: SegmentType,
        key: impl AsRef<[u8]>,
        index: Index,
        value: impl AsRef<[u8]>,
    ) -> Result<Option<Segment<'_>>> {
        let ((layout, parent), index) = (self.place(root, None)?, self.catalog.index(index)?);
        check_target(index, layout)?;
        let mut paddings = (Padding::new(), Padding::new());
        let key = sequence_key(layout, key.as_ref(), &mut paddings.0)?;
        let value = search_value(index, value.as_ref(), &mut paddings.1)?;
        let root = || TwinsRef::new(&self.state, layout, parent).get(key);
        let found = IndexRef::new(&self.state, index).pointed_at(value, root)?;
        found.map(|rba| Segment::fetch(&self.state, layout, rba)).transpose()
    }

    /// The targets of the entries whose search fields lie within `values`, in the index's order.
    pub fn range<V: AsRef<[u8]>>(
        &self,
        index: Index,
        values: impl RangeBounds<V>,
    ) -> Result<Targets<'_>> {
        let index = self.catalog.index(index)?;
        let mut paddings = (Padding::new(), Padding::new());
        let from = search_bound(index, values.start_bound().map(V::as_ref), &mut paddings.0)?;
        let to = search_bound(index, values.end_bound().map(V::as_ref), &mut paddings.1)?;
        Ok(Targets::new(self, index, IndexRef::new(&self.state, index).range(from, to)?))
    }

    /// The targets of all entries, in the index's order.
    pub fn targets(&self, index: Index) -> Result<Targets<'_>> {
        self.range::<&[u8]>(index, ..)
    }

    /// The entries of an index themselves, in its order.
    pub fn entries(&self, index: Index) -> Result<Entries<'_>> {
        let index = self.catalog.index(index)?;
        Ok(Entries::new(self, index, IndexRef::new(&self.state, index).seek(Bound::Unbounded)?))
    }

    /// Whether an entry whose search field is `value` points at `target`.
    ///
    /// It answers "has this course a student of that name?" without reading a student, and without
    /// a walk along the duplicates of a key. Keys that differ in their subsequence are tried in turn.
    #[inline]
    pub fn points_at(
        &self,
        index: Index,
        value: impl AsRef<[u8]>,
        target: SegmentId,
    ) -> Result<bool> {
        let index = self.catalog.index(index)?;
        let layout = self.layout_of(target)?;
        check_target(index, layout)?;
        let mut padding = Padding::new();
        let value = search_value(index, value.as_ref(), &mut padding)?;
        // An entry proves that a segment is at that RBA, which is cheaper than asking its CI.
        Ok(IndexRef::new(&self.state, index).points_at(value, target.rba)?
            && Segment::read(&self.state, layout, target.rba)?.id() == target)
    }

    /// The same view, with a count of the CIs that are read through it.
    pub(crate) fn metered(&self) -> Self {
        Self { state: Arc::new(State::metered(&self.state)), catalog: Arc::clone(&self.catalog) }
    }

    #[inline]
    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    #[inline]
    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The target of an entry, by its RBA or by its concatenated key as the index is defined.
    pub(crate) fn target_of(&self, index: &IndexLayout, entry: &Entry<'_>) -> Result<Segment<'_>> {
        let layout = &self.catalog.segments[index.target];
        let Some(pointer) = index.definition.symbolic_pointer() else {
            return Segment::read(&self.state, layout, entry.identity.target);
        };
        let rba = self.follow(layout, entry, pointer.end)?.ok_or_else(|| {
            let key = show_key(index.encoding, entry.key);
            self.state.data_set(index.ksds).damaged(format!(
                "the symbolic pointer of the entry {key} leads to no {}; rebuild the index",
                layout.name
            ))
        })?;
        Segment::read(&self.state, layout, rba)
    }

    /// The segment whose concatenated key ends at offset `end` of a pointer segment.
    fn follow(&self, layout: &SegmentLayout, entry: &Entry<'_>, end: usize) -> Result<Option<Rba>> {
        let start = end - layout.key.len();
        let parent = match self.catalog.parent_of(layout) {
            Some(parent) => self.follow(parent, entry, start)?,
            None => Some(Rba::NONE),
        };
        let Some(parent) = parent else { return Ok(None) };
        // /CK fields may carry the pointer across the end of the entry's key.
        let bytes = entry.key.iter().chain(entry.rest.iter());
        let key: Padding =
            bytes.skip(start).take(layout.key.len().min(MAX_FIELD_BYTES)).copied().collect();
        TwinsRef::new(&self.state, layout, parent).get(&key)
    }

    /// The type of the segment that `id` names, if its RBA is one of this view's.
    #[inline]
    fn layout_of(&self, id: SegmentId) -> Result<&SegmentLayout> {
        let layout = self.catalog.segment(id.segment_type)?;
        if self.state.data_set(layout.esds).id() != id.data_set {
            return Err(Error::invalid(
                "a segment id is from the other side of a load or reorganisation of its database; \
                 find the segment again by its key",
            ));
        }
        Ok(layout)
    }

    /// The segment that `id` names; an error if it is gone.
    #[inline]
    pub(super) fn existing(&self, id: SegmentId) -> Result<Segment<'_>> {
        match self.segment(id)? {
            Some(segment) => Ok(segment),
            None => Err(Error::invalid(format!(
                "the {} segment with this id is not there: it was deleted, or not yet inserted",
                self.catalog.segment(id.segment_type)?.name
            ))),
        }
    }

    /// A type's layout and its parent's RBA, once `parent` is seen to be there and of the right type.
    #[inline]
    pub(super) fn place(
        &self,
        segment_type: SegmentType,
        parent: Option<SegmentId>,
    ) -> Result<(&SegmentLayout, Rba)> {
        let layout = self.catalog.segment(segment_type)?;
        let parent = parent.map(|id| self.existing(id)).transpose()?;
        let given = parent.as_ref().map(Segment::layout);
        if given.map(|given| given.number) != layout.parent {
            return Err(self.wrong_parent(layout, given));
        }
        Ok((layout, parent.map_or(Rba::NONE, |parent| parent.rba())))
    }

    #[cold]
    fn wrong_parent(&self, layout: &SegmentLayout, given: Option<&SegmentLayout>) -> Error {
        let name = &layout.name;
        Error::invalid(match (self.catalog.parent_of(layout), given) {
            (None, _) => format!("{name} is a root, and has no parent"),
            (Some(wanted), None) => {
                format!("{name} is not a root; give its {} parent", wanted.name)
            }
            (Some(wanted), Some(given)) => {
                let [wanted, given] =
                    [wanted, given].map(|it| self.state.data_set(it.twins).name());
                format!("the parent of {name} is {wanted}, not {given}")
            }
        })
    }

    #[inline]
    fn twin<'v>(
        &'v self,
        layout: &'v SegmentLayout,
        parent: Rba,
        key: &[u8],
    ) -> Result<Option<Segment<'v>>> {
        let mut padding = Padding::new();
        let key = sequence_key(layout, key, &mut padding)?;
        let rba = TwinsRef::new(&self.state, layout, parent).get(key)?;
        rba.map(|rba| Segment::fetch(&self.state, layout, rba)).transpose()
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View").finish_non_exhaustive()
    }
}

#[inline]
fn check_target(index: &IndexLayout, layout: &SegmentLayout) -> Result<()> {
    if layout.number == index.target {
        return Ok(());
    }
    let (name, wanted, given) = (index.name(), &index.target_name, &layout.name);
    Err(Error::invalid(format!("{name} points at {wanted} segments, not {given}")))
}

#[inline]
fn sequence_key<'v>(
    layout: &SegmentLayout,
    key: &'v [u8],
    room: &'v mut Padding,
) -> Result<&'v [u8]> {
    padded(key, layout.key.len(), layout.encoding.blank(), room)
        .ok_or_else(|| too_long("key", &layout.name, layout.key.len(), key.len()))
}

#[inline]
fn search_value<'v>(
    index: &IndexLayout,
    value: &'v [u8],
    room: &'v mut Padding,
) -> Result<&'v [u8]> {
    padded(value, index.search_bytes, index.encoding.blank(), room)
        .ok_or_else(|| too_long("search field", index.name(), index.search_bytes, value.len()))
}

fn search_bound<'v>(
    index: &IndexLayout,
    bound: Bound<&'v [u8]>,
    room: &'v mut Padding,
) -> Result<Bound<&'v [u8]>> {
    Ok(match bound {
        Bound::Included(value) => Bound::Included(search_value(index, value, room)?),
        Bound::Excluded(value) => Bound::Excluded(search_value(index, value, room)?),
        Bound::Unbounded => Bound::Unbounded,
    })
}

/// `value` at the length `bytes`, or `None` if it is longer.
#[inline]
fn padded<'v>(value: &'v [u8], bytes: usize, blank: u8, room: &'v mut Padding) -> Option<&'v [u8]> {
    if value.len() >= bytes {
        return (value.len() == bytes).then_some(value);
    }
    room.try_extend_from_slice(value).ok()?;
    for _ in value.len()..bytes {
        room.try_push(blank).ok()?;
    }
    Some(room)
}

#[cold]
fn too_long(what: &str, name: &str, bytes: usize, given: usize) -> Error {
    Error::invalid(match bytes {
        0 => format!("{name} has no {what}"),
        _ => format!("the {what} of {name} has {bytes} bytes, and {given} are given"),
    })
}
