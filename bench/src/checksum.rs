//! What every read feeds, so that no engine can skip its work or give another answer.

/// Depends on every byte of every segment and on the order of the groups, but not on the order within
/// a group.
#[derive(Default)]
pub struct Checksum<'a> {
    total: u64,
    group: u64,
    /// Where groups end by themselves: the sizes of those to come, and what is left of this one.
    sizes: std::slice::Iter<'a, u32>,
    left: u32,
}

impl<'a> Checksum<'a> {
    pub fn in_groups_of(sizes: &'a [u32]) -> Self {
        Self { sizes: sizes.iter(), ..Self::default() }
    }

    #[inline(always)]
    pub fn add(&mut self, segment: &[u8]) {
        let (words, _) = segment.as_chunks();
        let last = segment.last_chunk().map_or(0, |&word| u64::from_le_bytes(word));
        let sum = words.iter().fold(last, |sum, &word| sum.wrapping_add(u64::from_le_bytes(word)));
        self.group = self.group.wrapping_add((sum ^ sum >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    }

    #[inline(always)]
    pub fn end_group(&mut self) {
        self.total = (self.total.rotate_left(5) ^ std::mem::take(&mut self.group))
            .wrapping_mul(0x2545_F491_4F6C_DD1D);
    }

    /// Adds a segment as a group of its own.
    #[inline(always)]
    pub fn add_alone(&mut self, segment: &[u8]) {
        self.add(segment);
        self.end_group();
    }

    /// Adds a segment to the groups of [`Checksum::in_groups_of`].
    #[inline(always)]
    pub fn add_in_turn(&mut self, segment: &[u8]) {
        if self.left == 0 {
            self.end_group();
            self.left = self.sizes.next().copied().unwrap_or(u32::MAX);
        }
        self.left -= 1;
        self.add(segment);
    }

    pub fn value(mut self) -> u32 {
        self.end_group();
        (self.total >> 32) as u32
    }
}
