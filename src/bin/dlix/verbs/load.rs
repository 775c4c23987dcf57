//! `dlix load`.

use std::io;
use std::path::PathBuf;

use dlix::{Format, LoadReport};

use crate::failure::{Failure, Result};
use crate::inputs::{STANDARD_INPUT, StoreArgs, is_standard_input};
use crate::print::{self, counted, progress};

/// Load a database from an HD unload or JSON Lines, all or nothing, and build its indexes
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  dlix load school SCHOOL school.unload
  gzip -dc courses.jsonl.gz | dlix load school SCHOOL -

What the database holds already stays, and the file is merged with it.

JSON Lines has a segment on each line, and each dependent after its parent:
  {"segment":"COURSE","fields":{"CODE":"MA101","TITLE":"Linear algebra"}}
  {"segment":"ROOM","hex":"d49695c881939340404040"}"#)]
pub struct Args {
    #[command(flatten)]
    store: StoreArgs,
    /// The database's name
    dbd: String,
    /// The data; - is standard input
    file: PathBuf,
    /// hd or jsonl [default: recognised from the content]
    #[arg(long, value_parser = ["hd", "jsonl", "csv", "fixed", "rdw"])]
    #[arg(ignore_case = true, hide_possible_values = true)]
    format: Option<String>,
    #[arg(long, value_name = "NAME", hide = true)]
    segment: Option<String>,
    #[arg(long, value_name = "NAME", hide = true)]
    from_encoding: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    let format: Option<Format> = args.format.map(|name| name.to_lowercase().parse()).transpose()?;
    for (flag, value) in [("--segment", args.segment), ("--from-encoding", args.from_encoding)] {
        if value.is_some() {
            return Err(Failure::unsupported(flag));
        }
    }
    let store = args.store.open_to_write()?;
    let mut load = store.load(store.database(&args.dbd)?).progress(progress::bar());
    if let Some(format) = format {
        load = load.format(format);
    }
    let report = if is_standard_input(&args.file) {
        load.reader(STANDARD_INPUT, io::stdin())?
    } else {
        load.file(&args.file)?
    };
    confirm(&report);
    Ok(())
}

fn confirm(report: &LoadReport) {
    for (verb, one, many, counts) in [
        ("Loaded", "segment", "segments", &report.segments),
        ("Built", "index entry", "index entries", &report.entries),
    ] {
        let total = counted(counts.iter().map(|(_, count)| count).sum(), one, many);
        let parts: Vec<_> = counts.iter().map(|(name, count)| format!("{count} {name}")).collect();
        if !parts.is_empty() {
            print::done(&format!("{verb} {total}: {}", parts.join(", ")));
        }
    }
}
