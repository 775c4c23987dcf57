//! The kinds of file that can be loaded and unloaded, and how one is recognised.

use std::path::Path;
use std::str::FromStr;

use super::hd_unload::Form;
use crate::schema::name::shown;
use crate::{Error, Result};

/// How much of a file's start is enough to recognise it.
pub(super) const START_BYTES: usize = 1024;

/// A kind of file that holds segments. [`str::parse`] reads the names `hd` and `jsonl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// What IMS's HD Reorganization Unload utility writes, with its record descriptor words.
    HdUnload,
    /// One JSON object a line, each a segment.
    JsonLines,
}

impl Format {
    /// The content decides where it can, and otherwise the extension.
    pub(super) fn recognise(name: &str, start: &[u8]) -> Result<Self> {
        if Form::of(start).is_some() {
            return Ok(Self::HdUnload);
        }
        // Byte order marks, and the zeros of UTF-16, are passed over with the white space.
        let mut text = start.iter().filter(|byte| !b"\0\xEF\xBB\xBF\xFE\xFF \t\r\n".contains(byte));
        if let (Some(b'{'), Some(b'"')) = (text.next(), text.next()) {
            return Ok(Self::JsonLines);
        }
        match Self::of_extension(Path::new(name)) {
            Some(format) => format,
            _ if start.is_empty() => Err(Error::input(name, "the file is empty")),
            _ if start.starts_with(b"\x1F\x8B") || start.starts_with(b"PK\x03\x04") => {
                Err(Error::input(name, "the file is compressed; unpack it first"))
            }
            _ => Err(Error::input(
                name,
                "it starts neither as an HD unload nor as JSON Lines; name its format",
            )),
        }
    }

    /// What a file's extension says, which may be a format that is refused.
    pub(crate) fn of_extension(path: &Path) -> Option<Result<Self>> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "jsonl" | "ndjson" | "json" => Some(Ok(Self::JsonLines)),
            "hd" | "unload" => Some(Ok(Self::HdUnload)),
            "csv" | "tsv" => Some("csv".parse()),
            _ => None,
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "hd" => Ok(Self::HdUnload),
            "jsonl" => Ok(Self::JsonLines),
            name @ ("csv" | "fixed" | "rdw") => Err(Error::unsupported(format!(
                "this release cannot load or unload the {name} format; it has hd and jsonl"
            ))),
            _ => Err(Error::invalid(format!(
                "there is no format {}; the formats are hd and jsonl",
                shown(name)
            ))),
        }
    }
}
