//! `directory …`

use anyhow::{Result, ensure};

use super::Shared;
use crate::directory::slapd::Slapd;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run our own slapd in the foreground, setting it up first if need be
    Run,
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    match command {
        Command::Run => {
            let config = shared.config()?;
            ensure!(
                config.directory.url.is_none(),
                "the settings name an existing server in directory.url"
            );
            match Slapd::new(&config).exec()? {}
        }
    }
}
