//! `--exit NAME=LIBRARY`.

use std::path::PathBuf;
use std::str::FromStr;

use dlix::OpenOptions;

use crate::failure::{Failure, Result};

#[derive(Clone)]
pub struct ExitArg {
    name: String,
    library: PathBuf,
}

impl FromStr for ExitArg {
    type Err = &'static str;

    fn from_str(value: &str) -> std::result::Result<Self, Self::Err> {
        match value.split_once('=') {
            Some((name, library)) if !name.is_empty() && !library.is_empty() => {
                Ok(Self { name: name.to_owned(), library: library.into() })
            }
            _ => Err("expected NAME=LIBRARY, such as BIGONLY=exits.so"),
        }
    }
}

#[allow(unsafe_code)]
pub fn register(mut options: OpenOptions, exits: &[ExitArg]) -> Result<OpenOptions> {
    for (at, ExitArg { name, library }) in exits.iter().enumerate() {
        let rival = |it: &&ExitArg| it.name.eq_ignore_ascii_case(name) && it.library != *library;
        if let Some(other) = exits[..at].iter().find(rival) {
            return Err(Failure::Refused(format!(
                "--exit gives two libraries for {name}, {} and {}; give one",
                other.library.display(),
                library.display()
            )));
        }
        // SAFETY: the user who runs this process named the library as an exit, and so vouches for
        // it as for any program they run. Nothing in a store or a deck makes dlix load code.
        options = unsafe { options.exit_library(name, library) }
            .map_err(|error| Failure::Refused(error.to_string()))?;
    }
    Ok(options)
}
