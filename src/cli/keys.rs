//! `keys …`

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result};

use super::Shared;
use crate::{
    base::{
        clock::{self, Span, Time},
        crypto::{
            keys::{KeyPair, KeyStore, Keyring, Kind, Step, Summary},
            seal::Envelope,
        },
        os::files,
    },
    lifecycle::factors,
    ops::cluster,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

/// The time within which every running server takes up a change of the keys.
const KEY_PROPAGATION_DELAY: Span = Span::seconds(2);

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the keys, with the stage of each
    List,
    /// Print a key's certificate
    Certificate { id: String },
    /// Make the next key, which is published and accepted but not used yet
    Publish { kind: Kind },
    /// Start to use the next key; with --id, go back to a previous one
    Switch(Choice),
    /// Delete the previous key; with --id, withdraw one that was never used
    Retire(Choice),
    /// Adopt an existing key pair as the next key
    Import(Import),
    /// Store the Shibboleth salt of this node's file with the keys, for every node
    ReplaceSalt,
}

#[derive(clap::Args)]
pub struct Choice {
    kind: Kind,
    /// The key, as `keys list` shows it
    #[arg(long)]
    id: Option<String>,
    /// Do not wait for facilities and browsers to catch up
    #[arg(long)]
    force: bool,
}

#[derive(clap::Args)]
pub struct Import {
    kind: Kind,
    /// The private key, in PEM form
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// Its certificate, if the key's file does not hold that too
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// The passphrase of an encrypted key
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// Use it at once, because the facilities trust it already
    #[arg(long)]
    switch: bool,
}

impl Choice {
    fn step(&self, now: Time) -> Step<'_> {
        Step {
            kind: self.kind,
            id: self.id.as_deref(),
            force: self.force,
            now,
        }
    }

    fn action(&self, verb: &str, id: &str) -> String {
        let forced = if self.force { ", by force" } else { "" };
        format!("{verb} the {} key {id}{forced}", self.kind.name())
    }
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let stored = || -> Result<_> { Ok(KeyStore::open(&shared.config()?)?.current()) };
    match command {
        Command::List => list(shared, &*stored()?),
        Command::Certificate { id } => certificate(shared, &*stored()?, &id),
        Command::Publish { kind } => {
            let publish = async |core: &Core, keys: &mut Keyring, now| {
                let id = keys.publish(kind, None, &core.config.host(), now)?;
                Ok(format!("published the {} key {id}", kind.name()))
            };
            change(shared, publish).await
        }
        Command::Switch(choice) => {
            let switch = async |_: &Core, keys: &mut Keyring, now| {
                Ok(choice.action("switched to", &keys.switch(&choice.step(now))?))
            };
            change(shared, switch).await
        }
        Command::Retire(choice) => {
            change(shared, async |core, keys, now| {
                retire(core, keys, &choice, now).await
            })
            .await
        }
        Command::Import(import) => {
            change(shared, async |core, keys, now| {
                adopt(core, keys, &import, now)
            })
            .await
        }
        Command::ReplaceSalt => {
            let replace = async |core: &Core, keys: &mut Keyring, _| {
                let salt = core
                    .salt_on_file
                    .clone()
                    .context("this node has no salt file; see identifiers.shibboleth.salt_file")?;
                keys.shibboleth_salt = Some(salt);
                Ok("replaced the salt of Shibboleth's identifiers".into())
            };
            change(shared, replace).await
        }
    }
}

/// Changes the keys by `step`, and lists them. `step` returns what it has done, for the audit
/// trail.
async fn change(
    shared: &Shared,
    step: impl AsyncFnOnce(&Core, &mut Keyring, Time) -> Result<String>,
) -> Result<()> {
    let app = shared.app().await?;
    let core = &*app.core;
    let action =
        cluster::change_keys(core, async |keys| step(core, keys, clock::now()).await).await?;
    audit::record(core, &Actor::command_line(), &action, None, clock::now())
        .await
        .with_context(|| format!("{action}, but could not add that to the audit trail"))?;
    list(shared, &core.keys.current())
}

async fn retire(core: &Core, keys: &mut Keyring, choice: &Choice, now: Time) -> Result<String> {
    let key = keys.due_to_retire(&choice.step(now))?;
    if key.kind == Kind::Sealing {
        // Just after a switch, a server may still be sealing with this key.
        let left = (KEY_PROPAGATION_DELAY - (now - key.since)).min(KEY_PROPAGATION_DELAY);
        tokio::time::sleep(left.to_std().unwrap_or(Duration::ZERO)).await;
        let reseal = |record: &mut _| Envelope::reseal_within(record, keys, &key.id);
        core.directory
            .rewrite_records(Envelope::LOOKUP, reseal)
            .await?;
        factors::reseal(core, keys, &key.id).await?;
    }
    keys.retire(&key);
    Ok(choice.action("retired", &key.id))
}

fn adopt(core: &Core, keys: &mut Keyring, import: &Import, now: Time) -> Result<String> {
    let passphrase = import.passphrase_file.as_deref().map(files::read_text);
    let pair = KeyPair::adopt(
        &files::read_text(&import.key)?,
        &files::read_text(import.cert.as_ref().unwrap_or(&import.key))?,
        passphrase.transpose()?.as_deref(),
    )?;
    let kind = import.kind;
    let id = keys.publish(kind, Some(pair), &core.config.host(), now)?;
    if !import.switch {
        return Ok(format!("imported the {} key {id}", kind.name()));
    }
    keys.switch(&Step {
        kind,
        id: None,
        force: true,
        now,
    })?;
    Ok(format!(
        "imported and switched to the {} key {id}",
        kind.name()
    ))
}

fn list(shared: &Shared, keys: &Keyring) -> Result<()> {
    let headings = ["id", "kind", "stage", "since", "next step from"];
    shared
        .output()
        .table(&keys.summaries(), headings, |key: &Summary| {
            [
                key.id.clone(),
                key.kind.name().into(),
                key.stage.name().into(),
                clock::rfc3339(key.since),
                key.next_step_from.map(clock::rfc3339).unwrap_or_default(),
            ]
        })
}

fn certificate(shared: &Shared, keys: &Keyring, id: &str) -> Result<()> {
    let key = keys
        .summaries()
        .into_iter()
        .find(|key| key.id.eq_ignore_ascii_case(id))
        .with_context(|| format!("there is no key {id}; see `keys list`"))?;
    let pem = key
        .certificate
        .as_ref()
        .context("a sealing key has no certificate")?;
    shared.output().print(&key, pem.lines().map(str::to_owned))
}
