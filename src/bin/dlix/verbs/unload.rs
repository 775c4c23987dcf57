//! `dlix unload`.

use std::io;
use std::path::PathBuf;

use dlix::{ErrorKind, Format};

use crate::failure::{Failure, Result};
use crate::inputs::{StoreArgs, is_standard_input};
use crate::print::{counted, messages, progress};

/// Write a database's segments to a file that loads back to the same bytes
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  dlix unload school SCHOOL school.unload
  dlix unload school SCHOOL - | gzip > school.jsonl.gz

The file appears whole or not at all, and replaces one of that name. A JSON line has "hex" beside
"fields" where the fields alone would not give the same bytes. An HD unload needs an EBCDIC store.
Indexes are not written: a load builds them afresh, without their user data."#)]
pub struct Args {
    #[command(flatten)]
    store: StoreArgs,
    /// The database's name
    dbd: String,
    /// The file to write; - is standard output
    file: PathBuf,
    /// hd or jsonl [default: by the extension, .hd, .unload or .jsonl; jsonl on standard output]
    #[arg(long, value_parser = ["hd", "jsonl", "csv", "fixed", "rdw"])]
    #[arg(ignore_case = true, hide_possible_values = true)]
    format: Option<String>,
    #[arg(long, value_name = "NAME", hide = true)]
    segment: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    let format: Option<Format> = args.format.map(|name| name.parse()).transpose()?;
    if args.segment.is_some() {
        return Err(Failure::unsupported("--segment"));
    }
    let store = args.store.open_to_read()?;
    let snapshot = store.snapshot();
    let mut unload = store.unload(&snapshot, store.database(&args.dbd)?).progress(progress::bar());
    if let Some(format) = format {
        unload = unload.format(format);
    }
    if is_standard_input(&args.file) {
        return unload.writer("standard output", io::stdout().lock()).map(drop).map_err(failure);
    }
    let counts = unload.file(&args.file).map_err(failure)?.segments;
    let total = counted(counts.iter().map(|(_, count)| count).sum(), "segment", "segments");
    let parts: Vec<_> = counts.iter().map(|(name, count)| format!("{count} {name}")).collect();
    // Not to standard output, which the file may be under another name.
    messages::note(&format!("Unloaded {total}: {}", parts.join(", ")));
    Ok(())
}

fn failure(error: dlix::Error) -> Failure {
    match error.kind() {
        ErrorKind::Io { source, .. } if source.kind() == io::ErrorKind::BrokenPipe => {
            Failure::Output(source.kind().into())
        }
        _ => error.into(),
    }
}
