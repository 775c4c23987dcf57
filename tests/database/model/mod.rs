//! Random changes to random indexed databases, held against a model that shares no code with dlix.
//!
//! `DLIX_SEEDS=100..900` runs other seeds than the usual few.

pub mod compare;
pub mod design;
pub mod tree;

use std::path::Path;

use dlix::{ErrorKind, Result, Store, Transaction};
use fastrand::Rng;

use self::compare::{Handles, Ids, compare};
use self::design::{Design, EXIT, FIELDS, FIELDS_END, KEY};
use self::tree::{Number, Refusal, Tree, exit_wants};
use crate::school::schema;

const OPENINGS: usize = 4;
const TRANSACTIONS: usize = 6;

#[test]
fn random_changes_agree_with_the_model() {
    let seeds = std::env::var("DLIX_SEEDS").unwrap_or("0..24".into());
    let (first, end) = seeds.split_once("..").expect("DLIX_SEEDS is like 0..40");
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        println!("seed {seed}");
        run(seed, tempfile::tempdir().unwrap().path());
    }
}

fn run(seed: u64, folder: &Path) {
    let mut rng = Rng::with_seed(seed);
    let design = Design::random(&mut rng);
    let options = Store::options().exit(EXIT, |input| exit_wants(input.source()));
    let (schema, mut path) = (schema(&design.decks()), folder.join("first"));
    options.create(&path, &schema).unwrap().close().unwrap();

    // With few values, keys have long chains of duplicates.
    let values = rng.choice([1, 2, 6, 200]).unwrap();
    let mut run = Run { design: &design, tree: Tree::new(&design), ids: Ids::new(), values, rng };
    for opening in 0..OPENINGS {
        if opening > 0 && run.rng.u8(..4) == 0 {
            path = folder.join(format!("loaded{opening}"));
            run.load(&options.create(&path, &schema).unwrap());
        }
        let store = options.clone().mapped(run.rng.u8(..4) > 0).open(&path).unwrap();
        let handles = Handles::new(&store, &design);
        run.ids = compare(&store.snapshot(), &handles, &run.tree, &mut run.rng);
        for _ in 0..TRANSACTIONS {
            // The database grows, shrinks to little or nothing, and grows again.
            run.transaction(&store, &handles, opening != OPENINGS - 2);
        }
        store.close().unwrap();
    }
}

struct Run<'d> {
    design: &'d Design,
    tree: Tree<'d>,
    ids: Ids,
    /// How many different values a field takes.
    values: u8,
    rng: Rng,
}

