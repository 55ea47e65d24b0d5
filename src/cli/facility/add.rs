//! `facility add`

use std::{fs, io::Cursor, path::PathBuf};

use anyhow::{Context, Result};

use super::options::Options;
use crate::{
    base::clock::Time,
    cli::{metadata, output::Output},
    parties::{
        Parties,
        manage::{self, Changes, Description, Offer, Report, feed},
    },
    services::audit::Actor,
};

const WITHOUT_METADATA: &str = "For a service that has no metadata";

#[derive(clap::Args)]
pub struct Add {
    /// One entity, or an aggregate. A URL is fetched again every hour
    #[arg(value_name = "FILE_OR_URL", required_unless_present_any = ["entity_id", "acs_url"], conflicts_with = "Described")]
    source: Option<PathBuf>,
    /// The certificate that must have signed the metadata. An http:// URL needs one
    #[arg(long, value_name = "PEM", conflicts_with = "Described")]
    cert: Option<PathBuf>,
    /// Give it the stored EAAKey, EAAHash as persistent NameID and signed assertions, as the old Umbrella did
    #[arg(long)]
    legacy: bool,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    described: Described,
}

#[derive(clap::Args)]
#[command(next_help_heading = WITHOUT_METADATA)]
struct Described {
    /// Its entityID, which it may call issuer or audience
    #[arg(long, value_name = "ID", requires = "acs_url")]
    entity_id: Option<String>,
    /// Where responses are posted. Repeat it for more; the first is the default
    #[arg(long, value_name = "URL", requires = "entity_id")]
    acs_url: Vec<String>,
    /// Its own certificate, which verifies its requests and to which assertions are encrypted
    #[arg(long, value_name = "PEM")]
    sp_cert: Option<PathBuf>,
    /// Where it takes logout messages, by the HTTP-Redirect binding
    #[arg(long, value_name = "URL")]
    logout_url: Option<String>,
    /// The attributes that it wants, such as email,first_name
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    attributes: Vec<String>,
}

impl Described {
    fn read(self) -> Result<Description> {
        let read = |file: PathBuf| {
            fs::read(&file).with_context(|| format!("cannot read {}", file.display()))
        };
        Ok(Description {
            entity_id: self.entity_id.unwrap_or_default(),
            acs_urls: self.acs_url,
            logout_url: self.logout_url,
            certificate: self.sp_cert.map(read).transpose()?,
            attributes: self.attributes,
        })
    }
}

impl Add {
    pub async fn run(self, parties: &Parties, output: &Output, now: Time) -> Result<()> {
        let changes = Changes {
            is_described: self.source.is_none(),
            enabled: Some(true),
            ..self.options.into_changes(self.legacy.then_some(true))
        };
        let pin = metadata::pin(self.cert)?;
        let offer = match &self.source {
            Some(source) => match source.to_str().filter(|text| text.contains("://")) {
                Some(url) => feed::offer(&parties.core, url, pin, now).await?,
                None => Offer::read(metadata::open(source)?, pin, now).await?,
            },
            None => {
                let metadata = self.described.read()?.metadata()?;
                Offer::read(Cursor::new(metadata), None, now).await?
            }
        };
        let report =
            manage::add(parties, offer, &changes, Some(&Actor::command_line()), now).await?;
        output.print(&report, describe(&report))?;
        let source = self
            .source
            .map_or("what was given".into(), |it| it.display().to_string());
        anyhow::ensure!(
            report.added.len() + report.updated.len() > 0,
            "{source} holds no usable service provider"
        );
        Ok(())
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
            lines.extend(facility.notes.iter().map(|note| format!("  note: {note}")));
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
