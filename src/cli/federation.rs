//! `federation …`

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::Shared;
use crate::{
    base::{cause, clock, config::Config},
    parties::interfederation::{self, Federation, Status},
};

const LOW_PRIORITY: i32 = 10;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Say what was loaded, skipped or refused, and why. Fails if a federation cannot be served
    Status {
        /// Only this federation
        name: Option<String>,
    },
    /// Fetch and verify the aggregates now. A running server does this by itself
    Refresh {
        /// Only this federation
        name: Option<String>,
        /// Accept an aggregate that is older than the kept copy
        #[arg(long, requires = "name")]
        allow_older: bool,
        /// Run at low priority, and log in place of printing. `serve` starts its child with this.
        #[arg(long, hide = true)]
        background: bool,
    },
    /// Say whether each federation offers a service provider, or why not
    Lookup { entity_id: String },
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let config = shared.config()?;
    match command {
        Command::Status { name } => {
            let statuses = print_statuses(shared, &chosen(&config, name)?)?;
            fail_with(
                statuses
                    .iter()
                    .filter_map(|it| Some((it.name.as_str(), it.problem.clone()?))),
            )
        }
        Command::Refresh {
            name,
            background: true,
            ..
        } => refresh_in_background(&chosen(&config, name)?).await,
        Command::Refresh {
            name, allow_older, ..
        } => {
            let federations = chosen(&config, name)?;
            let mut refusals = Vec::new();
            for federation in federations.iter().filter(|it| it.is_aggregate()) {
                let outcome =
                    interfederation::refresh(*federation, allow_older, clock::now()).await;
                refusals.extend(
                    outcome
                        .err()
                        .map(|error| (federation.name, cause::describe(&error))),
                );
            }
            print_statuses(shared, &federations)?;
            fail_with(refusals)
        }
        Command::Lookup { entity_id } => {
            let mut findings = Vec::new();
            for federation in Federation::all(&config) {
                findings.push(interfederation::look_up(federation, &entity_id, clock::now()).await);
            }
            shared
                .output()
                .table(&findings, ["federation", "finding"], |it| {
                    [
                        it.federation.clone(),
                        it.reason.clone().unwrap_or("usable".into()),
                    ]
                })?;
            ensure!(
                findings.iter().any(|it| it.usable),
                "no federation offers this service provider"
            );
            Ok(())
        }
    }
}

fn chosen(config: &Config, name: Option<String>) -> Result<Vec<Federation<'_>>> {
    match name {
        Some(name) => Ok(vec![Federation::named(config, &name)?]),
        None => Ok(Federation::all(config)),
    }
}

async fn refresh_in_background(federations: &[Federation<'_>]) -> Result<()> {
    // Refused only where the priority is lower already.
    let _ = rustix::process::setpriority_process(None, LOW_PRIORITY);
    for &federation in federations {
        let name = federation.name;
        match interfederation::refresh(federation, false, clock::now()).await {
            Ok(true) => tracing::info!(federation = name, "aggregate loaded"),
            Ok(false) => {}
            Err(error) => tracing::warn!(
                federation = name,
                cause = cause::describe(&error),
                "aggregate refused"
            ),
        }
    }
    Ok(())
}

fn fail_with<'a>(causes: impl IntoIterator<Item = (&'a str, String)>) -> Result<()> {
    let causes: Vec<_> = causes
        .into_iter()
        .map(|(name, cause)| format!("{name}: {cause}"))
        .collect();
    ensure!(causes.is_empty(), "{}", causes.join("\n"));
    Ok(())
}

fn print_statuses(shared: &Shared, federations: &[Federation]) -> Result<Vec<Status>> {
    let statuses: Vec<_> = federations
        .iter()
        .map(|it| interfederation::status(*it, clock::now()))
        .collect();
    let none = statuses
        .is_empty()
        .then(|| "The settings name no other federation.".to_owned());
    shared
        .output()
        .print(&statuses, statuses.iter().flat_map(lines).chain(none))?;
    Ok(statuses)
}

fn lines(status: &Status) -> Vec<String> {
    let mut reasons = BTreeMap::<&str, usize>::new();
    for skipped in &status.skipped {
        *reasons.entry(&skipped.reason).or_default() += 1;
    }
    let facts = [
        ("problem", status.problem.clone()),
        ("loaded", status.loaded.clone()),
        ("valid until", status.valid_until.clone()),
        ("last refresh", status.last_refresh.clone()),
        ("refused", status.refused.clone()),
        ("usable", status.usable.map(|count| count.to_string())),
    ];
    let skipped = reasons
        .iter()
        .map(|(reason, count)| ("skipped", Some(format!("{count}: {reason}"))));
    let facts = facts
        .into_iter()
        .chain(skipped)
        .filter_map(|(name, value)| Some(format!("  {name:14}{}", value?)));
    let heading = format!("{} ({}) {}", status.name, status.kind, status.url);
    [heading].into_iter().chain(facts).collect()
}
