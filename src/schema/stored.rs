//! A schema's bytes in the manifest (format/schema.md). They are checked again when read.

use serde::{Deserialize, Serialize};

use super::Schema;
use super::definition::Definitions;
use super::report::Report;
use crate::{Error, Result};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<D> {
    version: u32,
    definitions: D,
}

impl Schema {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        // Plain structs with text keys always serialise.
        serde_json::to_vec(&Stored { version: VERSION, definitions: &self.definitions })
            .unwrap_or_default()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let Stored::<serde::de::IgnoredAny> { version, .. } =
            serde_json::from_slice(bytes).map_err(damaged)?;
        if version != VERSION {
            return Err(Error::unsupported(format!(
                "the store's schema has version {version}, and this release of dlix reads \
                 version {VERSION}; use a newer release"
            )));
        }
        let stored: Stored<Definitions> = serde_json::from_slice(bytes).map_err(damaged)?;
        Self::new(stored.definitions, Report::default()).map_err(damaged)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("manifest", None, format!("its schema is not valid: {cause}"))
}
