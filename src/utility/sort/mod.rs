//! A stable external sort of records by byte keys, in bounded memory.
//!
//! Records with equal keys come out in arrival order. Input that arrives in order is never sorted
//! or merged. All I/O is done by the calling thread.

mod batch;
mod runs;

pub(super) use self::batch::Batch;
use self::batch::Position;
use self::runs::{Merge, Runs};
use crate::disk::File;
use crate::pager::Rebuild;
use crate::{Error, Result};

const MIN_MEMORY_BYTES: usize = 4 << 10;
const MAX_VALUE_BYTES: usize = 1 << 30;

pub(crate) struct Sorter<'r> {
    rebuild: &'r Rebuild,
    memory_bytes: usize,
    batch: Batch,
    runs: Option<Runs>,
    len: u64,
}

impl<'r> Sorter<'r> {
    /// A sorter that spills what `memory_bytes` do not hold to a scratch file of `rebuild`.
    pub(crate) fn new(rebuild: &'r Rebuild, memory_bytes: usize) -> Self {
        let memory_bytes = memory_bytes.max(MIN_MEMORY_BYTES);
        Self { rebuild, memory_bytes, batch: Batch::new(memory_bytes), runs: None, len: 0 }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// Adds a record. Its value is the two parts joined.
    #[inline]
    pub(crate) fn push(&mut self, key: &[u8], value: [&[u8]; 2]) -> Result<()> {
        let value_bytes = value[0].len() + value[1].len();
        if key.len() > usize::from(u16::MAX) || value_bytes > MAX_VALUE_BYTES {
            return Err(Error::limit("a record is too long to be sorted"));
        }
        if !self.batch.has_room(key.len() + value_bytes) {
            self.spill()?;
        }
        self.batch.push(key, value);
        self.len += 1;
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let runs = match &mut self.runs {
            Some(runs) => runs,
            none => none.insert(Runs::new(self.rebuild.scratch()?, self.memory_bytes)),
        };
        self.batch.sort();
        runs.append(&self.batch)?;
        self.batch.clear();
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Sorted> {
        let Self { mut batch, runs, .. } = self;
        batch.sort();
        let Some(mut runs) = runs else {
            return Ok(Sorted(Source::Memory(batch, Position::default())));
        };
        runs.append(&batch)?;
        drop(batch);
        let (file, merge) = runs.merge()?;
        Ok(Sorted(Source::Disk(file, merge)))
    }
}

/// The records of a [`Sorter`], in key order.
pub(crate) struct Sorted(Source);

enum Source {
    Memory(Batch, Position),
    Disk(File, Merge),
}

impl Sorted {
    /// The next key and value.
    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        let record = match &mut self.0 {
            Source::Memory(batch, position) => batch.next(position),
            Source::Disk(file, merge) => merge.next(file)?,
        };
        Ok(record.map(batch::split))
    }
}
