//! How text is stored as bytes. Conversion is exact in both directions, or it fails.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::code_pages::{self, CodePage};
use super::name;
use crate::{Error, Result};

/// The character set of a store's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Encoding {
    /// EBCDIC for the United States and Canada: the default for decks.
    Cp037,
    /// EBCDIC for Germany and Austria.
    Cp273,
    /// International EBCDIC.
    Cp500,
    /// The EBCDIC of z/OS UNIX.
    Cp1047,
    /// Cp037 with the euro sign.
    Cp1140,
    /// Cp273 with the euro sign.
    Cp1141,
    /// ISO 8859-1.
    Latin1,
    /// UTF-8: the default for the builder.
    #[serde(rename = "utf-8")]
    Utf8,
}

impl Encoding {
    /// Every encoding.
    pub const ALL: &[Self] = &[
        Self::Cp037,
        Self::Cp273,
        Self::Cp500,
        Self::Cp1047,
        Self::Cp1140,
        Self::Cp1141,
        Self::Latin1,
        Self::Utf8,
    ];

    /// The name, such as `cp037`. [`str::parse`] reads it, and spellings such as `IBM-037`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cp037 => "cp037",
            Self::Cp273 => "cp273",
            Self::Cp500 => "cp500",
            Self::Cp1047 => "cp1047",
            Self::Cp1140 => "cp1140",
            Self::Cp1141 => "cp1141",
            Self::Latin1 => "latin1",
            Self::Utf8 => "utf-8",
        }
    }

    /// Whether it is one of the EBCDIC code pages.
    pub fn is_ebcdic(self) -> bool {
        !matches!(self, Self::Latin1 | Self::Utf8)
    }

    /// The byte that pads text.
    pub fn blank(self) -> u8 {
        if self.is_ebcdic() { 0x40 } else { b' ' }
    }

    /// The byte of the digit `0`. The other digits follow it.
    pub(crate) fn zero(self) -> u8 {
        if self.is_ebcdic() { 0xF0 } else { b'0' }
    }

    /// The bytes of `text`. A character that the code page lacks is an error.
    pub fn encode(self, text: &str) -> Result<Vec<u8>> {
        let mut bytes = vec![0; text.len()];
        let length = self.encode_into(text, &mut bytes).map_err(Error::invalid)?;
        bytes.truncate(length);
        Ok(bytes)
    }

    /// The text in `bytes`, or `None` if they are not valid, which only UTF-8 can find.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        match self.page() {
            Some(page) => Some(bytes.iter().map(|&byte| page.character(byte)).collect()),
            None => str::from_utf8(bytes).ok().map(str::to_owned),
        }
    }

    /// Writes as much of `text` as fits, and returns the length of all of it.
    pub(super) fn encode_into(self, text: &str, out: &mut [u8]) -> Result<usize, String> {
        let Some(page) = self.page() else {
            let length = text.len().min(out.len());
            out[..length].copy_from_slice(&text.as_bytes()[..length]);
            return Ok(text.len());
        };
        let mut length = 0;
        for character in text.chars() {
            let byte = page.byte(character).ok_or_else(|| {
                format!("{self} has no character {character:?} (U+{:04X})", u32::from(character))
            })?;
            if let Some(place) = out.get_mut(length) {
                *place = byte;
            }
            length += 1;
        }
        Ok(length)
    }

    fn page(self) -> Option<&'static CodePage> {
        Some(match self {
            Self::Cp037 => &code_pages::CP037,
            Self::Cp273 => &code_pages::CP273,
            Self::Cp500 => &code_pages::CP500,
            Self::Cp1047 => &code_pages::CP1047,
            Self::Cp1140 => &code_pages::CP1140,
            Self::Cp1141 => &code_pages::CP1141,
            Self::Latin1 => &code_pages::LATIN1,
            Self::Utf8 => return None,
        })
    }
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plain = text.trim().to_ascii_lowercase().replace(['-', '_'], "");
        let number = plain.trim_start_matches("cp").trim_start_matches("ibm");
        Ok(match number.trim_start_matches('0') {
            "37" => Self::Cp037,
            "273" => Self::Cp273,
            "500" => Self::Cp500,
            "1047" => Self::Cp1047,
            "1140" => Self::Cp1140,
            "1141" => Self::Cp1141,
            "latin1" | "iso88591" | "819" => Self::Latin1,
            "utf8" | "1208" => Self::Utf8,
            _ => {
                let names: Vec<_> = Self::ALL.iter().map(|encoding| encoding.name()).collect();
                let (text, names) = (name::shown(text), names.join(", "));
                return Err(Error::unsupported(format!(
                    "dlix has no encoding {text}; it has {names}"
                )));
            }
        })
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
