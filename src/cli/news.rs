//! `news …`

use std::io::{self, Write};

use anyhow::Result;

use super::Shared;
use crate::{accounts::self_service::news, audit::Actor, clock};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write who has asked for community news to standard output, as CSV
    Export,
}

pub async fn run(shared: &Shared, Command::Export: Command) -> Result<()> {
    let (centre, output) = (shared.centre().await?, shared.output());
    let subscribers = news::export(&centre, &Actor::command_line(), clock::now()).await?;
    if output.json {
        return output.either(&subscribers, []);
    }
    Ok(io::stdout().write_all(&news::to_csv(&subscribers)?)?)
}
