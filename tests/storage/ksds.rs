//! A KSDS against a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use dlix::{ErrorKind, Store, Transaction, View};
use fastrand::Rng;
use tempfile::TempDir;

use crate::history::{self, Model, NAME, bytes, commit, file_bytes, small_store};

/// Two of the largest records just share a 512-byte CI.
const MAX_KEY_BYTES: usize = 100;
const MAX_RECORD_BYTES: usize = 90;

#[derive(Clone)]
struct Map {
    records: BTreeMap<Vec<u8>, Vec<u8>>,
    key: fn(&mut Rng, usize) -> Vec<u8>,
    record_bytes: fn(&mut Rng) -> usize,
}

impl Map {
    fn new_key(&self, rng: &mut Rng) -> Vec<u8> {
        (self.key)(rng, self.records.len())
    }

    /// A key that is there, if any is. Those at the ends get more than their share.
    fn old_key(&self, rng: &mut Rng) -> Vec<u8> {
        let key = self.new_key(rng);
        let found = match rng.u8(..8) {
            0 => self.records.first_key_value(),
            1 => self.records.last_key_value(),
            _ => self.records.range(key.clone()..).next().or(self.records.last_key_value()),
        };
        found.map_or(key, |(key, _)| key.clone())
    }

    /// A key that is there, one that is not, or one close to either.
    fn probe(&self, rng: &mut Rng) -> Vec<u8> {
        let mut key = if rng.bool() { self.old_key(rng) } else { self.new_key(rng) };
        match rng.u8(..6) {
            0 => key.truncate(rng.usize(..key.len())),
            1 => key.push(if rng.bool() { 0 } else { 255 }),
            _ => {}
        }
        key
    }

    fn bound(&self, rng: &mut Rng) -> Bound<Vec<u8>> {
        match rng.u8(..5) {
            0 => Bound::Unbounded,
            1 | 2 => Bound::Included(self.probe(rng)),
            _ => Bound::Excluded(self.probe(rng)),
        }
    }

    fn pairs(&self) -> impl DoubleEndedIterator<Item = (&[u8], &[u8])> {
        self.records.iter().map(|(key, record)| (key.as_slice(), record.as_slice()))
    }
}

impl Model for Map {
    fn len(&self) -> usize {
        self.records.len()
    }

    fn change(&mut self, store: &Store, txn: &mut Transaction<'_>, growth: f64, rng: &mut Rng) {
        let ksds = store.ksds(NAME).unwrap();
        let adds = rng.f64() < growth;
        let key = if adds || rng.u8(..20) == 0 { self.new_key(rng) } else { self.old_key(rng) };
        let length = (self.record_bytes)(rng);
        let record = bytes(rng, length);
        match rng.u8(if adds { 0..2 } else { 0..6 }) {
            0 => match txn.ksds_insert(ksds, &key, &record) {
                Ok(()) => assert_eq!(self.records.insert(key, record), None),
                Err(error) => {
                    assert!(matches!(error.kind(), ErrorKind::DuplicateKey { .. }), "{error}");
                    assert!(self.records.contains_key(&key));
                }
            },
            1 => {
                txn.ksds_put(ksds, &key, &record).unwrap();
                self.records.insert(key, record);
            }
            _ => {
                assert_eq!(txn.ksds_erase(ksds, &key).unwrap(), self.records.remove(&key).is_some())
            }
        }
    }

    fn assert_held_by(&self, store: &Store, view: &View, rng: &mut Rng) {
        let ksds = view.ksds(store.ksds(NAME).unwrap()).unwrap();
        assert_eq!(ksds.len(), self.records.len() as u64);
        assert!(ksds.iter().unwrap().map(Result::unwrap).eq(self.pairs()));
        assert!(ksds.iter().unwrap().rev().map(Result::unwrap).eq(self.pairs().rev()));
        for _ in 0..60 {
            let key = self.probe(rng);
            assert_eq!(
                ksds.get(&key).unwrap(),
                self.records.get(&key).map(Vec::as_slice),
                "{key:?}"
            );
        }
        for _ in 0..3 {
            let bounds = (self.bound(rng), self.bound(rng));
            let mut found = ksds.range::<Vec<u8>>(bounds.clone()).unwrap().map(Result::unwrap);
            let mut expected = self.records.iter().filter(|&(key, _)| bounds.contains(key));
            loop {
                let (found, expected) = match rng.bool() {
                    true => (found.next(), expected.next()),
                    false => (found.next_back(), expected.next_back()),
                };
                assert_eq!(
                    found,
                    expected.map(|(key, record)| (&key[..], &record[..])),
                    "{bounds:?}"
                );
                if found.is_none() {
                    break;
                }
            }
        }
    }
}

fn store() -> (TempDir, Store) {
    small_store(|schema| schema.ksds(NAME, MAX_KEY_BYTES, MAX_RECORD_BYTES))
}

