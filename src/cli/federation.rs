//! `federation …`

use anyhow::Result;

use super::Shared;

#[derive(clap::Subcommand)]
pub enum Command {}

pub async fn run(_shared: &Shared, command: Command) -> Result<()> {
    match command {}
}
