//! `service …`

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde_json::json;

use super::{Shared, output};
use crate::{
    base::clock,
    parties::service::Service,
    provisioning::services::{self, Changes, Summary},
    services::audit::Actor,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add and enable a service, and print its base URL and, this once, its secret
    #[command(mut_arg("token_url", |it| it.required(true)), mut_arg("allow", |it| it.required(true)))]
    Add {
        /// For life: the base URL and every UserId depend on it
        name: String,
        #[command(flatten)]
        options: Options,
    },
    /// List the services
    List,
    /// Show a service's settings
    Show { name: String },
    /// Change a service's settings. An empty value removes an optional URL.
    Edit {
        name: String,
        #[command(flatten)]
        options: Options,
    },
    /// Let people sign in to a service again
    Enable { name: String },
    /// Stop a service's sign-ins, calls and pushes
    Disable { name: String },
    /// Delete a service. Added again under its name, it gets the same UserIds.
    Remove { name: String },
    /// Print a new secret; the old one stops working
    NewSecret { name: String },
    /// List the users that a first-party service has not taken yet, and why
    Deliveries { name: String },
    /// Send now the users that wait or were refused
    Push {
        name: String,
        /// Send everyone again, as after the service has lost its data
        #[arg(long)]
        all: bool,
    },
}

#[derive(clap::Args)]
pub struct Options {
    /// Where the browser posts Token and UserId
    #[arg(long, value_name = "URL")]
    token_url: Option<String>,
    /// An IP address or network from which the service calls; can be repeated
    #[arg(long, value_name = "ADDRESS")]
    allow: Vec<String>,
    /// What people see it called [default: its name]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Its privacy statement, for the consent page
    #[arg(long, value_name = "URL")]
    privacy_url: Option<String>,
    /// Whether people need a second factor
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    require_mfa: Option<bool>,
    /// You run it yourself: the terms of use name it, and it may look up whoever has accepted them
    #[arg(long, value_name = "true|false", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    first_party: Option<bool>,
    /// Push users to portal/users below this URL; for a first-party service only
    #[arg(long, value_name = "URL")]
    push_url: Option<String>,
}

impl From<Options> for Changes {
    fn from(options: Options) -> Self {
        Self {
            title: options.title,
            enabled: None,
            token_url: options.token_url,
            allow: (!options.allow.is_empty()).then(|| options.allow.join(" ")),
            privacy_url: options.privacy_url,
            require_mfa: options.require_mfa,
            first_party: options.first_party,
            push_url: options.push_url,
        }
    }
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    let (app, out) = (shared.app().await?, shared.output());
    let (core, actor, now) = (&app.core, Actor::command_line(), clock::now());
    let provisioning = &app.provisioning;
    let switch = |enabled| Changes {
        enabled: Some(enabled),
        ..Changes::default()
    };
    let show = async |name: &str| {
        let service = Service::named(core, name).await;
        service.map(|service| Summary::of(core, &service))
    };
    match command {
        Command::Add { name, options } => {
            out.fields(&services::add(provisioning, &actor, &name, &options.into(), now).await?)?;
            output::note(show(&name).await?.warning.unwrap_or_default());
            Ok(())
        }
        Command::List => {
            let headings = ["name", "state", "first party", "token url"];
            out.table(&services::list(core).await?, headings, |it| {
                let word = |holds, yes: &str, no: &str| if holds { yes } else { no }.to_owned();
                [
                    it.name.clone(),
                    word(it.settings.enabled, "enabled", "disabled"),
                    word(it.settings.first_party, "yes", "no"),
                    it.settings.token_url.to_string(),
                ]
            })
        }
        Command::Show { name } => out.fields(&show(&name).await?),
        Command::Edit { name, options } => {
            out.fields(&services::edit(provisioning, &actor, &name, &options.into(), now).await?)
        }
        Command::Enable { name } => {
            out.fields(&services::edit(provisioning, &actor, &name, &switch(true), now).await?)
        }
        Command::Disable { name } => {
            out.fields(&services::edit(provisioning, &actor, &name, &switch(false), now).await?)
        }
        Command::Remove { name } => {
            services::remove(provisioning, &actor, &name, now).await?;
            out.fields(&json!({ "removed": name }))
        }
        Command::NewSecret { name } => {
            out.fields(&services::replace_secret(core, &actor, &name, now).await?)
        }
        Command::Deliveries { name } => {
            let service = Service::named(core, &name).await?;
            let (shown, total) = services::deliveries(core, &service).await?;
            if total > shown.len() {
                output::note(&format!("These are the first {} of {total}.", shown.len()));
            }
            out.table(&shown, ["username", "state"], |it| {
                let state = match (&it.waiting, &it.refusal) {
                    (Some(progress), _) => progress.to_string(),
                    (None, refusal) => format!("refused: {}", refusal.as_deref().unwrap_or("")),
                };
                [it.username.clone(), state]
            })
        }
        Command::Push { name, all } => out.fields(
            &json!({ "queued": services::push_again(core, &actor, &name, all, now).await? }),
        ),
    }
}
