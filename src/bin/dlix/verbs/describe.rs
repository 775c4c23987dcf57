//! `dlix describe`.

use crate::failure::Result;
use crate::inputs::StoreArgs;
use crate::print::{self, definitions, drawing};

/// Draw a store's hierarchies with their fields and indexes, and its PSBs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dlix describe school")]
pub struct Args {
    #[command(flatten)]
    store: StoreArgs,
    /// Print a line of JSON for each DBD and PSB
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let store = args.store.open_to_read()?;
    let schema = store.schema();
    print::results(|out| {
        if args.json {
            return definitions::write_json(out, schema.dbds(), schema.psbs());
        }
        Ok(drawing::write(out, schema)?)
    })
}
