//! Converting an entry of any directory to an account.

use super::{
    passwords::Passwords,
    report::Report,
    values::{self, PASSWORD, PERSONAL},
};
use crate::{
    accounts::rules,
    authn::factors::app,
    base::text,
    directory::{
        Account, Status,
        ldif::{Dn, Entry},
    },
    services::core::Core,
};

const MAX_NAME_BYTES: usize = 256;

/// The attributes that are taken only from entries of our own object class.
const OWN_ATTRIBUTES: &[&str] = &[
    "umbrellarole",
    "umbrellafactor",
    "umbrellasessionepoch",
    "umbrellanews",
    "umbrellaformerhash",
    "umbrellacreated",
    "umbrellaverifiedby",
    "umbrellaverifiedat",
    "umbrellaverifyingofficer",
    "umbrellasource",
    "umbrellaapplied",
];

/// An account that is not stored yet, with the warnings to report once it is.
pub struct Candidate {
    pub line: u64,
    pub account: Account,
    pub passwords: Passwords,
    pub warnings: Vec<String>,
}

/// Converts an entry to a candidate. An error is the reason to skip the entry.
pub fn convert(
    core: &Core,
    line: u64,
    dn: &Dn,
    mut entry: Entry,
    report: &mut Report,
) -> Result<Candidate, String> {
    for (name, _) in &mut entry.attributes {
        *name = values::canonical_name(name).to_owned();
    }
    let classes: Vec<String> = entry.texts("objectclass").map(text::fold).collect();
    if !is_person(&classes) {
        return Err("not a person".into());
    }
    let is_own = classes.iter().any(|class| class == "umbrellaaccount");
    let mut warnings = Vec::new();
    let username = username(dn, &entry)?;
    if let Err(rule) = rules::username(&username) {
        warnings.push(format!(
            "{username} is kept, though nobody could register it. {rule}"
        ));
    }
    let id = match entry.values("eaahash") {
        [] => derived_id(core, &username),
        [hash] => identifier(hash).ok_or("the EAAHash is empty, too long or not text")?,
        _ => return Err("the entry has more than one EAAHash".into()),
    };

    let mut accepted = Entry::default()
        .with("eaahash", [id])
        .with("uid", [username.as_str()]);
    let passwords = Passwords::read(entry.values(PASSWORD), &mut warnings);
    let mut is_locked = passwords.is_locked();
    for (name, values) in &entry.attributes {
        let name = name.as_str();
        is_locked |= values.iter().any(|value| values::locks(name, value));
        if PERSONAL.contains(&name) {
            accepted = accepted.with(name, values::personal(name, values, &mut warnings));
        } else if is_own && OWN_ATTRIBUTES.contains(&name) {
            accepted = accepted.with(
                name,
                values
                    .iter()
                    .filter(|value| !value.trim_ascii().is_empty())
                    .cloned(),
            );
        } else if name == "umbrellarole" {
            warnings.push("staff roles are left out: the entry is no umbrellaAccount".into());
        } else if !["objectclass", "uid", "eaahash", "umbrellastatus", PASSWORD].contains(&name) {
            report.drop_attribute(name);
        }
    }
    let mut account = accepted.to_account().ok_or("the entry has no username")?;
    if is_locked {
        account.status = Status::Disabled;
        warnings.push(format!(
            "{username} is locked in the file, and stays disabled"
        ));
    }
    warnings.extend(
        account
            .roles
            .iter()
            .map(|role| format!("{username} gets the staff role {role}")),
    );
    if let Some(why) = passwords.unusable() {
        warnings.push(format!(
            "{username} has {why}, and must reset it to sign in"
        ));
    }
    if app::has_unreadable_key(core, &account) {
        warnings.push(format!(
            "the authenticator app of {username} is sealed with a key that is not here; they need a passkey, a recovery code or a reset"
        ));
    }
    if !is_own {
        complete(&mut account, dn, &entry);
    }
    Ok(Candidate {
        line,
        account,
        passwords,
        warnings,
    })
}

fn is_person(classes: &[String]) -> bool {
    let is_personal = |class: &String| {
        class.ends_with("person")
            || ["eaauser", "umbrellaaccount", "posixaccount"].contains(&class.as_str())
    };
    // Active Directory derives its machines from persons.
    classes.iter().any(is_personal) && !classes.iter().any(|class| class == "computer")
}

/// Returns the entry's username. If it has several, the one in its DN is preferred.
fn username(dn: &Dn, entry: &Entry) -> Result<String, &'static str> {
    let naming = dn.named_by("uid");
    let name = entry
        .texts("uid")
        .find(|name| naming == Some(&text::fold(name)))
        .or(entry.text("uid"))
        .or(naming)
        .ok_or("a person without a username (uid)")?;
    identifier(name.as_bytes())
        .ok_or("the username is empty, too long or holds a control character")
}

fn identifier(value: &[u8]) -> Option<String> {
    let text = str::from_utf8(value).ok()?.trim();
    ((1..=MAX_NAME_BYTES).contains(&text.len()) && !text.contains(char::is_control))
        .then(|| text.to_owned())
}

/// Derives an EAAHash for an entry that has none. It is the same in every run and on every node,
/// yet cannot be guessed from the username.
fn derived_id(core: &Core, username: &str) -> String {
    let derived = core
        .keys
        .current()
        .identifier_secret
        .derive(["imported", &text::fold(username)]);
    let random = std::array::from_fn(|at| derived[at]);
    uuid::Builder::from_random_bytes(random)
        .into_uuid()
        .to_string()
}

/// Adds what an entry of another directory lacks.
fn complete(account: &mut Account, dn: &Dn, entry: &Entry) {
    account
        .key
        .get_or_insert_with(|| uuid::Uuid::new_v4().to_string().into());
    account.imported_from = vec![dn.digest()];
    if account.display_name.is_none() && account.given_name.is_none() {
        account.display_name = entry
            .text("cn")
            .and_then(|name| rules::optional_text(name).ok()?);
    }
}
