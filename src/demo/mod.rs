//! `demo`: the whole product on loopback, with sample accounts and sample facilities.
//!
//! slapd and the identity provider are child processes, run exactly as in production. This process
//! sets them up, serves the sample facilities and the mailbox, and stops everything again.

mod facility;
mod mailbox;
mod node;
mod samples;
mod state;

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use serde_json::json;

use self::{node::Node, samples::FACILITIES, state::State};
use crate::{
    centre::Centre,
    children, clock,
    directory::slapd::{self, Slapd},
    files,
    keys::KeyStore,
};

#[derive(clap::Args)]
pub struct Options {
    /// Where the demo keeps its data [default: ~/.local/share/umbrella-idp/demo]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// The port of the identity provider; 0 picks a free one [default: 8080 if that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
}

pub async fn run(options: Options) -> Result<()> {
    let stop_requested = children::stop_requested()?;
    let dir = std::path::absolute(options.dir.map_or_else(default_dir, Ok)?)?;
    files::create_private_dir(&dir)?;
    let lock = fs::File::open(&dir)?;
    lock.try_lock()
        .with_context(|| format!("a demo is already running in {}", dir.display()))?;
    let manifest = dir.join("demo.json");
    let _ = fs::remove_file(&manifest);

    let state = State::prepare(&dir, options.port)?;
    let mut node = Node::prepare(&dir, &state)?;
    let outcome = tokio::select! {
        failed = serve(&state, &mut node, &manifest) => failed,
        () = stop_requested => Ok(()),
    };
    node.stop().await;
    outcome
}

fn default_dir() -> Result<PathBuf> {
    let data = std::env::var_os("XDG_DATA_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let data = data.or_else(|| Some(std::env::home_dir()?.join(".local/share")));
    Ok(data
        .context("there is no home folder; name a folder with --dir")?
        .join("umbrella-idp/demo"))
}

/// Ends only on failure.
async fn serve(state: &State, node: &mut Node, manifest: &Path) -> Result<()> {
    node.start_directory().await?;
    let centre = Centre::open(node.config.clone())?;
    samples::add_accounts(&centre, state, clock::now()).await?;
    let mut facility_urls = Vec::new();
    for (sample, port) in FACILITIES.iter().zip(state.facility_ports) {
        facility_urls.push(facility::start(&centre, sample, port).await?);
    }
    let mailbox_url = mailbox::start(&centre.config)?;
    node.start_server().await?;

    let config = &centre.config;
    let description = json!({
        "base_url": config.base_url,
        "config": config.path,
        "facility_url": facility_urls.first(),
        "facility_urls": facility_urls,
        "mail_dir": config.state_dir.join("mail"),
        "mailbox_url": mailbox_url,
        "federation_cert": KeyStore::federation_certificate_path(config),
        "ldap_url": state.ldap_url(),
        "base_dn": config.directory.base_dn,
        "bind_dn": slapd::ADMIN_DN,
        "bind_password": Slapd::new(config).admin_password()?,
        "accounts": state.accounts,
        "nodes": [node.describe()],
    });
    files::write(
        manifest,
        serde_json::to_vec_pretty(&description)?,
        files::OWNER_ONLY,
    )?;
    // The demo goes on if nobody reads this.
    let _ = welcome(&centre, state, &facility_urls, &mailbox_url);
    node.watch().await;
    std::future::pending().await
}

fn welcome(
    centre: &Centre,
    state: &State,
    facility_urls: &[String],
    mailbox_url: &str,
) -> std::io::Result<()> {
    let mut out = std::io::stdout().lock();
    writeln!(
        out,
        "\nThe demo is ready. Open a sample facility and choose \"Sign in\":\n"
    )?;
    for (sample, url) in FACILITIES.iter().zip(facility_urls) {
        writeln!(out, "  {:24}{url}", sample.name)?;
    }
    writeln!(out, "\nSign in as:\n")?;
    for account in &state.accounts {
        writeln!(
            out,
            "  {:24}{}",
            account.username,
            account.password.expose()
        )?;
    }
    writeln!(out, "\nThe central login is at {}", centre.config.base_url)?;
    writeln!(out, "Its mail arrives at {mailbox_url}")?;
    writeln!(
        out,
        "For commands, use: umbrella-idp --config {}",
        centre.config.path.display()
    )?;
    writeln!(
        out,
        "Stop with Ctrl-C. The data is kept for the next run.\n"
    )
}
