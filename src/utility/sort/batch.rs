//! The records that a sorter holds in memory, and their sort.
//!
//! Records lie end to end in one arena, in arrival order and in the form they have in a run.
//! The sort moves only 16-byte slots: 96 bits of key, then the record's offset, which makes it
//! stable. The 96 bits leave out the leading bits of each byte that all the keys agree on, so they
//! hold 24 EBCDIC digits, and a common prefix costs nothing.

use std::ops::Range;

use crate::disk::prefetch;

/// A record is the key's length (2), the value's length (4), the key and the value.
pub(super) const HEADER_BYTES: usize = 6;
const SLOT_BYTES: usize = size_of::<u128>();
const SLOT_KEY_BITS: u32 = 96;
/// How many bytes of the keys one pass looks at.
const WINDOW_BYTES: usize = 32;
/// Comparing the keys of so few records is cheaper than packing them.
const FEW: usize = 8;
const PREFETCH_AHEAD: usize = 12;
const MAX_PREFETCH_BYTES: usize = 256;

/// The lengths of the key and of the whole record that `bytes` starts with.
#[inline]
pub(super) fn lengths(bytes: &[u8]) -> Option<(usize, usize)> {
    let &[a, b, c, d, e, f] = bytes.first_chunk()?;
    let key = usize::from(u16::from_le_bytes([a, b]));
    Some((key, HEADER_BYTES + key + u32::from_le_bytes([c, d, e, f]) as usize))
}

/// The whole record that `bytes` starts with, or nothing.
#[inline]
pub(super) fn record(bytes: &[u8]) -> &[u8] {
    lengths(bytes).and_then(|(_, whole)| bytes.get(..whole)).unwrap_or_default()
}

/// The key and the value of the record that `bytes` starts with.
#[inline]
pub(super) fn split(bytes: &[u8]) -> (&[u8], &[u8]) {
    lengths(bytes)
        .and_then(|(key, whole)| bytes.get(HEADER_BYTES..whole)?.split_at_checked(key))
        .unwrap_or_default()
}

pub(super) struct Batch {
    arena: Vec<u8>,
    /// The records in key order, once sorted. Not needed while `in_order`.
    slots: Vec<u128>,
    count: usize,
    last: usize,
    in_order: bool,
    memory_bytes: usize,
    /// The mean length of a record, once sorted.
    prefetch_bytes: usize,
}

/// How far a reader of a sorted batch has come: an offset or a slot, as the batch needs.
#[derive(Default)]
pub(super) struct Position(usize);

impl Batch {
    pub(super) fn new(memory_bytes: usize) -> Self {
        // Offsets have 32 bits.
        let memory_bytes = memory_bytes.min(1 << 31);
        Self {
            arena: vec![],
            slots: vec![],
            count: 0,
            last: 0,
            in_order: true,
            memory_bytes,
            prefetch_bytes: 0,
        }
    }

    /// Whether a record fits. One always fits in an empty batch.
    #[inline]
    pub(super) fn has_room(&self, key_and_value_bytes: usize) -> bool {
        let arena = self.arena.len() + HEADER_BYTES + key_and_value_bytes;
        arena + (self.count + 1) * SLOT_BYTES <= self.memory_bytes || self.count == 0
    }

    /// Adds a record whose lengths fit its header. The value is given in two parts.
    #[inline]
    pub(super) fn push(&mut self, key: &[u8], value: [&[u8]; 2]) {
        let value_bytes = value[0].len() + value[1].len();
        let bytes = HEADER_BYTES + key.len() + value_bytes;
        if self.arena.capacity() - self.arena.len() < bytes {
            self.grow(bytes);
        }
        self.in_order = self.in_order && split(&self.arena[self.last..]).0 <= key;
        self.last = self.arena.len();
        self.count += 1;
        let ([a, b], [c, d, e, f]) =
            ((key.len() as u16).to_le_bytes(), (value_bytes as u32).to_le_bytes());
        self.arena.extend_from_slice(&[a, b, c, d, e, f]);
        self.arena.extend_from_slice(key);
        self.arena.extend_from_slice(value[0]);
        self.arena.extend_from_slice(value[1]);
    }

    /// Doubles the arena, but not into the memory that the slots will want.
    #[cold]
    fn grow(&mut self, bytes: usize) {
        let needed = self.arena.len() + bytes;
        let mean = needed / (self.count + 1);
        let share = self.memory_bytes / (mean + SLOT_BYTES) * mean;
        let capacity = (needed * 2).min(share).max(needed + needed / 16);
        self.arena.reserve_exact(capacity - self.arena.len());
    }

    pub(super) fn clear(&mut self) {
        self.arena.clear();
        self.slots = vec![];
        (self.count, self.last, self.in_order) = (0, 0, true);
    }

    /// All the records end to end, if they arrived in order.
    pub(super) fn as_run(&self) -> Option<&[u8]> {
        self.in_order.then_some(&self.arena)
    }

    /// The lowest and the highest key of a sorted batch.
    pub(super) fn bounds(&self) -> (&[u8], &[u8]) {
        match (self.slots.first(), self.slots.last()) {
            (Some(&first), Some(&last)) => (key(&self.arena, first), key(&self.arena, last)),
            _ => (split(&self.arena).0, split(&self.arena[self.last..]).0),
        }
    }

