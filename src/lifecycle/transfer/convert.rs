//! Converting an entry of any directory to an account.

use chrono::Datelike;

use super::{
    cause::Cause,
    kept::Kept,
    markers,
    passwords::Passwords,
    policies::{PasswordExpiry, Policies},
    report::Report,
    restrictions::{self, Restriction, Restrictions},
    values::{self, ORCID, PASSWORD, PERSONAL, READABLE_MAIL},
};
use crate::{
    accounts::rules,
    authn::factors::app,
    base::{clock::Time, text},
    directory::{
        Account, Mail, Status,
        ldif::{Dn, Entry, Values},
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

/// The attributes in which other directories keep the time of an entry's creation.
const CREATED: [&str; 2] = ["createtimestamp", "whencreated"];
/// The attributes by which 389-DS and OpenDJ mark the entry that lost a replication conflict.
const CONFLICT: [&str; 2] = ["nsds5ReplConflict", "ds-sync-conflict"];
const WINDOWS_USERNAME: &str = "samaccountname";

/// An account that is not stored yet, with the warnings to report once it is.
pub struct Candidate {
    pub line: u64,
    pub account: Account,
    pub passwords: Passwords,
    pub restrictions: Restrictions,
    /// Whether the entry is of our own object class.
    pub is_own: bool,
    /// Whether the entry has an EAAHash, and so names one person whatever its DN.
    pub has_id: bool,
    /// The address that `mail` gives without `emailAddress`.
    pub plain_mail: Option<Mail>,
    /// The values of `userPassword`, as the file has them.
    pub password_values: Values,
    /// The digest of the DN that the entry has in FreeIPA's compatibility tree.
    pub mirror: Option<String>,
    /// The values of `uid`, of which the username is one.
    pub uids: Vec<String>,
    /// The value from which Shibboleth computed the person's identifiers.
    pub source_value: Option<Vec<u8>>,
    pub warnings: Vec<String>,
}

/// An entry of a file, and where it was found.
pub struct Found<'a> {
    pub line: u64,
    pub dn: &'a Dn,
    pub entry: Entry,
    /// The attributes that have a value behind a URL.
    pub unread: &'a [String],
}

/// Converts an entry to a candidate. An error is the reason to skip the entry.
pub fn convert(
    core: &Core,
    kept: &Kept,
    policies: &Policies,
    found: Found,
    report: &mut Report,
    now: Time,
) -> Result<Candidate, String> {
    let (dn, entry) = (found.dn, values::canonical(found.entry.attributes));
    let classes: Vec<String> = entry.texts("objectclass").map(text::fold).collect();
    if !is_person(&classes) || is_machine(&classes, &entry) {
        return Err("not a person".into());
    }
    if restrictions::is_mirror(dn) {
        return Err("a copy in FreeIPA's cn=compat; the real entry is in cn=accounts".into());
    }
    let is_own = classes.iter().any(|class| class == "umbrellaaccount");
    let mut warnings = Vec::new();
    let username = username(dn, &entry, &mut warnings)?;
    let id = match entry.values("eaahash") {
        [] => derived_id(core, &username),
        [hash] => identifier(hash).ok_or("the EAAHash is empty, too long or not text")?,
        _ => return Err("the entry has more than one EAAHash".into()),
    };

    let mut account = accepted(&entry, is_own, kept, policies, report, &mut warnings)
        .with("eaahash", [id.as_str()])
        .with("uid", [username.as_str()])
        .into_account()
        .ok_or("the entry has no username")?;
    let plain_mail = account.mail.take();
    let readable = entry.values(READABLE_MAIL);
    account.mail = values::with_readable(plain_mail.clone(), readable, &mut warnings);
    if id != account.id.as_str() {
        (account.imported_attributes).insert("eaahash".into(), vec![id.into_bytes()]);
    }
    kept.copy(&entry, is_own, &mut account, &mut warnings);
    warnings.extend(
        account
            .roles
            .iter()
            .map(|role| format!("{username} gets the staff role {role}")),
    );
    if app::has_unreadable_key(core, &account) {
        warnings.push(format!(
            "the authenticator app of {username} is sealed with a key that is not here; they need a passkey, a recovery code or a reset"
        ));
    }
    if !is_own {
        complete(&mut account, dn, &entry, &mut warnings);
    }
    drop_unwritable_times(&mut account, &mut warnings);

    let mut passwords = Passwords::read(entry.values(PASSWORD), &mut warnings);
    let mut restrictions = Restrictions::read(&entry, found.unread, policies, now);
    for restriction in other_restrictions(dn, &entry, &passwords) {
        restrictions.add(restriction);
    }
    report.count_markers(&restrictions);
    report.unknown_policy += u64::from(policies.password_expiry(&entry) == PasswordExpiry::Unknown);
    if restrictions.lock.is_some() {
        account.status = Status::Disabled;
    }
    if !restrictions.resets.is_empty() {
        passwords = Passwords::default();
    }
    Ok(Candidate {
        line: found.line,
        account,
        passwords,
        restrictions,
        is_own,
        has_id: !entry.values("eaahash").is_empty(),
        plain_mail,
        password_values: entry.values(PASSWORD).to_vec(),
        mirror: dn
            .with_container("accounts", "compat")
            .as_ref()
            .map(Dn::digest),
        uids: entry.texts("uid").map(text::fold).collect(),
        source_value: kept.source_values(&entry).first().cloned(),
        warnings,
    })
}

/// Returns the attributes that an account takes as its own, and reports on the others.
fn accepted(
    entry: &Entry,
    is_own: bool,
    kept: &Kept,
    policies: &Policies,
    report: &mut Report,
    warnings: &mut Vec<String>,
) -> Entry {
    let mut accepted = Vec::new();
    for (given, values) in &entry.attributes {
        let is_kept = kept.names_for(given).next().is_some();
        if is_kept {
            report.keep_attribute(given);
        }
        let name = values::own_name(given);
        let is_read_elsewhere = ["objectclass", "uid", "eaahash", PASSWORD, READABLE_MAIL]
            .contains(&name)
            || policies.marker(name).is_some()
            || CONFLICT.iter().any(|it| it.eq_ignore_ascii_case(name))
            || !is_own && CREATED.contains(&name)
            || name == WINDOWS_USERNAME && entry.values("uid").is_empty();
        // An export must round-trip, even with an invalid iD that version 1 let in.
        let is_stored_orcid = is_own && given == ORCID;
        if PERSONAL.contains(&name) && !is_stored_orcid {
            let value = values::personal(name, values, warnings).map(String::into_bytes);
            accepted.push((name.to_owned(), Vec::from_iter(value)));
        } else if is_stored_orcid || is_own && OWN_ATTRIBUTES.contains(&name) {
            let filled = values.iter().filter(|value| !value.trim_ascii().is_empty());
            accepted.push((name.to_owned(), filled.cloned().collect()));
        } else if name == "umbrellarole" {
            warnings.push("staff roles are left out: the entry is no umbrellaAccount".into());
        } else if !is_kept && !is_read_elsewhere {
            report.drop_attribute(name);
        }
    }
    values::canonical(accepted)
}

/// Returns the restrictions that come from an entry's place, its conflicts and its passwords.
fn other_restrictions(dn: &Dn, entry: &Entry, passwords: &Passwords) -> Vec<Restriction> {
    let conflict = CONFLICT.iter().find(|name| !entry.values(name).is_empty());
    let conflict = conflict.map(|name| Restriction::new(Cause::Conflict, name));
    let place = Restriction::of_place(dn).into_iter();
    place
        .chain(conflict)
        .chain(passwords.restrictions())
        .collect()
}

/// Drops the times whose year, in UTC, has not the four digits that LDAP allows.
fn drop_unwritable_times(account: &mut Account, warnings: &mut Vec<String>) {
    let is_unwritable = |time: &Time| !(0..=9999).contains(&time.year());
    if account
        .created
        .take_if(|time| is_unwritable(time))
        .is_some()
    {
        warnings.push("the creation date is left out: its year is out of range".into());
    }
    if account
        .verification
        .take_if(|it| is_unwritable(&it.at))
        .is_some()
    {
        warnings.push("the verification is left out: its year is out of range".into());
    }
}

fn is_person(classes: &[String]) -> bool {
    classes.iter().any(|class| {
        class.ends_with("person")
            || ["eaauser", "umbrellaaccount", "posixaccount", "user"].contains(&class.as_str())
    })
}

/// Returns whether an entry is a machine or a trusted domain, which Windows and Samba keep as users.
fn is_machine(classes: &[String], entry: &Entry) -> bool {
    const TRUST_ACCOUNTS: u32 = 0x800 | 0x1000 | 0x2000;
    let control = entry.text("useraccountcontrol");
    let samba = entry.text("sambaacctflags").map(text::fold);
    classes.iter().any(|class| class == "computer")
        || control.is_some_and(|it| {
            it.trim()
                .parse()
                .is_ok_and(|bits: u32| bits & TRUST_ACCOUNTS != 0)
        })
        || samba.is_some_and(|it| it.starts_with('[') && it.contains(['w', 's', 'i']))
}

/// Returns the entry's username. If it has several, the one in its DN is preferred.
fn username(dn: &Dn, entry: &Entry, warnings: &mut Vec<String>) -> Result<String, &'static str> {
    let naming = dn.named_by("uid");
    let name = entry
        .texts("uid")
        .find(|name| naming == Some(&text::fold(name)))
        .or(entry.text("uid"))
        .or(naming)
        .or(entry.text(WINDOWS_USERNAME))
        .ok_or("a person without a username (uid or sAMAccountName)")?;
    let name = identifier(name.as_bytes())
        .ok_or("the username is empty, too long or holds a control character")?;
    if let Err(rule) = rules::username(&name) {
        warnings.push(format!(
            "{name} is kept, though nobody could register it. {rule}"
        ));
    }
    if name.contains('@') {
        warnings.push(format!(
            "{name} can have no eduPersonPrincipalName, which allows only one @"
        ));
    }
    Ok(name)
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
fn complete(account: &mut Account, dn: &Dn, entry: &Entry, warnings: &mut Vec<String>) {
    account
        .key
        .get_or_insert_with(|| uuid::Uuid::new_v4().to_string().into());
    account.imported_from = vec![dn.digest()];
    if let Some(created) = CREATED.iter().find_map(|name| entry.text(name)) {
        account.created = markers::time(created);
        if account.created.is_none() {
            warnings.push("the creation date is left out: it is no generalized time".into());
        }
    }
    if account.display_name.is_none() && account.given_name.is_none() {
        account.display_name = entry
            .text("cn")
            .and_then(|name| rules::optional_text(name).ok()?);
    }
}
