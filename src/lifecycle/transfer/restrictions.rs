//! What the markers of one record, taken together, say against a person's signing in.

use super::{
    cause::Cause,
    markers::{Marker, Meaning, SECONDS_A_DAY, SHADOW_NEVER},
    values::PASSWORD,
};
use crate::{
    base::clock::Time,
    directory::ldif::{Dn, Entry, Values},
};

#[derive(Clone)]
pub struct Restriction {
    pub cause: Cause,
    /// The attribute or container that says so.
    pub marker: &'static str,
    /// The marker's value and the record's passwords, which tell one forced reset from the next.
    pub evidence: Values,
}

impl Restriction {
    pub fn new(cause: Cause, marker: &'static str) -> Self {
        Self {
            cause,
            marker,
            evidence: Vec::new(),
        }
    }

    /// Returns the restriction on all entries in the place that a DN names.
    pub fn of_place(dn: &Dn) -> Option<Self> {
        let in_provisioning = |container| {
            dn.is_within(&[
                ("cn", container),
                ("cn", "accounts"),
                ("cn", "provisioning"),
            ])
        };
        // Active Directory appends a line break, a tag and a GUID to the name of such an entry.
        let is_tagged = |tag| {
            let parts = dn.named_by("cn").and_then(|name| name.rsplit_once(tag));
            parts.is_some_and(|(_, guid)| uuid::Uuid::try_parse(guid).is_ok())
        };
        let has_unique_id = |name| dn.named_by(name).is_some();
        let has_name = dn.named_by("uid").or(dn.named_by("cn")).is_some();
        let (cause, marker) = if in_provisioning("deleted users") {
            (Cause::Deleted, "cn=deleted users")
        } else if is_tagged(" del:") || dn.is_within(&[("cn", "deleted objects")]) {
            (Cause::Deleted, "CN=Deleted Objects")
        } else if has_unique_id("nsuniqueid") && !has_name {
            (Cause::Deleted, "a tombstone's DN")
        } else if in_provisioning("staged users") {
            (Cause::Unconfirmed, "cn=staged users")
        } else if dn.is_within(&[("ou", "newpeople")]) {
            (Cause::Unconfirmed, "ou=newpeople")
        } else if is_tagged(" cnf:")
            || has_name && (has_unique_id("nsuniqueid") || has_unique_id("entryuuid"))
        {
            (Cause::Conflict, "its DN")
        } else {
            return None;
        };
        Some(Self::new(cause, marker))
    }

    pub fn describe(&self, username: &str) -> String {
        let (words, marker) = (self.cause.words(), self.marker);
        format!("{username} is {words} in the file ({marker})")
    }
}

/// Returns the note for a disabled account that a record does not restrict. LDIF carries no dates,
/// so an unlock may be older than the lock.
pub fn stays_disabled(username: &str) -> String {
    format!("{username} stays disabled: only `account enable` lifts a lock")
}

/// Returns whether a DN is in FreeIPA's compatibility tree, which only mirrors the real entries.
pub fn is_mirror(dn: &Dn) -> bool {
    dn.is_within(&[("cn", "users"), ("cn", "compat")])
}

#[derive(Clone, Default)]
pub struct Restrictions {
    /// The weightiest reason to disable the account.
    pub lock: Option<Restriction>,
    /// The reasons why the password no longer counts.
    pub resets: Vec<Restriction>,
    /// The expiries of the password that are still to come.
    pub later_resets: Vec<Restriction>,
    /// An expiry of the account that is still to come, and its marker.
    pub expiry: Option<(Time, &'static str)>,
}

impl Restrictions {
    pub fn only(restriction: Restriction) -> Self {
        let mut restrictions = Self::default();
        restrictions.add(restriction);
        restrictions
    }

