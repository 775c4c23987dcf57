//! The rule for whether a reorg would pay.

/// What a reorg that leaves no free space would do, and whether that is worth its cost.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReorgAdvice {
    /// The size that it is expected to leave.
    pub bytes_after: u64,
    /// Why it would pay, each with the percentage that reached its threshold.
    pub reasons: Vec<(ReorgReason, u8)>,
}

/// A measure that can make a reorg pay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReorgReason {
    /// The share of the size that it would give back.
    Space,
    /// The share of the segments that are forwarded.
    Forwarded,
    /// The share of the segments that are out of hierarchic order.
    OutOfOrder,
}

impl ReorgReason {
    /// The percentage from which a reorg pays. A later release may choose another.
    pub fn threshold_percent(self) -> u8 {
        match self {
            // Random inserts leave a tree about 31% empty, and would do so again after a reorg.
            Self::Space => 35,
            Self::Forwarded | Self::OutOfOrder => 10,
        }
    }

    /// Its name in JSON: `space`, `forwarded` or `out_of_order`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Space => "space",
            Self::Forwarded => "forwarded",
            Self::OutOfOrder => "out_of_order",
        }
    }
}

impl ReorgAdvice {
    /// Below this size a reorg never pays.
    pub const MIN_BYTES: u64 = 1 << 20;

    /// Whether there is any reason for it.
    pub fn pays(&self) -> bool {
        !self.reasons.is_empty()
    }

    /// `shares` are the percentages other than that of space.
    pub(super) fn new(bytes: u64, bytes_after: u64, shares: &[(ReorgReason, u8)]) -> Self {
        let space = (ReorgReason::Space, percent(bytes.saturating_sub(bytes_after), bytes));
        let counts = |&(reason, share): &(ReorgReason, u8)| {
            bytes >= Self::MIN_BYTES && share >= reason.threshold_percent()
        };
        let reasons = [space].iter().chain(shares).copied().filter(counts).collect();
        Self { bytes_after, reasons }
    }
}

pub(super) fn percent(part: u64, whole: u64) -> u8 {
    (u128::from(part.min(whole)) * 100 / u128::from(whole.max(1))) as u8
}
