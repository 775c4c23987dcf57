//! The size that the builder would give a KSDS with no free space, found without writing it.

use super::separator;
use crate::ci::CiSize;
use crate::ci::keyed::{self, CHILD_BYTES, Load};

pub(crate) struct KsdsForecast {
    size: CiSize,
    /// The last CI of each level, from the data CIs up.
    levels: Vec<Load>,
    full_cis: u64,
    last_key: Vec<u8>,
}

impl KsdsForecast {
    pub fn new(size: CiSize) -> Self {
        Self { size, levels: Vec::new(), full_cis: 0, last_key: Vec::new() }
    }

    pub fn push(&mut self, key: &[u8], value: &[u8]) {
        if !self.add(0, key, value) {
            self.levels[0] = Load::default().with((key, value));
            let separator = separator(&self.last_key, key);
            let mut level = 1;
            while !self.add(level, separator, &[0; CHILD_BYTES]) {
                level += 1;
            }
        }
        key.clone_into(&mut self.last_key);
    }

    /// False if the level's CI is full, and an empty one has been started. A new level takes anything.
    fn add(&mut self, level: usize, key: &[u8], value: &[u8]) -> bool {
        let Some(load) = self.levels.get_mut(level) else {
            self.levels.push(Load::default().with((key, value)));
            return true;
        };
        *load = load.with((key, value));
        let fits = load.bytes() <= keyed::capacity(self.size.bytes());
        if !fits {
            *load = Load::default();
            self.full_cis += 1;
        }
        fits
    }

    pub fn file_bytes(&self) -> u64 {
        (1 + self.full_cis + self.levels.len() as u64) << self.size.shift()
    }
}
