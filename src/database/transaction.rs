//! Transactions: the one writer's changed copy of the store.
//!
//! Each change is one atomic call of the pager, so one that fails leaves the transaction as it was.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::catalog::Catalog;
use super::change::{Editor, Placement};
use super::handle::{SegmentId, SegmentType};
use super::view::View;
use crate::Result;
use crate::ci::Rba;
use crate::index::{Identity, Removal};
use crate::pager::{Changes, Writer};

/// Changes that take effect together or not at all. Dropping it rolls them back.
///
/// It has the calls of a [`View`], which see its own changes. A change that fails leaves it as it was
/// before that change, and still usable.
#[must_use = "a transaction that is not committed is rolled back"]
pub struct Transaction<'s> {
    view: View,
    editor: Editor,
    writer: Writer<'s>,
}

impl<'s> Transaction<'s> {
    pub(super) fn begin(mut writer: Writer<'s>, catalog: Arc<Catalog>) -> Result<Self> {
        let view = View { state: writer.begin()?, catalog };
        Ok(Self { view, editor: Editor::default(), writer })
    }

    /// Adds a segment under `parent`, or a root, and its entries to every index.
    ///
    /// `data` is the whole segment: exactly its length if that is fixed, and otherwise starting with
    /// its length in two big-endian bytes. Among twins with an equal key, or none, it goes last,
    /// unless the insert rule of its type is FIRST or HERE.
    ///
    /// A unique key that a twin has is [`DuplicateKey`](crate::ErrorKind::DuplicateKey), and one
    /// that a unique index has is [`DuplicateIndexKey`](crate::ErrorKind::DuplicateIndexKey).
    pub fn insert(
        &mut self,
        segment_type: SegmentType,
        parent: Option<SegmentId>,
        data: impl AsRef<[u8]>,
    ) -> Result<SegmentId> {
        let (layout, parent) = self.view.place(segment_type, parent)?;
        self.insert_at(layout.number, parent, data.as_ref(), Placement::by_rule(layout.insert_rule))
    }

    /// Gives a segment new data, and brings its index entries up to date. Its key may not change.
    pub fn replace(&mut self, segment: SegmentId, data: impl AsRef<[u8]>) -> Result<()> {
        let number = self.view.existing(segment)?.layout().number;
        self.replace_at(number, segment.rba, data.as_ref())
    }

    /// Deletes a segment, all of its dependents, and the index entries of them all.
    pub fn delete(&mut self, segment: SegmentId) -> Result<()> {
        let number = self.view.existing(segment)?.layout().number;
        self.delete_at(number, segment.rba)
    }

    /// Makes the changes durable, and visible to snapshots taken from now on.
    pub fn commit(mut self) -> Result<()> {
        self.commit_and_continue()
    }

    /// Forgets the changes.
    pub fn rollback(self) {}
}

/// For callers that hold positions. Types and indexes go by their places in the catalog, and each
/// RBA must be that of a live segment of the right type.
impl Transaction<'_> {
    pub(crate) fn insert_at(
        &mut self,
        segment_type: usize,
        parent: Rba,
        data: &[u8],
        placement: Placement<'_>,
    ) -> Result<SegmentId> {
        self.edit(|editor, changes, catalog| {
            editor.insert(
                changes,
                catalog,
                &catalog.segments[segment_type],
                parent,
                data,
                placement,
            )
        })
    }

    pub(crate) fn replace_at(&mut self, segment_type: usize, rba: Rba, data: &[u8]) -> Result<()> {
        self.edit(|editor, changes, catalog| {
            editor.replace(changes, catalog, &catalog.segments[segment_type], rba, data)
        })
    }

    pub(crate) fn delete_at(&mut self, segment_type: usize, rba: Rba) -> Result<()> {
        self.edit(|editor, changes, catalog| {
            editor.delete(changes, catalog, &catalog.segments[segment_type], rba)
        })
    }

    /// Overwrites the bytes of one index entry that follow its key. False if it is not there.
    pub(crate) fn overwrite_entry(
        &mut self,
        index: usize,
        key: &[u8],
        identity: Identity,
        rest: &[u8],
    ) -> Result<bool> {
        self.edit(|editor, changes, catalog| {
            editor.maintenance.overwrite_entry(
                changes,
                &catalog.indexes[index],
                key,
                identity,
                rest,
            )
        })
    }

    /// Deletes one index entry, and leaves its source. False if it is not there.
    pub(crate) fn delete_entry(
        &mut self,
        index: usize,
        key: &[u8],
        identity: Identity,
    ) -> Result<bool> {
        self.edit(|editor, changes, catalog| {
            editor.maintenance.remove_entry(changes, &catalog.indexes[index], key, identity)
        })
    }

    /// Starts or stops keeping a list of the index entries that changes remove.
    pub(crate) fn track_removals(&mut self, track: bool) {
        self.editor.maintenance.removals = track.then(Vec::new);
    }

    /// The entries removed since this was last asked, in order.
    pub(crate) fn take_removals(&mut self) -> Vec<Removal> {
        self.editor.maintenance.removals.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Commits, and is then the next transaction.
    pub(crate) fn commit_and_continue(&mut self) -> Result<()> {
        self.writer.commit(&mut self.view.state)
    }

    /// Rolls back, and is then the next transaction.
    pub(crate) fn rollback_and_continue(&mut self) -> Result<()> {
        self.take_removals();
        self.view.state = self.writer.begin()?;
        Ok(())
    }

    /// Runs one atomic call on the data sets.
    pub(crate) fn call<T>(
        &mut self,
        call: impl FnOnce(&mut Changes<'_>) -> Result<T>,
    ) -> Result<T> {
        self.edit(|_, changes, _| call(changes))
    }

    fn edit<T>(
        &mut self,
        edit: impl FnOnce(&mut Editor, &mut Changes<'_>, &Catalog) -> Result<T>,
    ) -> Result<T> {
        let Self { view: View { state, catalog }, editor, writer } = self;
        let removed_before = editor.maintenance.removals.as_ref().map_or(0, Vec::len);
        let result = writer.call(state, |changes| edit(editor, changes, catalog));
        if let (Err(_), Some(removals)) = (&result, &mut editor.maintenance.removals) {
            removals.truncate(removed_before);
        }
        result
    }
}

impl Deref for Transaction<'_> {
    type Target = View;

    #[inline]
    fn deref(&self) -> &View {
        &self.view
    }
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
