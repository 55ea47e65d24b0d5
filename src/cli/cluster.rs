//! `cluster …`

use std::{io::Read, path::Path, sync::Arc};

use anyhow::{Result, ensure};
use serde_json::json;
use url::Url;

use super::{Shared, output};
use crate::{
    app::App,
    base::{clock, os::files, text},
    directory::{
        Directory,
        cluster::{Address, NodeStatus},
        slapd::{RestartGuard, Slapd},
    },
    ops::cluster::{self, Invitation},
    services::audit::Actor,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// On a member: print an invitation, which lets one node join within a day
    Invite {
        /// Where other nodes will reach this node's directory; needed the first time
        #[arg(long, value_name = "HOST:PORT")]
        address: Option<Address>,
    },
    /// On a new machine: join with an invitation, and copy the directory and the keys
    Join {
        /// A file that holds the invitation, or - for standard input
        invitation: String,
        /// Where other nodes will reach this node's directory
        #[arg(long, value_name = "HOST:PORT")]
        address: Address,
        /// Ask the member at this URL, instead of at the public URL
        #[arg(long, value_name = "URL")]
        via: Option<Url>,
    },
    /// Show each node's reachability and replication lag; fails if there is no majority
    Status,
    /// Remove nodes: revoke their certificates and start a key rollover
    Remove {
        /// Their addresses, as `cluster status` shows them
        #[arg(required = true, value_name = "HOST:PORT")]
        nodes: Vec<Address>,
        /// Declare that they are gone for good, so that those left can go on without a majority
        #[arg(long)]
        lost: bool,
    },
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (output, actor, now) = (shared.output(), Actor::command_line(), clock::now());
    match command {
        Command::Invite { address } => {
            let (app, restart_guard) = app_with_restart_guard(shared).await?;
            let invitation = cluster::invite(&app.core, restart_guard, &actor, address, now)
                .await?
                .to_text()?;
            output::note("Keep this secret: whoever joins with it gets every account and key.");
            output.print(&json!({ "invitation": invitation }), [invitation.clone()])
        }
        Command::Join {
            invitation,
            address,
            via,
        } => {
            let invitation = Invitation::parse(&read(&invitation)?)?;
            let config = cluster::settings_for(&invitation, &shared.config)?;
            cluster::join(&config, &invitation, address, via, now).await?;
            let advice = format!(
                "joined; check [http] and [mail] in {}, then start the service",
                config.path.display()
            );
            output.print(&json!({ "config": config.path }), [advice])
        }
        Command::Status => {
            let status = cluster::status(&Directory::new(&shared.config()?)?).await?;
            if output.json {
                output.print(&status, [])?;
            } else if status.nodes.is_empty() {
                output.print(&status, ["this node is in no cluster".to_owned()])?;
            } else {
                output.table(&status.nodes, ["node", "state", "lag", "notes"], row)?;
            }
            ensure!(
                status.accepts_changes,
                "this node cannot reach a majority, so it refuses account changes"
            );
            Ok(())
        }
        Command::Remove { nodes, lost } => {
            let (app, restart_guard) = app_with_restart_guard(shared).await?;
            cluster::remove(&app.core, restart_guard, &actor, &nodes, lost, now).await?;
            let advice = "New keys are published. A former member holds the old ones until you switch and retire them; see `keys list`.";
            output.print(
                &json!({ "removed": nodes }),
                nodes
                    .iter()
                    .map(|node| format!("removed {node}"))
                    .chain([advice.into()]),
            )
        }
    }
}

async fn app_with_restart_guard(shared: &Shared) -> Result<(Arc<App>, RestartGuard)> {
    let restart_guard = Slapd::new(&shared.config()?).defer_restarts().await?;
    Ok((shared.app().await?, restart_guard))
}

fn read(source: &str) -> Result<String> {
    if source != "-" {
        return files::read_text(Path::new(source));
    }
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    text::decode(&bytes)
}

fn row(node: &NodeStatus) -> [String; 4] {
    let (state, at_least) = match (node.is_reachable, node.is_current) {
        (false, _) => ("unreachable", ""),
        (true, false) => ("behind", "over "),
        (true, true) => ("current", ""),
    };
    let flags = [
        (node.is_local, "this node"),
        (node.is_preferred, "takes changes"),
        (node.is_joining, "joining"),
    ];
    let notes: Vec<&str> = flags
        .iter()
        .filter(|(is_set, _)| *is_set)
        .map(|(_, note)| *note)
        .chain(node.problem.as_deref())
        .collect();
    [
        node.address.clone(),
        state.into(),
        node.lag_ms
            .map_or("-".into(), |lag| format!("{at_least}{lag} ms")),
        notes.join(", "),
    ]
}
