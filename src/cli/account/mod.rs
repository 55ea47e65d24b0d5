//! `account …`

mod staff;

use std::io::{self, Read};

use anyhow::Result;
use serde::Serialize;

use super::Shared;
use crate::{
    accounts::{self, NewAccount, Summary, password},
    base::{clock, secret::Secret, text},
    lifecycle::staff::Details,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add an account that works at once
    Add(Add),
    /// Show an account
    Show(Named),
    /// List all accounts
    List,
    #[command(flatten)]
    Staff(staff::Command),
}

#[derive(clap::Args)]
pub struct Named {
    /// A username, mail address or EAAHash
    name: String,
}

#[derive(clap::Args)]
pub struct Add {
    /// The username
    name: String,
    /// The mail address
    #[arg(long, value_name = "ADDRESS")]
    mail: String,
    /// The given name
    #[arg(long, value_name = "NAME")]
    given_name: Option<String>,
    /// The family name
    #[arg(long, value_name = "NAME")]
    surname: Option<String>,
    /// The number by which facilities with the pass profile match the person
    #[arg(long, value_name = "NUMBER")]
    employee_number: Option<String>,
    /// Read the password from standard input. Otherwise one is made, and printed once.
    #[arg(long)]
    password_stdin: bool,
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (app, output) = (shared.app().await?, shared.output());
    match command {
        Command::Add(options) => output.fields(&add(&app.core, options).await?),
        Command::Show(Named { name }) => {
            output.fields(&Details::of(&accounts::find(&app.core, &name).await?))
        }
        Command::List => output.table(
            &accounts::list(&app.core).await?,
            ["username", "status", "level", "mail"],
            |account| {
                [
                    &account.username,
                    account.status.as_str(),
                    account.level,
                    account.mail.as_deref().unwrap_or("-"),
                ]
                .map(str::to_owned)
            },
        ),
        Command::Staff(command) => staff::run(&app, &output, command).await,
    }
}

#[derive(Serialize)]
struct Added {
    #[serde(flatten)]
    account: Summary,
    #[serde(skip_serializing_if = "Option::is_none")]
    password: Option<Secret>,
}

async fn add(core: &Core, options: Add) -> Result<Added> {
    let new = NewAccount {
        username: options.name,
        mail: options.mail,
        password: if options.password_stdin {
            read_password()?
        } else {
            password::generate()
        },
        given_name: options.given_name.unwrap_or_default(),
        surname: options.surname.unwrap_or_default(),
        employee_number: options.employee_number.unwrap_or_default(),
    };
    let account = accounts::add(core, &new, clock::now()).await?;
    audit::record_on(
        core,
        &Actor::command_line(),
        "added an account",
        &account,
        clock::now(),
    )
    .await?;
    Ok(Added {
        account: Summary::of(&account),
        password: (!options.password_stdin).then_some(new.password),
    })
}

fn read_password() -> Result<Secret> {
    let mut typed = Vec::new();
    io::stdin()
        .take(4 * password::MAX_BYTES as u64)
        .read_to_end(&mut typed)?;
    Ok(Secret::from_line(&text::decode(&typed)?))
}
