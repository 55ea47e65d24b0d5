//! `dataverse …`

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::Shared;
use crate::{
    base::{clock, secret::Secret},
    directory::OnDamage,
    provisioning::dataverse::target::{self, Changes, Target},
    services::audit::Actor,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a Dataverse server
    #[command(
        mut_arg("url", |it| it.required(true)),
        mut_arg("api_token_file", |it| it.required(true)),
        mut_arg("unblock_key_file", |it| it.required(true)),
    )]
    Add {
        name: String,
        #[command(flatten)]
        options: Options,
    },
    /// List the servers
    List,
    /// Show a server's settings
    Show { name: String },
    /// Change a server's settings, and provision its groups again
    Edit {
        name: String,
        #[command(flatten)]
        options: Options,
    },
    /// Delete a server that has no groups
    Remove {
        name: String,
        /// Delete its groups here too, and leave them as they are in Dataverse
        #[arg(long)]
        abandon_groups: bool,
    },
}

#[derive(clap::Args)]
pub struct Options {
    /// The server's address, without /api
    #[arg(long)]
    url: Option<String>,
    /// A file that holds the API token of a superuser
    #[arg(long, value_name = "FILE")]
    api_token_file: Option<PathBuf>,
    /// A file that holds the server's :BlockedApiKey
    #[arg(long, value_name = "FILE")]
    unblock_key_file: Option<PathBuf>,
    /// The authenticationProviderId of new users [default: shib]
    #[arg(long, value_name = "ID")]
    provider: Option<String>,
    /// Says which server a DOI leads to [default: https://doi.org]
    #[arg(long, value_name = "URL")]
    doi_resolver: Option<String>,
    /// Take every DOI to be this server's, as for a test server
    #[arg(long, conflicts_with = "doi_resolver")]
    skip_doi_resolver: bool,
}

impl Options {
    fn read(self) -> Result<Changes> {
        let read = |file: Option<PathBuf>| file.map(|file| Secret::read(&file)).transpose();
        Ok(Changes {
            url: self.url,
            provider: self.provider,
            doi_resolver: self
                .doi_resolver
                .or(self.skip_doi_resolver.then(String::new)),
            api_token: read(self.api_token_file)?,
            unblock_key: read(self.unblock_key_file)?,
        })
    }
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (app, out) = (shared.app().await?, shared.output());
    let (core, actor, now) = (&app.core, Actor::command_line(), clock::now());
    match command {
        Command::Add { name, options } => {
            out.fields(&target::add(core, &actor, &name, &options.read()?, now).await?)
        }
        Command::List => out.table(
            &target::list(core, OnDamage::Skip).await?,
            ["name", "url"],
            |it| [it.name.clone(), it.url.to_string()],
        ),
        Command::Show { name } => out.fields(&Target::named(core, &name).await?.settings),
        Command::Edit { name, options } => {
            out.fields(&target::edit(core, &actor, &name, &options.read()?, now).await?)
        }
        Command::Remove {
            name,
            abandon_groups,
        } => {
            target::remove(core, &actor, &name, abandon_groups, now).await?;
            out.fields(&json!({ "removed": name }))
        }
    }
}
