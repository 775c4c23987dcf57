//! What a store holds, in numbers.

use std::ops::Bound;

use crate::database::{Catalog, DatabaseLayout};
use crate::index::{IndexLayout, IndexRef};
use crate::pager::{Slot, State};
use crate::{Result, Store};

/// The sizes of a store's databases and indexes, from [`Store::stats`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Each database that holds segments, in the schema's order.
    pub databases: Vec<DatabaseStats>,
    /// Each secondary index, in the schema's order.
    pub indexes: Vec<IndexStats>,
}

/// The size of a database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DatabaseStats {
    /// The name of its DBD.
    pub name: String,
    /// The name and the number of segments of each type, in the DBD's order.
    pub segments: Vec<(String, u64)>,
    /// The size of its data sets, without those of its secondary indexes.
    pub bytes: u64,
}

/// The size of a secondary index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexStats {
    /// The name of its DBD, or of its member of a shared one.
    pub name: String,
    /// The name of its XDFLD.
    pub xdfld: String,
    /// Its pointer segments.
    pub entries: u64,
    /// The distinct keys among them. A key includes the subsequence fields.
    pub keys: u64,
    /// Those of its pointer segments that are in duplicate chains, and not in the KSDS.
    pub overflow_entries: u64,
    /// The size of its data sets. Each member of a shared index database gives the whole size.
    pub bytes: u64,
}

impl Store {
    /// Counts what the store holds as of its last commit. It reads every index that is non-unique
    /// or shared, and no segments.
    pub fn stats(&self) -> Result<Stats> {
        let (catalog, state) = (self.catalog(), self.pager().snapshot());
        let databases = catalog.databases.iter().map(|it| database_stats(catalog, &state, it));
        let indexes = catalog.indexes.iter().map(|index| index_stats(&state, index));
        Ok(Stats { databases: databases.collect(), indexes: indexes.collect::<Result<_>>()? })
    }
}

fn database_stats(catalog: &Catalog, state: &State, database: &DatabaseLayout) -> DatabaseStats {
    let types = catalog.segments_of(database);
    DatabaseStats {
        name: database.name.clone(),
        segments: types.iter().map(|it| (it.name.clone(), records(state, it.twins))).collect(),
        bytes: bytes(state, types.iter().map(|it| it.twins).chain([database.esds])),
    }
}

fn index_stats(state: &State, index: &IndexLayout) -> Result<IndexStats> {
    let chains = index.chains.iter().flat_map(|chains| [chains.esds, chains.locator]);
    let mut stats = IndexStats {
        name: index.name().to_owned(),
        xdfld: index.definition.xdfld().to_owned(),
        entries: 0,
        keys: 0,
        overflow_entries: 0,
        bytes: bytes(state, chains.chain([index.ksds])),
    };
    if index.is_unique() && index.constant.is_none() {
        let entries = records(state, index.ksds);
        return Ok(IndexStats { entries, keys: entries, ..stats });
    }
    let mut cursor = IndexRef::new(state, index).seek(Bound::Unbounded)?;
    let mut last = None;
    while let Some(key) = cursor.key() {
        stats.entries += 1;
        stats.keys += u64::from(last.replace(key) != Some(key));
        stats.overflow_entries += u64::from(cursor.is_in_chain());
        cursor.advance()?;
    }
    Ok(stats)
}

/// The number of records in a KSDS.
pub(super) fn records(state: &State, ksds: Slot) -> u64 {
    crate::vsam::KsdsRef::new(state.data_set(ksds)).len()
}

fn bytes(state: &State, slots: impl Iterator<Item = Slot>) -> u64 {
    slots.map(|slot| state.data_set(slot).file_bytes()).sum()
}
