//! `group …`

use anyhow::Result;
use serde_json::json;

use super::Shared;
use crate::{
    clock,
    connectors::{
        Manager,
        dataverse::{group::Group, report},
    },
    directory::Record,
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
    let (centre, out) = (shared.centre().await?, shared.output());
    let manager = Manager::command_line(&centre, clock::now());
    let find = async |typed: &str| Group::find(&centre, typed).await;
    match command {
        Command::Add { name, dataverse } => {
            let group = manager.add_group(&name, dataverse.as_deref()).await?;
            out.fields(&report::group(&centre, &group.id()).await?)
        }
        Command::List => {
            let headings = ["name", "dataverse", "members", "conflicts", "status"];
            out.table(&report::groups(&centre).await?, headings, |it| {
                [
                    it.name.clone(),
                    it.target.clone(),
                    it.members.to_string(),
                    it.conflicts.to_string(),
                    state(it.status, &it.reason),
                ]
            })
        }
        Command::Show { group } => out.fields(&report::group(&centre, &group).await?),
        Command::Members { group } => {
            let members = report::members(&centre, &find(&group).await?.id()).await?;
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
            out.fields(&json!({ "invited": manager.invite(&find(&group).await?, &names).await? }))
        }
        Command::Expel { group, account } => {
            manager.expel(&find(&group).await?, &account).await?;
            out.fields(&json!({ "expelled": account }))
        }
        Command::Reprovision { group } => {
            manager.reprovision(&find(&group).await?).await?;
            out.fields(&json!({ "queued": group }))
        }
        Command::Remove { group } => {
            manager.remove_group(&find(&group).await?).await?;
            out.fields(&json!({ "closing": group }))
        }
    }
}
