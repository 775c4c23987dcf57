//! The arguments that several verbs share: a store, and decks.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dlix::schema::Decks;
use dlix::{OpenOptions, Store};

use crate::exits::{self, ExitArg};
use crate::failure::{Failure, Result};

/// What messages call the file `-`.
pub const STANDARD_INPUT: &str = "standard input";

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file or standard input, with its name for messages.
pub fn open(path: &Path) -> Result<(String, Box<dyn Read>)> {
    if is_standard_input(path) {
        return Ok((STANDARD_INPUT.to_owned(), Box::new(io::stdin())));
    }
    let name = path.display().to_string();
    match File::open(path) {
        Ok(file) => Ok((name, Box::new(file))),
        Err(error) => Err(Failure::Refused(format!("cannot read {name}: {error}"))),
    }
}

#[derive(clap::Args)]
pub struct StoreArgs {
    /// The store's folder
    #[arg(value_name = "STORE")]
    path: PathBuf,
    /// Use the function NAME of a shared library as the index exit NAME (EXTRTN=); repeatable
    #[arg(long, value_name = "NAME=LIBRARY")]
    exit: Vec<ExitArg>,
}

impl StoreArgs {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The options that every verb opens the store with.
    pub fn options(&self) -> Result<OpenOptions> {
        exits::register(Store::options(), &self.exit)
    }

    pub fn open_to_read(&self) -> Result<Store> {
        self.open(true)
    }

    pub fn open_to_write(&self) -> Result<Store> {
        self.open(false)
    }

    fn open(&self, read_only: bool) -> Result<Store> {
        Ok(self.options()?.read_only(read_only).open(self.path())?)
    }
}

#[derive(clap::Args)]
pub struct DeckArgs {
    /// Files of DBD or PSB source, in any order; - is standard input
    #[arg(value_name = "DECK", required = true)]
    paths: Vec<PathBuf>,
}

impl DeckArgs {
    pub fn read(&self) -> Result<Decks> {
        let mut decks = Decks::new();
        for path in &self.paths {
            if is_standard_input(path) {
                decks.add_reader(STANDARD_INPUT, io::stdin().lock())?;
            } else {
                decks.add_file(path)?;
            }
        }
        Ok(decks)
    }
}
