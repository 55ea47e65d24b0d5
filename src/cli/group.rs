//! `group …`

use anyhow::Result;
use serde_json::json;

use super::Shared;
use crate::{
    base::clock,
    directory::Record,
    provisioning::dataverse::{
        group::{self, Group},
        membership, report,
    },
    services::audit::Actor,
};

/// A GROUP is a group's name, or its DOI.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a group, and have it created in Dataverse
    Add {
        /// Such as Sample-doi:10.5072/FK2/ABCDEF
        name: String,
        /// The name of its server [default: the only one, or the one that the DOI leads to]
        #[arg(long, value_name = "NAME")]
        dataverse: Option<String>,
    },
    /// List the groups, with what waits and why
    List,
    /// Show how a group stands
    Show { group: String },
    /// List a group's members, with the status of each
    Members { group: String },
    /// Invite people by mail. Nothing is sent to Dataverse until they accept.
    Invite {
        group: String,
        /// Usernames or mail addresses
        #[arg(required = true)]
        accounts: Vec<String>,
    },
    /// End a membership, or withdraw an invitation
    Expel { group: String, account: String },
    /// Compare a group with Dataverse now, and try its conflicts again
    Reprovision { group: String },
    /// Delete a group, here and in Dataverse
    Remove { group: String },
}

fn state(status: &str, reason: &Option<String>) -> String {
    match reason {
        Some(reason) => format!("{status}: {reason}"),
        None => status.to_owned(),
    }
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (app, out) = (shared.app().await?, shared.output());
    let (core, actor, now) = (&app.core, Actor::command_line(), clock::now());
    let find = async |typed: &str| Group::find(core, typed).await;
    match command {
        Command::Add { name, dataverse } => {
            let group = group::add(core, &actor, &name, dataverse.as_deref(), now).await?;
            out.fields(&report::group(core, &group.id()).await?)
        }
        Command::List => {
            let headings = ["name", "dataverse", "members", "conflicts", "status"];
            out.table(&report::groups(core).await?, headings, |it| {
                [
                    it.name.clone(),
                    it.target.clone(),
                    it.members.to_string(),
                    it.conflicts.to_string(),
                    state(it.status, &it.reason),
                ]
            })
        }
        Command::Show { group } => out.fields(&report::group(core, &group).await?),
        Command::Members { group } => {
            let members = report::members(core, &find(&group).await?.id()).await?;
            out.table(&members, ["username", "in dataverse", "status"], |it| {
                [
                    it.username.clone(),
                    it.identifier.clone().unwrap_or_default(),
                    state(it.status.name(), &it.reason),
                ]
            })
        }
        Command::Invite { group, accounts } => {
            let names: Vec<_> = accounts.iter().map(String::as_str).collect();
            out.fields(&json!({ "invited": membership::invite(&app.provisioning, &actor, &find(&group).await?, &names, now).await? }))
        }
        Command::Expel { group, account } => {
            membership::expel(core, &actor, &find(&group).await?, &account, now).await?;
            out.fields(&json!({ "expelled": account }))
        }
        Command::Reprovision { group } => {
            group::reprovision(core, &actor, &find(&group).await?, now).await?;
            out.fields(&json!({ "queued": group }))
        }
        Command::Remove { group } => {
            group::remove(core, &actor, &find(&group).await?, now).await?;
            out.fields(&json!({ "closing": group }))
        }
    }
}