    /// Reads the attributes of an entry, or those that a change record sets. `unread` names the
    /// attributes that have a value behind a URL.
    pub fn read(entry: &Entry, unread: &[String], now: Time) -> Self {
        let mut found = Self::default();
        let mut take = |marker, value: &[u8], meaning| {
            let restriction = |cause| Restriction {
                cause,
                marker,
                evidence: [&[value.to_vec()], entry.values(PASSWORD)].concat(),
            };
            match meaning {
                Meaning::Now(cause) => found.add(restriction(cause)),
                Meaning::From(start, cause) if start <= now => found.add(restriction(cause)),
                Meaning::Until(end, cause) if now < end => found.add(restriction(cause)),
                Meaning::From(start, Cause::Expired) => {
                    found.expiry = found.expiry.into_iter().chain([(start, marker)]).min();
                }
                Meaning::From(_, cause) => found.later_resets.push(restriction(cause)),
                Meaning::Nothing | Meaning::Until(..) => {}
            }
        };
        for (name, values) in &entry.attributes {
            if let Some(marker) = Marker::named(name) {
                // Each value would copy the passwords, so only the first of each kind is taken.
                let mut kinds = Vec::new();
                for value in values {
                    let meaning = marker.meaning(value);
                    let kind = settled(meaning, now);
                    if !kinds.contains(&kind) {
                        kinds.push(kind);
                        take(marker.name, value, meaning);
                    }
                }
            }
        }
        for marker in unread.iter().filter_map(|name| Marker::named(name)) {
            take(marker.name, &[], Meaning::Now(Cause::UnreadableMarker));
        }
        for (marker, day, cause) in shadow_ageing(entry) {
            let start = Time::from_timestamp(day.saturating_mul(SECONDS_A_DAY), 0);
            // A password that is changed in time never makes the account inactive.
            if let Some(start) = start.filter(|start| !cause.disables() || *start <= now) {
                take(marker, &day.to_be_bytes(), Meaning::From(start, cause));
            }
        }
        let is_tombstone = |class: &str| class.trim().eq_ignore_ascii_case("nsTombstone");
        if entry.texts("objectclass").any(is_tombstone) {
            found.add(Restriction::new(Cause::Deleted, "nsTombstone"));
        }
        found
    }

    pub fn add(&mut self, restriction: Restriction) {
        if !restriction.cause.disables() {
            self.resets.push(restriction);
        } else if (self.lock.as_ref()).is_none_or(|lock| restriction.cause < lock.cause) {
            self.lock = Some(restriction);
        }
    }

    /// Returns the restriction that the report names.
    pub fn first(&self) -> Option<&Restriction> {
        self.lock.as_ref().or(self.resets.first())
    }

    /// Returns the note on an expiry that is still to come.
    pub fn expiry_note(&self, username: &str) -> Option<String> {
        let (time, marker) = self.expiry.filter(|_| self.lock.is_none())?;
        Some(format!(
            "{username} expires on {} ({marker}), which is not enforced here; disable the account then",
            time.date_naive()
        ))
    }
}

/// Reduces a meaning to its cause, and whether that holds now.
fn settled(meaning: Meaning, now: Time) -> Option<(Cause, bool)> {
    match meaning {
        Meaning::Nothing => None,
        Meaning::Now(cause) => Some((cause, true)),
        Meaning::From(start, cause) => Some((cause, start <= now)),
        Meaning::Until(end, cause) => Some((cause, now < end)),
    }
}

/// Returns the days on which shadow(5) lets the password expire, and then the account.
fn shadow_ageing(entry: &Entry) -> impl Iterator<Item = (&'static str, i64, Cause)> {
    let days = |name| {
        let days = entry.text(name)?.trim().parse().ok();
        days.filter(|days: &i64| (0..SHADOW_NEVER).contains(days))
    };
    let changed = days("shadowlastchange").filter(|day| *day > 0);
    let expired = changed
        .zip(days("shadowmax"))
        .map(|(day, age)| day + age + 1);
    let inactive = expired.zip(days("shadowinactive"));
    [
        expired.map(|day| ("shadowMax", day, Cause::PasswordExpired)),
        inactive.map(|(day, grace)| ("shadowInactive", day + grace, Cause::Expired)),
    ]
    .into_iter()
    .flatten()
}
