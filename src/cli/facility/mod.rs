//! `facility …`

mod add;
mod options;

use anyhow::Result;
use clap::builder::BoolishValueParser;

use self::options::Options;
use super::{Shared, output};
use crate::{
    base::{clock, failure::Failure},
    parties::manage::{self, Changes, Summary, feed, preview::Preview},
    services::audit::Actor,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add or update the service providers of a metadata file or URL, or one that has no metadata
    Add(Box<add::Add>),
    /// List the facilities
    List,
    /// Show a facility's settings, and warnings about its metadata
    Show(Named),
    /// Change a facility's settings. An empty value clears a text or URL
    Edit {
        #[command(flatten)]
        facility: Named,
        /// Whether it is treated as the old Umbrella did
        #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new())]
        legacy: Option<bool>,
        #[command(flatten)]
        options: Box<Options>,
    },
    /// Let people sign in to a facility
    Enable(Named),
    /// Stop people from signing in to a facility
    Disable(Named),
    /// Fetch the metadata of a facility that was added by URL now
    Refresh(Named),
    /// Show what an account would release to a service provider. Nothing is recorded
    Preview {
        #[command(flatten)]
        facility: Named,
        /// A username, mail address or EAAHash
        account: String,
    },
    /// Delete a facility
    Remove(Named),
}

#[derive(clap::Args)]
pub struct Named {
    /// The entityID in its metadata
    entity_id: String,
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (app, output, now) = (shared.app().await?, shared.output(), clock::now());
    let (parties, actor) = (&app.parties, Actor::command_line());
    if !matches!(command, Command::Add(_)) {
        parties.registry.refresh_folder(&app.core.config, now)?;
    }
    let edit = async |Named { entity_id }, changes| {
        output.fields(&manage::edit(parties, &entity_id, &changes, &actor, now).await?)
    };
    let switch = |enabled| Changes {
        enabled: Some(enabled),
        ..Changes::default()
    };
    match command {
        Command::Add(add) => add.run(parties, &output, now).await,
        Command::List => {
            let facilities = manage::list(parties, now).await?;
            output.table(&facilities, ["entityID", "state", "release", "name"], row)?;
            for facility in facilities
                .iter()
                .filter(|it| it.settings.enabled && it.needs_attention)
            {
                let warning = facility.warnings.first().map_or("", String::as_str);
                output::note(&format!("warning {}: {warning}", facility.entity_id));
            }
            Ok(())
        }
        Command::Show(Named { entity_id }) => {
            output.fields(&manage::show(parties, &entity_id, now).await?)
        }
        Command::Edit {
            facility,
            legacy,
            options,
        } => edit(facility, options.into_changes(legacy)).await,
        Command::Enable(facility) => edit(facility, switch(true)).await,
        Command::Disable(facility) => edit(facility, switch(false)).await,
        Command::Refresh(Named { entity_id }) => {
            feed::refresh_now(parties, &entity_id, &actor, now).await?;
            output.fields(&manage::show(parties, &entity_id, now).await?)
        }
        Command::Preview { facility, account } => {
            let preview = manage::preview::release(parties, &facility.entity_id, &account, now);
            let preview = preview.await?.map_err(Failure::Fields)?;
            output.print(&preview, released(&preview))
        }
        Command::Remove(Named { entity_id }) => {
            manage::remove(parties, &entity_id, &actor, now).await?;
            output.print(
                &serde_json::json!({ "removed": entity_id }),
                [format!("removed {entity_id}")],
            )
        }
    }
}

fn row(facility: &Summary) -> [String; 4] {
    let state = match (facility.in_folder, facility.settings.enabled) {
        (true, _) => "in folder",
        (false, true) => "enabled",
        (false, false) => "disabled",
    };
    [
        &facility.entity_id,
        state,
        &facility.settings.release,
        &facility.name,
    ]
    .map(str::to_owned)
}

fn released(preview: &Preview) -> Vec<String> {
    let values = preview.attributes.iter().flat_map(|attribute| {
        attribute
            .values
            .iter()
            .map(|value| format!("{}: {value}", attribute.friendly_name))
    });
    let obstacle = preview
        .obstacle
        .map(|words| format!("{words} As things stand, none of this is sent."));
    let heading = format!(
        "{} to {}, by the profile {}",
        preview.username, preview.facility, preview.release
    );
    let name_id = &preview.name_id;
    let name_id =
        (name_id.value.iter()).map(|value| format!("NameID ({}): {value}", name_id.kind.as_str()));
    [heading]
        .into_iter()
        .chain(name_id)
        .chain(values)
        .chain(preview.warning.clone())
        .chain(obstacle)
        .collect()
}