impl Run<'_> {
    /// Fills an empty store by the bulk path, so that later changes meet what that builds.
    fn load(&mut self, store: &Store) {
        let handles = Handles::new(store, self.design);
        self.tree.reload();
        let nodes = self.tree.in_order().into_iter().map(|number| &self.tree.nodes[&number]);
        let segments = nodes.map(|node| (handles.types[node.kind], &node.data));
        store.load(handles.database).segments(segments).unwrap();
    }

    fn transaction(&mut self, store: &Store, handles: &Handles, growing: bool) {
        let (before, snapshot) = (self.tree.clone(), store.snapshot());
        let mut txn = store.transaction().unwrap();
        for _ in 0..self.rng.usize(..250) {
            match (self.rng.u8(..100), growing) {
                (0..70, true) | (0..10, false) => self.insert(&mut txn, handles),
                (0..96, true) | (0..40, false) => self.replace(&mut txn),
                _ => self.delete(&mut txn, growing),
            }
        }
        let ids = compare(&txn, handles, &self.tree, &mut self.rng);
        assert!(ids.iter().all(|(number, id)| self.ids[number] == *id), "an id changed");
        if self.rng.u8(..5) == 0 {
            txn.rollback();
            self.tree = before.clone();
        } else {
            txn.commit().unwrap();
        }
        if self.rng.u8(..4) == 0 {
            store.checkpoint().unwrap();
            compare(&snapshot, handles, &before, &mut self.rng);
        }
        self.ids = compare(&store.snapshot(), handles, &self.tree, &mut self.rng);
    }

    fn insert(&mut self, txn: &mut Transaction<'_>, handles: &Handles) {
        let kind = self.rng.usize(..self.design.types.len());
        let parent = self.design.types[kind].parent.map(|parent| self.pick(|it| it == parent));
        if parent == Some(None) {
            return;
        }
        let (parent, data) = (parent.flatten(), self.data(kind));
        let done = outcome(txn.insert(handles.types[kind], parent.map(|it| self.ids[&it]), &data));
        let wanted = self.tree.insert(kind, parent, &data);
        assert_eq!(done.err(), wanted.err());
        self.ids.extend(wanted.ok().zip(done.ok()));
    }

    fn replace(&mut self, txn: &mut Transaction<'_>) {
        let Some(number) = self.pick(|_| true) else { return };
        let old = self.tree.nodes[&number].clone();
        let mut data = self.data(old.kind);
        // Most fields keep their values, so that every row of the maintenance table is met.
        for start in FIELDS.iter().map(|field| field.1).chain([KEY.start]) {
            let field = start..start + 2;
            if field.end <= data.len().min(old.data.len()) && (field == KEY || self.rng.u8(..3) > 0)
            {
                data[field.clone()].copy_from_slice(&old.data[field]);
            }
        }
        assert_eq!(
            outcome(txn.replace(self.ids[&number], &data)),
            self.tree.replace(number, &data)
        );
    }

    fn delete(&mut self, txn: &mut Transaction<'_>, growing: bool) {
        let spare_roots =
            self.design.types.len() > 1 && self.rng.u8(..if growing { 8 } else { 3 }) > 0;
        let Some(number) = self.pick(|kind| kind > 0 || !spare_roots) else { return };
        txn.delete(self.ids[&number]).unwrap();
        assert!(txn.segment(self.ids[&number]).unwrap().is_none());
        self.tree.delete(number);
    }

    fn pick(&mut self, of_kind: impl Fn(usize) -> bool) -> Option<Number> {
        let fitting = self.tree.nodes.iter().filter(|(_, node)| of_kind(node.kind));
        self.rng.choice(fitting.map(|(&number, _)| number).collect::<Vec<_>>())
    }

    fn data(&mut self, kind: usize) -> Vec<u8> {
        let (shape, rng) = (&self.design.types[kind], &mut self.rng);
        let mut data = vec![rng.u8(..); shape.bytes];
        let key = if rng.bool() { [0xFF * rng.u8(..2); 2] } else { [rng.u8(..3), rng.u8(..)] };
        data[KEY].copy_from_slice(&key);
        for (_, start, _) in FIELDS {
            let nearly_null = [[0, 0], *b"  ", [0, 0x0C], [0x0C, 0x0C], [0x22, 0x20], *b"03"];
            let value = match rng.u8(..5) {
                0 => rng.choice(nearly_null).unwrap(),
                _ => [0xFF, 0xFF - rng.u8(..self.values)],
            };
            data[start..start + 2].copy_from_slice(&value);
        }
        if shape.variable {
            let longest = if rng.u8(..3) == 0 { FIELDS_END } else { shape.bytes };
            let bytes = rng.usize(KEY.end..=longest);
            data.truncate(bytes);
            data[..2].copy_from_slice(&u16::try_from(bytes).unwrap().to_be_bytes());
        }
        data
    }
}

fn outcome<T>(result: Result<T>) -> Result<T, Refusal> {
    result.map_err(|error| match error.kind() {
        ErrorKind::DuplicateKey { .. } => Refusal::DuplicateKey,
        ErrorKind::DuplicateIndexKey { .. } => Refusal::DuplicateIndexKey,
        _ => panic!("{error}"),
    })
}
