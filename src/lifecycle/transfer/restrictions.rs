//! What the markers of one record, taken together, say against a person's signing in.

use std::collections::BTreeSet;

use super::{
    cause::Cause,
    markers::{Meaning, SECONDS_A_DAY, SHADOW_NEVER},
    policies::{PasswordExpiry, Policies},
};
use crate::{
    base::clock::Time,
    directory::ldif::{Dn, Entry, Values},
};

const INACTIVE: &str = "shadowInactive";

#[derive(Clone)]
pub struct Restriction {
    pub cause: Cause,
    /// The attribute or container that says so.
    pub marker: &'static str,
}

impl Restriction {
    pub fn new(cause: Cause, marker: &'static str) -> Self {
        Self { cause, marker }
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

    /// Returns whether this follows from the age of the old password, and says nothing of another.
    pub fn is_by_age(&self) -> bool {
        self.cause == Cause::PasswordExpired || self.marker == INACTIVE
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
    /// Whether the password has an expiry that is still to come.
    pub has_later_reset: bool,
    /// Whether these are of a change record, which withdraws even a password that was chosen here.
    pub is_change: bool,
    /// The account's stored values that are known to be of the record's own password.
    pub known_hashes: Values,
    /// Each marker that restricts the person, whether or not it is the weightiest.
    pub markers: BTreeSet<&'static str>,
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
    pub fn read(entry: &Entry, unread: &[String], policies: &Policies, now: Time) -> Self {
        let mut found = Self::default();
        let mut take = |marker, meaning| {
            let restriction = |cause| Restriction::new(cause, marker);
            match meaning {
                Meaning::Now(cause) => found.add(restriction(cause)),
                Meaning::From(start, cause) if start <= now => found.add(restriction(cause)),
                Meaning::Until(end, cause) if now < end => found.add(restriction(cause)),
                Meaning::From(_, cause) if restriction(cause).is_by_age() => {
                    found.has_later_reset = true;
                }
                Meaning::From(start, _) => {
                    found.expiry = found.expiry.into_iter().chain([(start, marker)]).min();
                }
                Meaning::Nothing | Meaning::Until(..) => {}
            }
        };
        for (name, values) in &entry.attributes {
            let Some(marker) = policies.marker(name).filter(|it| !it.is_overruled(entry)) else {
                continue;
            };
            for value in values {
                take(marker.name, marker.meaning(value));
                if policies.is_disabled_role(marker, value) {
                    take(marker.name, Meaning::Now(Cause::Locked));
                }
            }
        }
        for marker in unread.iter().filter_map(|name| policies.marker(name)) {
            take(marker.name, Meaning::Now(Cause::UnreadableMarker));
        }
        for (marker, day, cause) in shadow_ageing(entry, policies) {
            if let Some(start) = Time::from_timestamp(day * SECONDS_A_DAY, 0) {
                take(marker, Meaning::From(start, cause));
            }
        }
        if let PasswordExpiry::At(start) = policies.password_expiry(entry) {
            take(
                "pwdChangedTime",
                Meaning::From(start, Cause::PasswordExpired),
            );
        }
        let is_tombstone = |class: &str| class.trim().eq_ignore_ascii_case("nsTombstone");
        if entry.texts("objectclass").any(is_tombstone) {
            found.add(Restriction::new(Cause::Deleted, "nsTombstone"));
        }
        found
    }

    pub fn add(&mut self, restriction: Restriction) {
        // A lock by age yields to any other, since it may not hold for the account.
        let rank = |lock: &Restriction| (lock.is_by_age(), lock.cause);
        self.markers.insert(restriction.marker);
        if !restriction.cause.disables() {
            if self.resets.iter().all(|it| it.cause != restriction.cause) {
                self.resets.push(restriction);
            }
        } else if (self.lock.as_ref()).is_none_or(|lock| rank(&restriction) < rank(lock)) {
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

/// Returns the days on which shadow(5) lets the password expire, and then the account.
fn shadow_ageing(
    entry: &Entry,
    policies: &Policies,
) -> impl Iterator<Item = (&'static str, i64, Cause)> {
    let days = |name| {
        let days = entry.text(policies.marker(name)?.name)?.trim().parse().ok();
        days.filter(|days: &i64| (0..SHADOW_NEVER).contains(days))
    };
    let changed = days("shadowlastchange").filter(|day| *day > 0);
    let expired = changed
        .zip(days("shadowmax"))
        .map(|(day, age)| day + age + 1);
    let inactive = expired.zip(days("shadowinactive"));
    [
        expired.map(|day| ("shadowMax", day, Cause::PasswordExpired)),
        inactive.map(|(day, grace)| (INACTIVE, day + grace, Cause::Expired)),
    ]
    .into_iter()
    .flatten()
}
