//! `demo`: the whole product on loopback, with sample accounts and sample facilities.
//!
//! slapd and the identity provider are child processes, run exactly as in production. This process
//! sets them up, serves the sample facilities and the mailbox, and stops everything again.

mod cluster;
mod facility;
mod mailbox;
mod node;
mod portal;
mod samples;
mod state;

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result};
use futures_util::future::{join_all, try_join_all};
use serde_json::json;

use self::{node::Node, samples::FACILITIES, state::State};
use crate::{
    app::App,
    base::{
        clock,
        crypto::keys::KeyStore,
        os::{children, files},
    },
    directory::slapd::{self, Slapd},
    services::core::Core,
};

#[derive(clap::Args)]
pub struct Options {
    /// Where the demo keeps its data [default: ~/.local/share/umbrella-idp/demo]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// The port of the identity provider; 0 picks a free one [default: 8080 if that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// How many nodes to run as a cluster, each with its own slapd [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=9))]
    nodes: Option<u8>,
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

    let state = State::prepare(&dir, options.port, options.nodes.map(usize::from))?;
    let prepare = |(number, ports)| Node::prepare(&dir, number, ports, state.nodes[0].http);
    let mut nodes = (1..)
        .zip(&state.nodes)
        .map(prepare)
        .collect::<Result<Vec<_>>>()?;
    let outcome = tokio::select! {
        failed = serve(&state, &mut nodes, &manifest) => failed,
        () = stop_requested => Ok(()),
    };
    let _ = fs::remove_file(&manifest);
    join_all(nodes.iter_mut().map(Node::stop)).await;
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

/// Starts everything, writes the manifest and supervises the nodes. Returns only on failure.
async fn serve(state: &State, nodes: &mut [Node], manifest: &Path) -> Result<()> {
    let (first, others) = nodes.split_first_mut().context("there is no node")?;
    KeyStore::create_if_absent(&first.config, clock::now())?;
    first.start_directory().await?;
    let app = App::open(first.config.clone())?;
    cluster::start_directories(&app.core, first, others).await?;
    samples::add_accounts(&app.core, &state.accounts, clock::now()).await?;
    let mut facility_urls = Vec::new();
    for (sample, port) in FACILITIES.iter().zip(state.facility_ports) {
        facility_urls.push(facility::start(&app, sample, port).await?);
    }
    portal::add_samples(&app, clock::now()).await?;
    let mailbox_url = mailbox::start(&app.core.config)?;
    try_join_all(nodes.iter_mut().map(Node::start_server)).await?;
    cluster::wait_until_all_vote(nodes).await?;

    let config = &app.core.config;
    let mut description = json!({
        "base_url": config.base_url,
        "config": config.path,
        "facility_url": facility_urls.first(),
        "facility_urls": facility_urls,
        "look_urls": portal::look_urls(config),
        "mail_dir": config.state_dir.join("mail"),
        "mailbox_url": mailbox_url,
        "federation_cert": KeyStore::federation_certificate_path(config),
        "ldap_url": state.nodes[0].ldap_url(),
        "base_dn": config.directory.base_dn,
        "bind_dn": slapd::ADMIN_DN,
        "bind_password": Slapd::new(config).admin_password()?,
        "accounts": state.accounts,
    });
    let mut publish = |nodes: &[Node]| {
        description["nodes"] = nodes.iter().map(Node::describe).collect::<Result<_>>()?;
        files::write(
            manifest,
            serde_json::to_vec_pretty(&description)?,
            files::OWNER_ONLY,
        )
    };
    publish(nodes)?;
    // The demo goes on if nobody reads this.
    let _ = print_welcome(&app.core, state, &facility_urls, &mailbox_url);
    loop {
        tokio::time::sleep(Duration::from_millis(100)).await;
        if try_join_all(nodes.iter_mut().map(Node::supervise))
            .await?
            .contains(&true)
        {
            publish(nodes)?;
        }
    }
}

fn print_welcome(
    core: &Core,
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
    writeln!(out, "\nThe central login is at {}", core.config.base_url)?;
    for ports in state.nodes.iter().skip(1) {
        writeln!(
            out,
            "A further node answers at http://localhost:{}",
            ports.http
        )?;
    }
    for url in portal::look_urls(&core.config).values() {
        writeln!(out, "It has another look at {url}")?;
    }
    writeln!(out, "Mail arrives at {mailbox_url}")?;
    // After `scripts/demo`, the program is not on the PATH.
    writeln!(
        out,
        "For commands, use: {} --config {}",
        std::env::current_exe()?.display(),
        core.config.path.display()
    )?;
    writeln!(
        out,
        "Stop with Ctrl-C. The data is kept for the next run.\n"
    )
}
