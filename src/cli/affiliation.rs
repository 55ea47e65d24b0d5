//! `affiliation …`

use std::{fs::File, path::PathBuf};

use anyhow::{Context, Result};
use encoding_rs::Encoding;

use super::{Shared, output};
use crate::{
    affiliations::{self, import},
    base::clock,
    services::audit::Actor,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add and update organisations from ROR's JSON or CSV dump, or from a spreadsheet's CSV
    Import {
        file: PathBuf,
        /// The code page of a file that is neither UTF-8 nor UTF-16 [default: windows-1252]
        #[arg(long, value_name = "NAME", value_parser = encoding)]
        encoding: Option<&'static Encoding>,
    },
    /// List the organisations that match best
    Search {
        /// Words or their beginnings, an acronym, or an ID
        #[arg(required = true)]
        text: Vec<String>,
    },
}

fn encoding(name: &str) -> Result<&'static Encoding> {
    let find = |name: &str| Encoding::for_label_no_replacement(name.as_bytes());
    find(name)
        .or_else(|| find(&name.replace('-', "")))
        .context("unknown encoding; try windows-1252, windows-1250, latin1 or macintosh")
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let app = shared.app().await?;
    match command {
        Command::Import { file, encoding } => {
            let read = || import::read(File::open(&file)?, encoding);
            let import::Contents { rows, notice } =
                read().with_context(|| format!("nothing was imported from {}", file.display()))?;
            output::note(&notice.unwrap_or_default());
            let counts = import::write(&app.core, &Actor::command_line(), rows, clock::now()).await;
            let counts =
                counts.context("the import stopped part-way; run it again to complete it")?;
            shared.output().fields(&counts)
        }
        Command::Search { text } => {
            let found = affiliations::search(&app.core, &text.join(" ")).await?;
            shared
                .output()
                .table(&found, ["id", "name", "place"], |entry| {
                    [entry.id.clone(), entry.name.clone(), entry.place()]
                })
        }
    }
}
