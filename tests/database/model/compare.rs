//! Holds every way of reading a view against the model.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use dlix::{Database, Index, Result, Segment, SegmentId, SegmentType, Store, View};
use fastrand::Rng;

use super::design::Design;
use super::tree::{Entry, Number, Tree};

/// A design's handles in one opening of its store.
pub struct Handles {
    pub databases: Vec<Database>,
    pub types: Vec<SegmentType>,
    pub indexes: Vec<Index>,
}

/// The engine's name for each of the model's segments.
pub type Ids = BTreeMap<Number, SegmentId>;

impl Handles {
    pub fn new(store: &Store, design: &Design) -> Self {
        let dbd = |kind: usize| format!("DB{}", design.types[kind].database);
        let segment = |at| store.segment_type(&dbd(at), &format!("S{at}")).unwrap();
        let index =
            |at: usize| store.index(&dbd(design.indexes[at].target), &format!("X{at}")).unwrap();
        let database = |at| store.database(&format!("DB{at}")).unwrap();
        Self {
            databases: (0..design.databases()).map(database).collect(),
            types: (0..design.types.len()).map(segment).collect(),
            indexes: (0..design.indexes.len()).map(index).collect(),
        }
    }
}

/// Asserts that `view` has the segments and the index entries of `tree`, byte for byte and in order.
pub fn compare_contents(view: &View, handles: &Handles, tree: &Tree<'_>) -> Ids {
    let order = tree.in_order();
    let scans = handles.databases.iter().flat_map(|&database| view.scan(database).unwrap());
    let found: Vec<_> = scans.map(Result::unwrap).collect();
    assert_eq!(found.len(), order.len(), "segments in a scan");
    for (segment, node) in found.iter().zip(order.iter().map(|number| &tree.nodes[number])) {
        assert_eq!(
            (segment.segment_type(), segment.data()),
            (handles.types[node.kind], &*node.data)
        );
    }
    let ids: Ids = order.iter().copied().zip(found.iter().map(Segment::id)).collect();
    for (at, &index) in handles.indexes.iter().enumerate() {
        compare_entries(view, index, &tree.entries(at), &ids);
    }
    ids
}

/// As [`compare_contents`], and tries the other ways of reading on random samples.
pub fn compare(view: &View, handles: &Handles, tree: &Tree<'_>, rng: &mut Rng) -> Ids {
    let (ids, order) = (compare_contents(view, handles, tree), tree.in_order());
    for (kind, &handle) in handles.types.iter().enumerate() {
        let count = tree.nodes.values().filter(|node| node.kind == kind).count();
        assert_eq!(view.count(handle).unwrap(), count as u64);
    }
    for _ in 0..order.len().min(10) {
        compare_relatives(view, tree, &order, &ids, order[rng.usize(..order.len())]);
    }
    for (at, &index) in handles.indexes.iter().enumerate() {
        compare_searches(view, index, &tree.entries(at), &ids, rng);
    }
    ids
}

fn compare_relatives(view: &View, tree: &Tree<'_>, order: &[Number], ids: &Ids, number: Number) {
    let (node, id) = (&tree.nodes[&number], ids[&number]);
    let (handle, key, parent) = (id.segment_type(), tree.key(node), node.parent.map(|it| ids[&it]));
    assert_eq!(view.segment(id).unwrap().unwrap().data(), node.data);
    assert_eq!(view.parent(id).unwrap().map(|it| it.id()), parent);
    assert_eq!(view.concatenated_key(id).unwrap(), tree.concatenated_key(number, node));

    let is_twin =
        |it: &&Number| (tree.nodes[it].kind, tree.nodes[it].parent) == (node.kind, node.parent);
    let twins = || order.iter().filter(is_twin);
    let (listed, by_key) = match parent {
        Some(parent) => (view.children(parent, handle), view.child(parent, handle, key)),
        None => (view.roots(handle), view.root(handle, key)),
    };
    assert_eq!(ids_of(listed), twins().map(|it| ids[it]).collect::<Vec<_>>());
    let first = twins().find(|it| tree.key(&tree.nodes[it]) == key).unwrap();
    assert_eq!(by_key.unwrap().unwrap().id(), ids[first]);
}

fn compare_entries(view: &View, index: Index, entries: &[Entry], ids: &Ids) {
    let found: Vec<_> = view.entries(index).unwrap().map(Result::unwrap).collect();
    assert_eq!(found.len(), entries.len(), "entries in {index:?}");
    for (found, entry) in found.iter().zip(entries) {
        assert_eq!((found.key(), found.search()), (&*entry.key, &*entry.search));
        assert_eq!(found.to_vec(), entry.data, "a pointer segment of {index:?}");
        assert_eq!(found.target().unwrap().id(), ids[&entry.target]);
    }
}

fn compare_searches(view: &View, index: Index, entries: &[Entry], ids: &Ids, rng: &mut Rng) {
    let targets = |wanted: &dyn Fn(&Vec<u8>) -> bool| -> Vec<_> {
        entries.iter().filter(|it| wanted(&it.search)).map(|it| ids[&it.target]).collect()
    };
    assert_eq!(ids_of(view.targets(index)), targets(&|_| true));

    for _ in 0..entries.len().min(6) {
        let value = some_value(entries, rng);
        let matches = targets(&|search| *search == value);
        assert_eq!(ids_of(view.find(index, &value)), matches);
        for _ in 0..4 {
            let target = ids[&rng.choice(entries).unwrap().target];
            assert_eq!(view.points_at(index, &value, target).unwrap(), matches.contains(&target));
        }
        let bounds = (some_bound(entries, rng), some_bound(entries, rng));
        let within = targets(&|search| bounds.contains(search));
        assert_eq!(ids_of(view.range(index, bounds.clone())), within, "{bounds:?}");
    }
}

/// A search value that is in the index, or next to one that is.
fn some_value(entries: &[Entry], rng: &mut Rng) -> Vec<u8> {
    let mut value = rng.choice(entries).unwrap().search.clone();
    let last = value.last_mut().unwrap();
    *last = last.wrapping_add_signed(rng.choice([0, 0, 0, 1, -1]).unwrap());
    value
}

fn some_bound(entries: &[Entry], rng: &mut Rng) -> Bound<Vec<u8>> {
    match rng.u8(..5) {
        0 => Bound::Unbounded,
        1 | 2 => Bound::Included(some_value(entries, rng)),
        _ => Bound::Excluded(some_value(entries, rng)),
    }
}

fn ids_of<'a>(segments: Result<impl Iterator<Item = Result<Segment<'a>>>>) -> Vec<SegmentId> {
    segments.unwrap().map(|segment| segment.unwrap().id()).collect()
}
