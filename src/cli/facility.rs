//! `facility …`

use std::{fs::File, path::PathBuf};

use anyhow::{Context, Result};

use super::{Shared, output};
use crate::{
    clock,
    config::Period,
    federation::{
        Admit,
        manage::{self, Changes, Report},
    },
    saml::Encryption,
};

const LEGACY_WARNING: &str = "warning: legacy facilities all get the same EAAKey, so each can answer for the others, and they get EAAHash as their NameID";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add the usable service providers of a metadata file, or update them
    Add {
        /// One entity, or an aggregate
        file: PathBuf,
        /// Give it the stored EAAKey, and EAAHash as persistent NameID, as the old Umbrella did
        #[arg(long)]
        legacy: bool,
        #[command(flatten)]
        options: Options,
    },
    /// List the facilities in the directory
    List,
    /// Show a facility's settings, and warnings about its metadata
    Show(Named),
    /// Change a facility's settings
    Edit {
        #[command(flatten)]
        facility: Named,
        /// Whether it is treated as the old Umbrella did
        #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        legacy: Option<bool>,
        #[command(flatten)]
        options: Options,
    },
    /// Let people sign in to a facility
    Enable(Named),
    /// Stop people from signing in to a facility
    Disable(Named),
    /// Delete a facility
    Remove(Named),
}

#[derive(clap::Args)]
pub struct Named {
    /// The entityID in its metadata
    entity_id: String,
}

#[derive(clap::Args)]
pub struct Options {
    /// The release profile: umbrella (the default) or pass
    #[arg(long, value_name = "PROFILE")]
    release: Option<String>,
    /// How assertions are encrypted: auto (the default), gcm, cbc or off
    #[arg(long, value_name = "MODE", value_parser = by_name::<Encryption>)]
    encryption: Option<Encryption>,
    /// Which accounts may sign in: any (the default), hard or verified-here
    #[arg(long, value_name = "WHICH", value_parser = by_name::<Admit>)]
    admit: Option<Admit>,
    /// Admit only accounts verified within this period, such as 365d; `any` lifts the limit
    #[arg(long, value_name = "PERIOD", value_parser = age_limit)]
    verified_within: Option<AgeLimit>,
}

type AgeLimit = Option<Period>;

fn age_limit(text: &str) -> Result<AgeLimit, String> {
    if text.eq_ignore_ascii_case("any") {
        Ok(None)
    } else {
        text.parse().map(Some)
    }
}

fn by_name<T: serde::de::DeserializeOwned>(name: &str) -> serde_json::Result<T> {
    serde_json::from_value(name.to_ascii_lowercase().into())
}

impl Options {
    fn into_changes(self, legacy: Option<bool>) -> Changes {
        if legacy == Some(true) {
            output::note(LEGACY_WARNING);
        }
        Changes {
            enabled: None,
            release: self.release,
            legacy,
            encryption: self.encryption,
            admit: self.admit,
            verified_within: self.verified_within,
        }
    }
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (centre, output, now) = (shared.centre().await?, shared.output(), clock::now());
    let edit = async |Named { entity_id }, changes| {
        output.fields(&manage::edit(&centre, &entity_id, &changes, now).await?)
    };
    match command {
        Command::Add {
            file,
            legacy,
            options,
        } => {
            let changes = Changes {
                enabled: Some(true),
                ..options.into_changes(legacy.then_some(true))
            };
            let metadata =
                File::open(&file).with_context(|| format!("cannot read {}", file.display()))?;
            let report = manage::add(&centre, metadata, &changes, now).await?;
            output.either(&report, describe(&report))?;
            anyhow::ensure!(
                report.added.len() + report.updated.len() > 0,
                "{} holds no usable service provider",
                file.display()
            );
            Ok(())
        }
        Command::List => output.table(
            &manage::list(&centre, now).await?,
            ["entityID", "state", "release", "name"],
            |facility| {
                let state = if facility.settings.enabled {
                    "enabled"
                } else {
                    "disabled"
                };
                [
                    &facility.entity_id,
                    state,
                    &facility.settings.release,
                    &facility.name,
                ]
                .map(str::to_owned)
            },
        ),
        Command::Show(Named { entity_id }) => {
            output.fields(&manage::show(&centre, &entity_id, now).await?)
        }
        Command::Edit {
            facility,
            legacy,
            options,
        } => edit(facility, options.into_changes(legacy)).await,
        Command::Enable(facility) => {
            edit(
                facility,
                Changes {
                    enabled: Some(true),
                    ..Changes::default()
                },
            )
            .await
        }
        Command::Disable(facility) => {
            edit(
                facility,
                Changes {
                    enabled: Some(false),
                    ..Changes::default()
                },
            )
            .await
        }
        Command::Remove(Named { entity_id }) => {
            manage::remove(&centre, &entity_id).await?;
            output.either(
                &serde_json::json!({ "removed": entity_id }),
                [format!("removed {entity_id}")],
            )
        }
    }
}

fn describe(
    Report {
        added,
        updated,
        skipped,
    }: &Report,
) -> Vec<String> {
    let mut lines = Vec::new();
    for (verb, facilities) in [("added", added), ("updated", updated)] {
        for facility in facilities {
            lines.push(format!("{verb} {}", facility.entity_id));
            lines.extend(
                facility
                    .warnings
                    .iter()
                    .map(|warning| format!("  warning: {warning}")),
            );
        }
    }
    lines.extend(
        skipped
            .iter()
            .map(|entity| format!("skipped {}: {}", entity.entity_id, entity.reason)),
    );
    lines.push(format!(
        "{} added, {} updated, {} skipped",
        added.len(),
        updated.len(),
        skipped.len()
    ));
    lines
}
