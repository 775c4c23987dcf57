//! Collects the entries of some index databases, and turns each of those into a job.
//!
//! Each index has a stable sorter, whose records are `key` to `body`, so entries with one key keep
//! the order in which they were added. In a unique index the source's number follows the body.

use std::ops::Bound;

use super::database::Written;
use super::index::IndexWriter;
use super::{Job, Origin, Replacements, Site};
use crate::Result;
use crate::database::{DatabaseLayout, IndexDatabaseLayout};
use crate::index::{IndexLayout, IndexRef};
use crate::pager::State;
use crate::utility::progress::STEP;
use crate::utility::sort::Sorter;

pub(crate) struct Entries<'a> {
    site: Site<'a>,
    index_databases: Vec<&'a IndexDatabaseLayout>,
    /// By the index's number. Every member of `index_databases` has one.
    sorters: Vec<Option<Sorter<'a>>>,
    /// For each sorter, those of locators included.
    memory_bytes: usize,
    prototype: Vec<u8>,
    body: Vec<u8>,
}

impl<'a> Entries<'a> {
    /// Starts the indexes over `database` afresh. Indexes over other databases that share their
    /// data sets keep the entries that they have in `state`.
    pub(crate) fn new(
        site: Site<'a>,
        state: &State,
        database: &DatabaseLayout,
        memory_bytes: usize,
    ) -> Result<Self> {
        let is_new = |index: &usize| database.indexes.contains(index);
        let all = site.catalog.index_databases.iter();
        let index_databases: Vec<_> = all.filter(|it| it.members.iter().any(is_new)).collect();
        let members: Vec<_> = index_databases.iter().flat_map(|it| &it.members).collect();
        let mut entries = Self {
            site,
            index_databases,
            sorters: site.catalog.indexes.iter().map(|_| None).collect(),
            // Two jobs run at once, and the locators of each get half a share.
            memory_bytes: memory_bytes / (members.len() + 1),
            prototype: vec![],
            body: vec![],
        };
        for &member in members {
            let mut sorter = site.sorter(entries.memory_bytes);
            if !is_new(&member) {
                copy(state, &site.catalog.indexes[member], &mut sorter)?;
            }
            entries.sorters[member] = Some(sorter);
        }
        Ok(entries)
    }

    /// Adds the entries of a source segment.
    #[inline]
    pub(crate) fn add(&mut self, written: &Written<'_>) -> Result<()> {
        for index in self.site.catalog.indexes_from(written.layout) {
            let Some(sorter) = &mut self.sorters[index.number] else { continue };
            let wanted = index.build(&written.source, &mut self.prototype);
            if wanted.map_err(|error| self.site.origin.blame(written.number(), error))? {
                self.body.clear();
                index.push_body(
                    written.identity(self.site, index),
                    &self.prototype,
                    &mut self.body,
                );
                let number = Origin::number_to_bytes(written.number());
                let number = if index.is_unique() { &number[..] } else { &[] };
                sorter.push(&self.prototype[..index.key_bytes], [&self.body, number])?;
            }
        }
        Ok(())
    }

    /// The number of entries that an index has been given.
    pub(crate) fn count(&self, index: usize) -> u64 {
        self.sorters[index].as_ref().map_or(0, Sorter::len)
    }

    /// For each index database, the job that sorts and writes it.
    pub(crate) fn into_jobs(mut self) -> Vec<Job<'a>> {
        let (site, locator_bytes) = (self.site, self.memory_bytes / 2);
        let job = |layout: &'a IndexDatabaseLayout| {
            let sorter = |&at: &usize| Some((&site.catalog.indexes[at], self.sorters[at].take()?));
            let members: Vec<_> = layout.members.iter().filter_map(sorter).collect();
            let entries = members.iter().map(|(_, sorter)| sorter.len()).sum();
            Job::new(entries, move |advance| {
                write(IndexWriter::new(site, layout, locator_bytes)?, members, site.origin, advance)
            })
        };
        self.index_databases.into_iter().map(job).collect()
    }
}

/// Going back through an index meets the entries of each key in the order of their insertion.
fn copy(state: &State, index: &IndexLayout, sorter: &mut Sorter<'_>) -> Result<()> {
    let mut cursor = IndexRef::new(state, index).seek_back(Bound::Unbounded)?;
    while let Some(entry) = cursor.entry() {
        let identity = [entry.identity.target.to_bytes(), entry.identity.source.to_bytes()];
        sorter
            .push(entry.key, [&identity.as_flattened()[..index.identity_bytes()], &entry.rest])?;
        cursor.retreat()?;
    }
    Ok(())
}

fn write<'a>(
    mut writer: IndexWriter<'a>,
    mut members: Vec<(&'a IndexLayout, Sorter<'a>)>,
    origin: &Origin,
    advance: &mut dyn FnMut(u64),
) -> Result<Replacements> {
    members.sort_by_key(|(index, _)| index.constant);
    for (index, sorter) in members {
        let (mut sorted, mut count, mut previous) = (sorter.finish()?, 0, 0);
        while let Some((key, value)) = sorted.next()? {
            let (body, number) = value.split_at(index.body_bytes());
            let number = Origin::number_from_bytes(number);
            if !writer.push(index, key, body)? {
                return Err(origin.duplicate([previous, number], index.duplicate(key)));
            }
            (count, previous) = (count + 1, number);
            if count % STEP == 0 {
                advance(STEP);
            }
        }
        advance(count % STEP);
    }
    writer.finish()
}