/// Odd seeds start from a bulk load, whose CIs are all full.
fn follows_the_model(key: fn(&mut Rng, usize) -> Vec<u8>, record_bytes: fn(&mut Rng) -> usize) {
    for seed in 0..2 {
        let (_folder, store) = store();
        let mut model = Map { records: BTreeMap::new(), key, record_bytes };
        if seed % 2 == 1 {
            let rng = &mut Rng::with_seed(seed);
            let record = |count| (key(rng, count), vec![count as u8; record_bytes(rng)]);
            model.records = (0..1500).map(record).collect();
            store.load_ksds(store.ksds(NAME).unwrap(), &model.records).unwrap();
        }
        history::run(store, model, 2500, seed);
    }
}

fn any_length(rng: &mut Rng) -> usize {
    [0, MAX_RECORD_BYTES, rng.usize(..8), rng.usize(..=MAX_RECORD_BYTES)][rng.usize(..4)]
}

#[test]
fn fixed_keys_of_ebcdic_digits() {
    let key =
        |rng: &mut Rng, _| format!("{:016}", rng.u32(..20_000)).bytes().map(|b| b | 0xF0).collect();
    follows_the_model(key, |_| 20);
}

#[test]
fn ascending_and_descending_keys() {
    fn near(rng: &mut Rng, count: usize) -> u32 {
        count as u32 * 4 + rng.u32(..12)
    }
    follows_the_model(|rng, count| near(rng, count).to_be_bytes().into(), |_| 6);
    follows_the_model(|rng, count| (!near(rng, count)).to_be_bytes().into(), any_length);
}

#[test]
fn variable_keys_that_are_prefixes_of_each_other() {
    let key =
        |rng: &mut Rng, _| (0..rng.usize(1..14)).map(|_| [0, 1, 255][rng.usize(..3)]).collect();
    follows_the_model(key, any_length);
}

/// Separators cannot be shortened, so an index set CI has about four children.
#[test]
fn long_keys_that_differ_late_make_a_deep_tree() {
    let key = |rng: &mut Rng, _| {
        let mut key =
            vec![rng.u8(..3); [1, 60, MAX_KEY_BYTES - 2, MAX_KEY_BYTES - 2][rng.usize(..4)]];
        key.extend(rng.u16(..).to_be_bytes());
        key
    };
    follows_the_model(key, any_length);
}

#[test]
fn freed_cis_are_used_again() {
    let (_folder, store) = store();
    let ksds = store.ksds(NAME).unwrap();
    let mut sizes = Vec::new();
    for round in 0..6_u32 {
        let mut keys: Vec<_> = (0..3000).map(|n| (round << 16 | n).to_be_bytes()).collect();
        Rng::with_seed(1).shuffle(&mut keys);
        commit(&store, |txn| {
            keys.iter().for_each(|key| txn.ksds_insert(ksds, key, [7; 30]).unwrap())
        });
        sizes.push(file_bytes(&store));
        commit(&store, |txn| {
            keys.iter().for_each(|key| assert!(txn.ksds_erase(ksds, key).unwrap()))
        });
    }
    assert!(sizes[0] > 3000 * 34 && sizes[5] == sizes[0], "{sizes:?}");
}

#[test]
fn thinned_cis_merge_and_ascending_inserts_fill_them() {
    let (_folder, store) = store();
    let ksds = store.ksds(NAME).unwrap();
    let fill = |keys: std::ops::Range<u32>| {
        commit(&store, |txn| {
            keys.for_each(|n| txn.ksds_insert(ksds, n.to_be_bytes(), [7; 16]).unwrap())
        });
        file_bytes(&store)
    };
    let full = fill(0..20_000);
    assert!(full < 20_000 * 20 * 3 / 2, "{full}");
    // Every CI keeps a record, so only merging can free any.
    commit(&store, |txn| {
        for n in (0..20_000_u32).filter(|n| n % 16 != 0) {
            assert!(txn.ksds_erase(ksds, n.to_be_bytes()).unwrap());
        }
    });
    assert_eq!(fill(20_000..30_000), full);
}

#[test]
fn what_does_not_fit_is_refused_and_the_transaction_goes_on() {
    let (_folder, store) = store();
    let ksds = store.ksds(NAME).unwrap();
    assert!(store.load_ksds(ksds, [("b", "1"), ("a", "2")]).is_err());
    commit(&store, |txn| {
        txn.ksds_insert(ksds, "a", "1").unwrap();
        for (key, record) in [(0, 1), (MAX_KEY_BYTES + 1, 1), (1, MAX_RECORD_BYTES + 1)] {
            let error = txn.ksds_put(ksds, vec![b'a'; key], vec![0; record]).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::Invalid(_)), "{error}");
        }
    });
    assert!(store.load_ksds(ksds, [("c", "3")]).is_err());
    let snapshot = store.snapshot();
    let records = snapshot.ksds(ksds).unwrap().iter().unwrap().map(Result::unwrap);
    assert!(records.eq([(&b"a"[..], &b"1"[..])]));
}
