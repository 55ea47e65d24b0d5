//! `generate …`: manual pages and shell completions, for packagers.

use std::{fs, path::PathBuf};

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
            Command::Completions { .. } => [Shell::Bash, Shell::Zsh, Shell::Fish]
                .into_iter()
                .try_for_each(|shell| {
                    let name = env!("CARGO_PKG_NAME");
                    clap_complete::generate_to(shell, &mut Cli::command(), name, dir).map(drop)
                }),
        }
    };
    write().with_context(|| format!("cannot write to {}", dir.display()))
}
