//! Plain data sets, which hold records and know nothing of segments.

use serde::{Deserialize, Serialize};

/// How a [`Cluster`] keeps its records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum ClusterKind {
    /// In the order of a unique key.
    #[non_exhaustive]
    Ksds {
        /// The length of the longest key.
        max_key_bytes: usize,
        /// The length of the longest record, without its key.
        max_record_bytes: usize,
    },
    /// Each at an address that does not change.
    Esds,
}

/// A plain KSDS or ESDS.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cluster {
    pub(super) name: String,
    pub(super) kind: ClusterKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) ci_size: Option<usize>,
}

impl Cluster {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How it keeps its records.
    pub fn kind(&self) -> ClusterKind {
        self.kind
    }

    /// The control interval size in bytes that it asks for.
    pub fn ci_size(&self) -> Option<usize> {
        self.ci_size
    }
}
