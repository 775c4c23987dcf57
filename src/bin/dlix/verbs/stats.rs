//! `dlix stats`.

use std::io::{self, Write};

use dlix::Stats;
use indicatif::HumanBytes;
use serde::Serialize;

use crate::failure::Result;
use crate::inputs::StoreArgs;
use crate::print::table::{self, Align::Left, Align::Right};
use crate::print::{self, Output, json};

/// Count the segments of each database and the entries of each index
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dlix stats school --json")]
pub struct Args {
    #[command(flatten)]
    store: StoreArgs,
    /// Print a line of JSON for each database and index
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Line<'a> {
    Database {
        name: &'a str,
        #[serde(serialize_with = "json::object")]
        segments: &'a [(String, u64)],
        bytes: u64,
    },
    Index {
        name: &'a str,
        xdfld: &'a str,
        entries: u64,
        keys: u64,
        overflow_entries: u64,
        bytes: u64,
    },
}

pub fn run(args: Args) -> Result<()> {
    let stats = args.store.open_to_read()?.stats()?;
    let write = if args.json { write_json } else { write_tables };
    print::results(|out| Ok(write(out, &stats)?))
}

fn write_json(out: &mut Output, stats: &Stats) -> io::Result<()> {
    let databases = stats.databases.iter().map(|database| Line::Database {
        name: &database.name,
        segments: &database.segments,
        bytes: database.bytes,
    });
    let indexes = stats.indexes.iter().map(|index| Line::Index {
        name: &index.name,
        xdfld: &index.xdfld,
        entries: index.entries,
        keys: index.keys,
        overflow_entries: index.overflow_entries,
        bytes: index.bytes,
    });
    databases.chain(indexes).try_for_each(|line| json::line(out, &line))
}

fn write_tables(out: &mut Output, stats: &Stats) -> io::Result<()> {
    let size = |bytes| HumanBytes(bytes).to_string();
    let mut rows = vec![["DATABASE", "SEGMENTS", "SIZE"].map(String::from)];
    for database in &stats.databases {
        let total: u64 = database.segments.iter().map(|(_, count)| count).sum();
        rows.push([database.name.clone(), total.to_string(), size(database.bytes)]);
        for (name, count) in &database.segments {
            rows.push([format!("  {name}"), count.to_string(), String::new()]);
        }
    }
    table::write(out, "", &[Left, Right, Right], &rows)?;
    if stats.indexes.is_empty() {
        return Ok(());
    }

    let mut rows =
        vec![["INDEX", "XDFLD", "ENTRIES", "KEYS", "OVERFLOW", "SIZE"].map(String::from)];
    rows.extend(stats.indexes.iter().map(|index| {
        let [entries, keys, overflow] =
            [index.entries, index.keys, index.overflow_entries].map(|count| count.to_string());
        [index.name.clone(), index.xdfld.clone(), entries, keys, overflow, size(index.bytes)]
    }));
    writeln!(out)?;
    table::write(out, "", &[Left, Left, Right, Right, Right, Right], &rows)
}
