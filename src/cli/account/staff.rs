//! The `account` commands that match the administrator's pages.

use anyhow::{Result, ensure};
use serde_json::json;

use super::Named;
use crate::{
    accounts,
    app::App,
    base::clock::{self, Time},
    cli::output::{self, Output},
    directory::{Account, Role, Status},
    lifecycle::{
        merge::{decision, duplicates},
        staff::{Details, admin, desk},
    },
    parties::roles,
    services::{
        audit::{self, Actor},
        core::Core,
        outbox::Delivery,
    },
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Let a disabled account sign in again
    Enable(Named),
    /// Stop an account from signing in, and end its sessions
    Disable(Named),
    /// Find up to 50 accounts by name, mail address or EAAHash; with no words, list the staff
    Search { words: Vec<String> },
    /// Give an account a staff role
    Grant(RoleOf),
    /// Take a staff role from an account
    Revoke(RoleOf),
    /// Revoke an account's verification, which makes it soft
    Unverify(Named),
    /// Remove all second factors of an account, and end its sessions
    ResetFactors(Named),
    /// Print a link with which an account can add its first second factor, without mail
    FactorLink(Named),
    /// Give a new username to one of several accounts that share theirs
    Rename {
        #[command(flatten)]
        account: Named,
        /// The new username
        username: String,
    },
    /// Delete an account. Its username and EAAHash can never be used again.
    Delete {
        #[command(flatten)]
        account: Named,
        /// Confirm that this cannot be undone
        #[arg(long)]
        yes: bool,
    },
    /// List the pairs of accounts that are likely to belong to one person
    Duplicates,
    /// Note that two accounts belong to two people, and withdraw any decision to merge them
    Dismiss { one: String, other: String },
    /// Decide to merge two accounts, which happens once both mail addresses confirm it
    Merge {
        /// The account that stays
        #[arg(long, value_name = "NAME")]
        keep: String,
        /// The account that is deleted
        #[arg(long, value_name = "NAME")]
        close: String,
        /// Why they belong to one person, for the audit trail
        #[arg(long, value_name = "TEXT")]
        reason: String,
    },
    /// Show the audit trail of staff actions, latest first
    Audit {
        /// Show only the lines that contain this
        text: Option<String>,
    },
}

#[derive(clap::Args)]
pub struct RoleOf {
    #[command(flatten)]
    account: Named,
    /// admin, manager, coach, referee, officer:ENTITY_ID, management:ENTITY_ID or expert:ENTITY_ID
    role: Role,
}

pub async fn run(app: &App, output: &Output, command: Command) -> Result<()> {
    let (actor, now) = (&Actor::command_line(), clock::now());
    let (core, lifecycle) = (&app.core, &app.lifecycle);
    let find = async |name: &str| accounts::find(core, name).await;
    let id = async |named: Named| find(&named.name).await.map(|account| account.id);
    let show = |account: Account| output.fields(&Details::of(&account));
    match command {
        Command::Enable(named) => {
            show(admin::set_status(lifecycle, actor, &id(named).await?, Status::Active, now).await?)
        }
        Command::Disable(named) => show(
            admin::set_status(lifecycle, actor, &id(named).await?, Status::Disabled, now).await?,
        ),
        Command::Search { words } => search(core, actor, output, &words.join(" "), now).await,
        Command::Grant(RoleOf { account, role }) => {
            // The role's facility may be one of the metadata folder.
            app.parties.registry.refresh_folder(&core.config, now)?;
            show(
                roles::grant(
                    &app.accounts,
                    &app.parties,
                    actor,
                    &id(account).await?,
                    &role,
                    now,
                )
                .await?,
            )
        }
        Command::Revoke(RoleOf { account, role }) => {
            show(roles::revoke(&app.accounts, actor, &id(account).await?, &role, now).await?)
        }
        Command::Unverify(Named { name }) => {
            show(desk::revoke(lifecycle, actor, &find(&name).await?, now).await?)
        }
        Command::ResetFactors(named) => {
            show(admin::reset_factors(lifecycle, actor, &id(named).await?, now).await?)
        }
        Command::FactorLink(named) => {
            let url = admin::factor_link(core, actor, &id(named).await?, now).await?;
            output.print(&json!({ "url": url }), [url])
        }
        Command::Rename { account, username } => {
            show(admin::rename(lifecycle, actor, &id(account).await?, &username, now).await?)
        }
        Command::Delete { account, yes } => {
            let id = id(account).await?;
            ensure!(
                yes,
                "deleting an account cannot be undone; add --yes to go ahead"
            );
            admin::delete(core, actor, &id, now).await?;
            output.fields(&json!({ "deleted": id }))
        }
        Command::Duplicates => duplicates(core, actor, output, now).await,
        Command::Dismiss { one, other } => {
            let (one, other) = (find(&one).await?.id, find(&other).await?.id);
            duplicates::dismiss(core, actor, &one, &other, now).await?;
            output.fields(&json!({ "dismissed": [one, other] }))
        }
        Command::Merge {
            keep,
            close,
            reason,
        } => {
            let (kept, retired) = (find(&keep).await?, find(&close).await?);
            let mail = decision::decide(lifecycle, actor, [&kept, &retired], &reason, now).await?;
            let state = match mail {
                Delivery::Sent => "Both addresses have been sent a link.",
                Delivery::Refused => "The mail server refused one of the addresses.",
                Delivery::Delayed => "The mails are not out yet; the server will try again.",
            };
            let line = format!("{state} The merge happens once both links are confirmed.");
            output.print(
                &json!({ "keep": kept.id, "close": retired.id, "mail": mail }),
                [line],
            )
        }
        Command::Audit { text } => trail(core, actor, output, &text.unwrap_or_default(), now).await,
    }
}

async fn search(core: &Core, actor: &Actor, output: &Output, words: &str, now: Time) -> Result<()> {
    let found = admin::search(core, actor, words, now).await?;
    if found.has_more {
        output::note("More accounts match. Add a word to narrow the search.");
    }
    output.table(
        &found.accounts,
        ["username", "name", "mail", "status", "roles"],
        |account| {
            let summary = &account.summary;
            [
                summary.username.clone(),
                account.full_name.clone().unwrap_or("-".into()),
                summary.mail.clone().unwrap_or("-".into()),
                summary.status.as_str().into(),
                summary.roles.join(" "),
            ]
        },
    )
}

async fn duplicates(core: &Core, actor: &Actor, output: &Output, now: Time) -> Result<()> {
    output.table(
        &duplicates::list(core, actor, now).await?,
        ["same", "username", "EAAHash", "username", "EAAHash"],
        |pair| {
            let reasons: Vec<_> = pair.reasons.iter().map(|reason| reason.as_str()).collect();
            let [one, other] = &pair.accounts;
            [
                reasons.join(","),
                one.username.clone(),
                one.id.to_string(),
                other.username.clone(),
                other.id.to_string(),
            ]
        },
    )
}

async fn trail(core: &Core, actor: &Actor, output: &Output, wanted: &str, now: Time) -> Result<()> {
    let lines = audit::read(core, actor, wanted, now).await?;
    output.table(
        &lines,
        ["when", "who", "count", "subject", "action"],
        |line| {
            let subject = line.subject.clone().unwrap_or("-".into());
            [
                line.when.clone(),
                line.actor.clone(),
                line.count.to_string(),
                subject,
                line.action.clone(),
            ]
        },
    )
}
