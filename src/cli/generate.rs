//! `generate …`: manual pages and shell completions, for packagers.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a manual page for each command
    Man {
        /// The folder to write to
        dir: PathBuf,
    },
    /// Write completions for bash, zsh and fish
    Completions {
        /// The folder to write to
        dir: PathBuf,
    },
}

pub fn run(command: &Command) -> Result<()> {
    let (Command::Man { dir } | Command::Completions { dir }) = command;
    let write = || {
        fs::create_dir_all(dir)?;
        match command {
            Command::Man { .. } => clap_mangen::generate_to(Cli::command(), dir),
            Command::Completions { .. } => completions(dir),
        }
    };
    write().with_context(|| format!("cannot write to {}", dir.display()))
}

fn completions(dir: &Path) -> io::Result<()> {
    let write = |shell| clap_complete::generate_to(shell, &mut Cli::command(), "umbrella-idp", dir);
    write(Shell::Zsh)?;
    write(Shell::Fish)?;
    // clap_complete 4.6 spells the hyphen of our name in two ways, and then finds no subcommand.
    let bash = write(Shell::Bash)?;
    let script = fs::read_to_string(&bash)?;
    fs::write(
        bash,
        script.replace("umbrella__subcmd__idp", "umbrella__idp"),
    )
}
