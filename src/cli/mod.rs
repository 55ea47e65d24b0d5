//! The command line: parse, call one feature, print.

mod account;
mod affiliation;
mod backup;
mod cluster;
mod dataverse;
mod directory;
mod doctor;
mod facility;
mod federation;
mod generate;
mod group;
mod init;
mod keys;
mod metadata;
mod news;
mod output;
mod serve;
mod service;

use std::{path::PathBuf, process::ExitCode, sync::Arc};

use anyhow::{Result, ensure};
use clap::{Parser, Subcommand};

use self::output::Output;
use crate::{
    app::App,
    base::{
        config::{self, Config},
        os::children,
        telemetry::log,
    },
    demo,
};

/// A SAML 2.0 identity provider, backed by OpenLDAP.
#[derive(Parser)]
#[command(name = "umbrella-idp", version)]
struct Cli {
    #[command(flatten)]
    shared: Shared,
    #[command(subcommand)]
    command: Command,
}

/// The options that every command takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
struct Shared {
    /// The settings file
    #[arg(long, global = true, value_name = "FILE", env = "UMBRELLA_IDP_CONFIG", default_value = config::DEFAULT_PATH)]
    config: PathBuf,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Stop when the parent process ends. `serve` and `demo` start their children with this.
    #[arg(long, global = true, hide = true)]
    stop_with_parent: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Try the product: run a directory, the identity provider and sample facilities on loopback
    Demo(demo::Options),
    /// Set up a new server: write its settings and keys, and print a link for its first administrator
    Init(Box<init::Options>),
    /// Print a new link for the first administrator
    SetupLink,
    /// Run the identity provider
    Serve(serve::Options),
    /// Check the settings, files, keys, directory, mail and metadata; fails if something is broken
    Doctor(doctor::Options),
    /// Add, inspect and change accounts
    #[command(subcommand)]
    Account(account::Command),
    /// Add, inspect and change facilities
    #[command(subcommand)]
    Facility(facility::Command),
    /// Add, inspect and change services that sign people in by token
    #[command(subcommand)]
    Service(service::Command),
    /// Add and change the Dataverse servers that groups are provisioned to
    #[command(subcommand)]
    Dataverse(dataverse::Command),
    /// Manage the opt-in groups of Dataverse datasets
    #[command(subcommand)]
    Group(group::Command),
    /// Load and search the affiliation database
    #[command(subcommand)]
    Affiliation(affiliation::Command),
    /// Export the list for community news
    #[command(subcommand)]
    News(news::Command),
    /// Check SAML metadata
    #[command(subcommand)]
    Metadata(metadata::Command),
    /// List and roll the keys
    #[command(subcommand)]
    Keys(keys::Command),
    /// Use the service providers of other federations
    #[command(subcommand)]
    Federation(federation::Command),
    /// Add and remove nodes, and show how they are
    #[command(subcommand)]
    Cluster(cluster::Command),
    /// Copy the directory, the keys and the settings into one archive; the service may be running
    Backup(backup::Backup),
    /// Rebuild this node from a backup
    Restore(backup::Restore),
    /// Work with the LDAP directory
    #[command(subcommand)]
    Directory(directory::Command),
    /// Write manual pages or shell completions
    #[command(subcommand)]
    Generate(generate::Command),
}

impl Shared {
    fn config(&self) -> Result<Config> {
        ensure!(
            !matches!(self.config.try_exists(), Ok(false)),
            "cannot read {}: there is no such file. Name the settings with --config, or write them with `init`",
            self.config.display()
        );
        Config::load(&self.config).inspect(|config| log::set_level(config.log.level))
    }

    /// Opens the application for a command that needs the directory, and checks that this is there
    /// and of a format that we know.
    async fn app(&self) -> Result<Arc<App>> {
        let app = App::open(self.config()?)?;
        app.core.directory.check().await?;
        Ok(app)
    }

    fn output(&self) -> Output {
        Output { json: self.json }
    }
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    match runtime
        .map_err(Into::into)
        .and_then(|runtime| runtime.block_on(run(cli)))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if output::is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let priority = log::priority(tracing::Level::ERROR);
            for line in format!("umbrella-idp: {error:#}").lines() {
                output::note(&format!("{priority}{line}"));
            }
            ExitCode::FAILURE
        }
    }
}

async fn run(Cli { shared, command }: Cli) -> Result<()> {
    if shared.stop_with_parent {
        children::stop_with_parent()?;
    }
    log::start();
    match command {
        Command::Demo(options) => demo::run(options).await,
        Command::Init(options) => init::run(&shared, *options).await,
        Command::Doctor(options) => doctor::run(&shared, options).await,
        Command::SetupLink => init::setup_link(&shared).await,
        Command::Serve(options) => serve::run(shared.config()?, options).await,
        Command::Account(command) => account::run(&shared, command).await,
        Command::Facility(command) => facility::run(&shared, command).await,
        Command::Service(command) => service::run(&shared, command).await,
        Command::Dataverse(command) => dataverse::run(&shared, command).await,
        Command::Group(command) => group::run(&shared, command).await,
        Command::Affiliation(command) => affiliation::run(&shared, command).await,
        Command::News(command) => news::run(&shared, command).await,
        Command::Metadata(command) => metadata::run(&shared, command).await,
        Command::Keys(command) => keys::run(&shared, command).await,
        Command::Federation(command) => federation::run(&shared, command).await,
        Command::Cluster(command) => cluster::run(&shared, command).await,
        Command::Backup(options) => backup::backup(&shared, options).await,
        Command::Restore(options) => backup::restore(&shared, options).await,
        Command::Directory(command) => directory::run(&shared, command).await,
        Command::Generate(command) => generate::run(&command),
    }
}