    /// The next whole record of a sorted batch.
    #[inline]
    pub(super) fn next(&self, Position(at): &mut Position) -> Option<&[u8]> {
        if self.in_order {
            let record = record(&self.arena[*at..]);
            *at += record.len();
            return (!record.is_empty()).then_some(record);
        }
        if let Some(&ahead) = self.slots.get(*at + PREFETCH_AHEAD) {
            let ahead = &self.arena[offset(ahead)..];
            prefetch(&ahead[..ahead.len().min(self.prefetch_bytes)]);
        }
        let slot = *self.slots.get(*at)?;
        *at += 1;
        Some(record(&self.arena[offset(slot)..]))
    }

    pub(super) fn sort(&mut self) {
        if self.in_order {
            return;
        }
        let arena = &self.arena[..];
        self.prefetch_bytes = (arena.len() / self.count).min(MAX_PREFETCH_BYTES);
        self.slots.reserve_exact(self.count);
        let mut at = 0;
        for _ in 0..self.count {
            self.slots.push(at as u128);
            at += record(&arena[at..]).len();
        }
        // Ranges of slots in arrival order whose keys agree in their first `depth` bytes, if a key
        // that has ended is taken to go on with zeros.
        let mut tied: Vec<(Range<usize>, usize)> = vec![(0..self.count, 0)];
        while let Some((range, depth)) = tied.pop() {
            let mut start = range.start;
            let slots = &mut self.slots[range];
            let Some(depth) = sort_by_window(arena, slots, depth) else { continue };
            for group in slots.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
                match group.len() {
                    1 => {}
                    2..=FEW => sort_by_comparing(arena, group),
                    count => tied.push((start..start + count, depth)),
                }
                start += group.len();
            }
        }
    }
}

#[inline]
fn offset(slot: u128) -> usize {
    slot as u32 as usize
}

#[inline]
fn key(arena: &[u8], slot: u128) -> &[u8] {
    split(&arena[offset(slot)..]).0
}

#[inline]
fn window(key: &[u8], depth: usize) -> [u8; WINDOW_BYTES] {
    let rest = key.get(depth..).unwrap_or_default();
    let bytes = rest.len().min(WINDOW_BYTES);
    let mut window = [0; WINDOW_BYTES];
    window[..bytes].copy_from_slice(&rest[..bytes]);
    window
}

fn sort_by_comparing(arena: &[u8], slots: &mut [u128]) {
    slots.sort_unstable_by_key(|&slot| (key(arena, slot), offset(slot)));
}

/// Sorts by as many key bytes from `depth` on as a slot holds. Returns the depth at which slots
/// that tie are to be told apart, unless the order is final.
fn sort_by_window(arena: &[u8], slots: &mut [u128], depth: usize) -> Option<usize> {
    let first = window(key(arena, *slots.first()?), depth);
    let (mut varying, mut shortest, mut longest) = ([0; WINDOW_BYTES], usize::MAX, 0);
    for &slot in slots.iter() {
        let key = key(arena, slot);
        (shortest, longest) = (shortest.min(key.len()), longest.max(key.len()));
        for ((varying, byte), first) in varying.iter_mut().zip(window(key, depth)).zip(first) {
            *varying |= byte ^ first;
        }
    }
    if longest <= depth {
        // Only trailing zeros can differ.
        sort_by_comparing(arena, slots);
        return None;
    }

    // Each byte that varies: its place in the key, and how many of its low bits are taken.
    let mut parts = [(0, 0); WINDOW_BYTES];
    let (mut count, mut bits, mut end) = (0, 0, depth);
    for width in varying.map(|varying| u8::BITS - varying.leading_zeros()) {
        if bits + width > SLOT_KEY_BITS {
            break;
        }
        if width > 0 {
            parts[count] = (end, width);
            count += 1;
        }
        (bits, end) = (bits + width, end + 1);
    }
    for slot in slots.iter_mut() {
        let key = key(arena, *slot);
        let packed = parts[..count].iter().fold(0, |packed: u128, &(at, width)| {
            let byte = u32::from(key.get(at).copied().unwrap_or(0));
            packed << (width & 15) | u128::from(byte & ((1 << width) - 1))
        });
        *slot = packed << 32 | offset(*slot) as u128;
    }
    slots.sort_unstable();
    (longest > end || shortest != longest).then_some(end)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Keys that share long runs of bytes, end in zeros, and are prefixes of each other.
    #[test]
    fn sorts_as_a_stable_comparison_sort_does() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let alphabet =
                [&[0][..], &[0, 1], &[0xF0, 0xF9], &[0, 0x40, 0xC1, 0xFF]][rng.usize(..4)];
            let mut keys = vec![vec![0xF0; rng.usize(..70)]];
            for _ in 0..rng.usize(..600) {
                let mut key = keys[rng.usize(..keys.len())].clone();
                key.truncate(key.len().saturating_sub(rng.usize(..20) * rng.usize(..2)));
                let more = rng.usize(..20) * rng.usize(..2);
                key.extend((0..more).map(|_| alphabet[rng.usize(..alphabet.len())]));
                keys.push(key);
            }
            let mut expected: Vec<_> =
                keys.into_iter().zip((0u32..).map(u32::to_le_bytes)).collect();
            let mut batch = Batch::new(usize::MAX);
            expected.iter().for_each(|(key, value)| batch.push(key, [&value[..1], &value[1..]]));
            expected.sort_by(|a, b| a.0.cmp(&b.0));
            batch.sort();
            let mut position = Position::default();
            for (key, value) in &expected {
                assert_eq!(batch.next(&mut position).map(split), Some((&key[..], &value[..])));
            }
            assert_eq!(batch.next(&mut position), None);
        }
    }
}
