//! `init`, which asks on a terminal for what its flags do not give, and `setup-link`.

use std::{
    io::{self, IsTerminal, Write},
    path::{self, PathBuf},
};

use anyhow::{Result, ensure};

use super::{Shared, output};
use crate::{
    base::{
        clock,
        config::{self, Config},
        os::service_user::ServiceUser,
    },
    lifecycle::first_admin::{self, Link},
    ops::setup::{self, Answers, Outcome, Plan, Problems},
};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    answers: Answers,
    /// The folder for the keys and the private directory
    #[arg(long, value_name = "DIR", default_value_os_t = Config::default().state_dir)]
    state_dir: PathBuf,
}

pub async fn run(
    shared: &Shared,
    Options {
        mut answers,
        state_dir,
    }: Options,
) -> Result<()> {
    let (config, state_dir) = (path::absolute(&shared.config)?, path::absolute(state_dir)?);
    setup::require_no_settings(&config)?;
    let mut is_first_round = true;
    let plan = loop {
        let problems = match Plan::new(&answers, &config, &state_dir, clock::now()) {
            Ok(plan) => break plan,
            Err(problems) => problems,
        };
        let can_ask = problems
            .0
            .iter()
            .all(|(flag, _)| INTERACTIVE_FLAGS.contains(flag));
        if !io::stdin().is_terminal() || !can_ask {
            return Err(problems.into());
        }
        interview(&mut answers, &problems, is_first_round)?;
        is_first_round = false;
    };
    let outcome = plan.carry_out(clock::now()).await?;
    shared.output().print(&outcome, next_steps(&outcome))
}

pub async fn setup_link(shared: &Shared) -> Result<()> {
    let app = shared.app().await?;
    first_admin::require_none(&app.core).await?;
    let link = first_admin::link(&app.core, clock::now())?;
    output::note(&invitation(&link));
    shared.output().print(&link, [link.setup_url.clone()])
}

fn invitation(link: &Link) -> String {
    let until = clock::rfc3339(link.setup_url_expires);
    format!("Open this link to become the first administrator. It works once, until {until}.")
}

fn next_steps(outcome: &Outcome) -> Vec<String> {
    let (config, state) = (outcome.config.display(), outcome.state_dir.display());
    let mut lines = vec![format!(
        "The settings are in {config}, and the keys in {state}."
    )];
    lines.extend(outcome.notes.iter().cloned());
    if let Some(ldif) = &outcome.ldif_to_load {
        let ldif = ldif.display();
        lines.push(format!(
            "Load {ldif} into your LDAP server; its first lines say how."
        ));
    }
    let start = if outcome.config.as_os_str() == config::DEFAULT_PATH {
        "systemctl enable --now umbrella-idp".to_owned()
    } else if let Some(ServiceUser { uid, gid, .. }) = ServiceUser::owning(&outcome.state_dir) {
        format!(
            "setpriv --reuid {uid} --regid {gid} --init-groups umbrella-idp --config {config} serve"
        )
    } else {
        format!("umbrella-idp --config {config} serve")
    };
    lines.extend([
        String::new(),
        "Start the service:".into(),
        format!("    {start}"),
        String::new(),
        invitation(&outcome.link),
        format!("    {}", outcome.link.setup_url),
    ]);
    lines
}

/// The flags whose values `interview` can ask for.
const INTERACTIVE_FLAGS: [&str; 12] = [
    "--base-url",
    "--scope",
    "--organisation",
    "--support-mail",
    "--tls-certificate",
    "--tls-key",
    "--proxy",
    "--smtp-url",
    "--smtp-username",
    "--smtp-password-file",
    "--ldap-url",
    "--base-dn",
];

/// Asks for what is missing or wrong; the first time, also for what may be left out.
fn interview(answers: &mut Answers, problems: &Problems, is_first: bool) -> Result<()> {
    let is_wrong = |flags: &[&str], was_given: bool| {
        let mut wrong = problems
            .0
            .iter()
            .filter(|(flag, _)| flags.contains(flag))
            .peekable();
        let is_wrong = wrong.peek().is_some();
        if was_given || !is_first {
            wrong.for_each(|(flag, advice)| output::note(&format!("{flag}: {advice}")));
        }
        is_wrong
    };
    for (flag, answer, question) in [
        (
            "--base-url",
            &mut answers.base_url,
            "Public URL, such as https://login.example.org",
        ),
        (
            "--scope",
            &mut answers.scope,
            "Scope: a domain that you own, which can never change",
        ),
        (
            "--organisation",
            &mut answers.organisation,
            "Organisation that runs the service",
        ),
        (
            "--support-mail",
            &mut answers.support_mail,
            "Mail address for support",
        ),
    ] {
        if is_wrong(&[flag], answer.is_some()) {
            *answer = ask(question)?;
        }
    }
    let has_tls = answers.tls_certificate.is_some() || answers.tls_key.is_some();
    let was_given = has_tls || !answers.proxy.is_empty();
    if is_wrong(&["--tls-certificate", "--tls-key", "--proxy"], was_given) {
        (answers.tls_certificate, answers.tls_key, answers.proxy) = (None, None, Vec::new());
    }
    if answers.needs_tls_or_proxy() {
        answers.tls_certificate =
            ask("File with the TLS certificate chain [none: a proxy ends TLS]")?;
        if answers.tls_certificate.is_some() {
            answers.tls_key = ask("File with its key")?;
        } else {
            let proxy = ask("IP address of the proxy [127.0.0.1]")?;
            answers.proxy = vec![proxy.unwrap_or_else(|| "127.0.0.1".into())];
        }
    }
    let mail = ["--smtp-url", "--smtp-username", "--smtp-password-file"];
    let was_given = answers.smtp_url.is_some() || answers.smtp_username.is_some();
    if is_wrong(&mail, was_given) || is_first && !was_given {
        answers.smtp_url = ask("Mail server, such as smtps://mail.example.org [this machine]")?;
        (answers.smtp_username, answers.smtp_password_file) = (None, None);
        if answers.smtp_url.is_some() {
            answers.smtp_username = ask("Username there [none]")?;
        }
        if answers.smtp_username.is_some() {
            answers.smtp_password_file = ask("File with its password")?;
        }
    }
    let was_given = answers.ldap_url.is_some();
    if is_wrong(&["--ldap-url", "--base-dn"], true) || is_first && !was_given {
        answers.ldap_url =
            ask("Existing OpenLDAP, such as ldaps://ldap.example.org [run a private one]")?;
        answers.starttls = answers
            .ldap_url
            .as_ref()
            .is_some_and(|url| url.starts_with("ldap:"));
        if answers.ldap_url.is_some() {
            answers.base_dn = ask("Base DN of the new tree [dc=umbrella]")?;
        }
    }
    Ok(())
}

/// Asks a question on the terminal, and returns `None` for an empty answer.
fn ask<T: From<String>>(question: &str) -> Result<Option<T>> {
    write!(io::stderr(), "{question}: ")?;
    let mut line = String::new();
    ensure!(
        io::stdin().read_line(&mut line)? > 0,
        "the input has ended; nothing was written"
    );
    Ok(Some(line.trim())
        .filter(|line| !line.is_empty())
        .map(|line| line.to_owned().into()))
}
