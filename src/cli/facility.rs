//! `facility …`

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::BoolishValueParser;

use super::{Shared, metadata, output};
use crate::{
    base::{clock, failure::Failure},
    parties::{
        Admit,
        manage::{self, Changes, Offer, Report, Summary, feed, preview::Preview},
    },
    saml::Encryption,
    services::audit::Actor,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add the usable service providers of a metadata file or URL, or update them
    Add {
        /// One entity, or an aggregate. A URL is fetched again every hour
        #[arg(value_name = "FILE_OR_URL")]
        source: PathBuf,
        /// The certificate that must have signed the metadata. An http:// URL needs one
        #[arg(long, value_name = "PEM")]
        cert: Option<PathBuf>,
        /// Give it the stored EAAKey, and EAAHash as persistent NameID, as the old Umbrella did
        #[arg(long)]
        legacy: bool,
        #[command(flatten)]
        options: Options,
    },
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
        options: Options,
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

#[derive(clap::Args)]
pub struct Options {
    /// What people see it called, in place of the name in its metadata
    #[arg(long)]
    name: Option<String>,
    /// Its contact person
    #[arg(long, value_name = "NAME")]
    contact_name: Option<String>,
    /// That person's mail address
    #[arg(long, value_name = "ADDRESS")]
    contact_mail: Option<String>,
    /// Where a new user starts at the facility
    #[arg(long, value_name = "URL")]
    landing_url: Option<String>,
    /// Where the module manager hands proposals over
    #[arg(long, value_name = "URL")]
    proposal_url: Option<String>,
    /// Where people's new details are sent. Turns dissemination on
    #[arg(long, value_name = "URL")]
    update_url: Option<String>,
    /// Whether people's new details are sent to the update URL
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    dissemination: Option<bool>,
    /// The release profile: umbrella (the default), pass, requested, categories, or one of your own
    #[arg(long, value_name = "PROFILE")]
    release: Option<String>,
    /// How assertions are encrypted: auto (the default), gcm, cbc or off
    #[arg(long, value_name = "MODE", value_parser = by_name::<Encryption>)]
    encryption: Option<Encryption>,
    /// Which accounts may sign in: any (the default), hard or verified-here
    #[arg(long, value_name = "WHICH", value_parser = by_name::<Admit>)]
    admit: Option<Admit>,
    /// Admit only accounts verified within this period, such as 365d; `any` lifts the limit
    #[arg(long, value_name = "PERIOD")]
    verified_within: Option<String>,
    /// Whether people need a second factor, whatever the facility's requests ask for
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    require_mfa: Option<bool>,
}

fn by_name<T: serde::de::DeserializeOwned>(name: &str) -> serde_json::Result<T> {
    serde_json::from_value(name.to_ascii_lowercase().into())
}

impl Options {
    fn into_changes(self, legacy: Option<bool>) -> Changes {
        if legacy == Some(true) {
            output::note(&format!("warning: {}", manage::LEGACY_WARNING));
        }
        Changes {
            name: self.name,
            contact_name: self.contact_name,
            contact_mail: self.contact_mail,
            landing_url: self.landing_url,
            proposal_url: self.proposal_url,
            update_url: self.update_url,
            dissemination: self.dissemination,
            release: self.release,
            legacy,
            encryption: self.encryption,
            admit: self.admit,
            verified_within: self.verified_within,
            require_mfa: self.require_mfa,
            ..Changes::default()
        }
    }
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (app, output, now) = (shared.app().await?, shared.output(), clock::now());
    let (parties, actor) = (&app.parties, Actor::command_line());
    if !matches!(command, Command::Add { .. }) {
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
        Command::Add {
            source,
            cert,
            legacy,
            options,
        } => {
            let changes = Changes {
                enabled: Some(true),
                ..options.into_changes(legacy.then_some(true))
            };
            let pin = metadata::pin(cert)?;
            let offer = match source.to_str().filter(|text| text.contains("://")) {
                Some(url) => feed::offer(&app.core, url, pin, now).await?,
                None => Offer::read(metadata::open(&source)?, pin, now).await?,
            };
            let report = manage::add(parties, offer, &changes, Some(&actor), now).await?;
            output.print(&report, describe(&report))?;
            anyhow::ensure!(
                report.added.len() + report.updated.len() > 0,
                "{} holds no usable service provider",
                source.display()
            );
            Ok(())
        }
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
    [heading]
        .into_iter()
        .chain(values)
        .chain(obstacle)
        .collect()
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
    lines.extend(skipped.iter().map(metadata::skipped));
    lines.push(format!(
        "{} added, {} updated, {} skipped",
        added.len(),
        updated.len(),
        skipped.len()
    ));
    lines
}
