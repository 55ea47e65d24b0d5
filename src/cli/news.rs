//! `news …`

use std::io::{self, Write};

use anyhow::Result;

use super::Shared;
use crate::{base::clock, lifecycle::self_service::news, services::audit::Actor};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write who has asked for community news to standard output, as CSV
    Export,
}

pub async fn run(shared: &Shared, Command::Export: Command) -> Result<()> {
    let (app, output) = (shared.app().await?, shared.output());
    let subscribers = news::export(&app.core, &Actor::command_line(), clock::now()).await?;
    if output.json {
        return output.print(&subscribers, []);
    }
    Ok(io::stdout().write_all(&news::to_csv(&subscribers)?)?)
}
