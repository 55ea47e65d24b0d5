//! The attributes by which other directories mark a lock, an expiry, a forced reset or a deletion,
//! and what each of their values means.

use chrono::DateTime;

use super::cause::Cause::{
    self, Deleted, Expired, Locked, MustReset, NoPassword, NotYetValid, PasswordExpired,
};
use crate::{
    base::clock::{self, Time},
    directory::ldif::Entry,
};

pub const SECONDS_A_DAY: i64 = 86_400;
/// The number of days that shadow's tools write for "never".
pub const SHADOW_NEVER: i64 = 99_999;
/// The seconds from 1601, where Active Directory's times begin, to 1970.
const FILETIME_OFFSET: i64 = 11_644_473_600;

/// What a value says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Nothing,
    Now(Cause),
    From(Time, Cause),
    Until(Time, Cause),
}

pub struct Marker {
    pub name: &'static str,
    /// Reads a trimmed value in lower case. It returns `None` for one that cannot be read.
    read: fn(&str) -> Option<Meaning>,
}

impl Marker {
    /// Finds the marker that an attribute is. Its options are ignored, so that none hides a lock.
    pub fn named(attribute: &str) -> Option<&'static Self> {
        let name = attribute.split(';').next()?;
        MARKERS.iter().find(|it| it.name.eq_ignore_ascii_case(name))
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        MARKERS.iter().map(|marker| marker.name)
    }

    /// Returns whether another attribute of the record takes away this marker's force.
    pub fn is_overruled(&self, entry: &Entry) -> bool {
        let number = |name| entry.text(name)?.trim().parse::<i64>().ok();
        match self.name {
            // 389-DS looks at the time only once the count has reached its limit.
            "accountUnlockTime" => number("passwordretrycount") == Some(0),
            // The computed flags say whether the lockout still holds (MS-ADTS, 3.1.1.4.5.17).
            "lockoutTime" => number("msds-user-account-control-computed").is_some(),
            // The flag is DONT_EXPIRE_PASSWD, and Samba writes it as X.
            "pwdLastSet" => number("useraccountcontrol").is_some_and(|it| it & 0x1_0000 != 0),
            "sambaPwdLastSet" | "sambaPwdMustChange" => {
                (entry.text("sambaacctflags")).is_some_and(|flags| flags.contains('X'))
            }
            _ => false,
        }
    }

    /// Returns what a value says. One that cannot be read keeps the person out.
    pub fn meaning(&self, value: &[u8]) -> Meaning {
        let text = str::from_utf8(value).ok();
        text.and_then(|text| (self.read)(&text.trim().to_ascii_lowercase()))
            .unwrap_or(Meaning::Now(Cause::UnreadableMarker))
    }
}

const fn marker(name: &'static str, read: fn(&str) -> Option<Meaning>) -> Marker {
    Marker { name, read }
}

const MARKERS: &[Marker] = &[
    marker("umbrellaStatus", |it| when(it != "active", Locked)),
    // These are from slapo-ppolicy(5). OpenDJ and 389-DS use some of them too.
    marker("pwdAccountLockedTime", |_| when(true, Locked)),
    marker("pwdStartTime", start),
    marker("pwdChangedTime", |it| time(it).map(|_| Meaning::Nothing)),
    marker("pwdEndTime", |it| from(it, Expired)),
    marker("pwdReset", |it| boolean(it, MustReset)),
    // These are from shadow(5), which calls an expiry of 0 ambiguous. It counts as expired.
    marker("shadowExpire", |it| match it.parse().ok()? {
        -1 | SHADOW_NEVER.. => Some(Meaning::Nothing),
        days => from_second(i64::checked_mul(days, SECONDS_A_DAY)?, Expired),
    }),
    marker("shadowLastChange", |it| zero(it, MustReset)),
    marker("shadowMax", number),
    marker("shadowInactive", number),
    // These are OpenDJ's and its descendants'.
    marker("ds-pwp-account-activation-time", start),
    marker("ds-pwp-account-disabled", |it| boolean(it, Locked)),
    marker("ds-pwp-account-expiration-time", |it| from(it, Expired)),
    marker("ds-pwp-password-expiration-time", |it| {
        from(it, PasswordExpired)
    }),
    marker("pwdExpirationTime", |it| from(it, PasswordExpired)),
    // These are from 389-DS, where the start of 1970 stands for "until an administrator acts".
    marker("nsAccountLock", |it| boolean(it, Locked)),
    marker("nsRoleDN", disabled_role),
    marker("nsRole", disabled_role),
    marker("accountUnlockTime", |it| match time(it)? {
        end if end.timestamp() == 0 => when(true, Locked),
        end => Some(Meaning::Until(end, Locked)),
    }),
    marker("passwordExpirationTime", |it| match time(it)? {
        end if end.timestamp() == 0 => when(true, MustReset),
        // The next second, NOT_FIRST_TIME, only records that the person has signed in.
        end if end.timestamp() == 1 => Some(Meaning::Nothing),
        end => Some(Meaning::From(end, PasswordExpired)),
    }),
    marker("inetUserStatus", |it| match it {
        "deleted" => when(true, Deleted),
        status => when(status != "active", Locked),
    }),
    // These are from MIT Kerberos and FreeIPA. The flags are DISALLOW_ALL_TIX and REQUIRES_PWCHANGE.
    marker("krbPrincipalExpiration", |it| kerberos_time(it, Expired)),
    marker("krbPasswordExpiration", |it| {
        kerberos_time(it, PasswordExpired)
    }),
    marker("krbTicketFlags", |it| {
        flags(it, &[(0x40, Locked), (0x200, MustReset)])
    }),
    // These are Active Directory's.
    marker("userAccountControl", account_control),
    marker("msDS-User-Account-Control-Computed", account_control),
    marker("msDS-UserAccountDisabled", |it| boolean(it, Locked)),
    marker("msDS-UserPasswordExpired", |it| {
        boolean(it, PasswordExpired)
    }),
    marker("accountExpires", |it| match it.parse().ok()? {
        -1 | 0 | i64::MAX => Some(Meaning::Nothing),
        ticks => from_second(ticks / 10_000_000 - FILETIME_OFFSET, Expired),
    }),
    marker("lockoutTime", |it| {
        when(it.parse::<i64>().ok()? != 0, Locked)
    }),
    marker("pwdLastSet", |it| zero(it, MustReset)),
    marker("isDeleted", |it| boolean(it, Deleted)),
    marker("isRecycled", |it| boolean(it, Deleted)),
    // These are Samba's.
    marker("sambaAcctFlags", samba_flags),
    marker("sambaKickoffTime", |it| match it.parse().ok()? {
        0 => Some(Meaning::Nothing),
        second => samba_time(second, Expired),
    }),
    marker("sambaPwdLastSet", |it| zero(it, MustReset)),
    marker("sambaPwdMustChange", |it| match it.parse().ok()? {
        0 => when(true, MustReset),
        second => samba_time(second, PasswordExpired),
    }),
    // These are eDirectory's.
    marker("loginDisabled", |it| boolean(it, Locked)),
    marker("lockedByIntruder", |it| boolean(it, Locked)),
    marker("loginExpirationTime", |it| from(it, Expired)),
];

/// Parses a generalized time, whose minutes and seconds may be absent (RFC 4517, 3.3.13).
pub fn time(text: &str) -> Option<Time> {
    let text = text.trim().to_ascii_uppercase().replace(',', ".");
    let (digits, rest) = text.split_at_checked(text.find(|c: char| !c.is_ascii_digit())?)?;
    let zone_minutes = if rest.len() == 3 && rest.starts_with(['+', '-']) {
        "00"
    } else {
        ""
    };
    matches!(digits.len(), 10 | 12 | 14)
        .then(|| clock::parse_generalized(&format!("{digits:0<14}{rest}{zone_minutes}")))?
}

fn when(holds: bool, cause: Cause) -> Option<Meaning> {
    Some(if holds {
        Meaning::Now(cause)
    } else {
        Meaning::Nothing
    })
}

fn boolean(text: &str, cause: Cause) -> Option<Meaning> {
    when(text.parse().ok()?, cause)
}

fn number(text: &str) -> Option<Meaning> {
    text.parse::<i64>().ok().map(|_| Meaning::Nothing)
}

fn zero(text: &str, cause: Cause) -> Option<Meaning> {
    when(text.parse::<i64>().ok()? == 0, cause)
}

fn from(text: &str, cause: Cause) -> Option<Meaning> {
    Some(Meaning::From(time(text)?, cause))
}

fn start(text: &str) -> Option<Meaning> {
    Some(Meaning::Until(time(text)?, NotYetValid))
}

fn from_second(second: i64, cause: Cause) -> Option<Meaning> {
    Some(Meaning::From(DateTime::from_timestamp(second, 0)?, cause))
}

/// Reads a time of Kerberos, for which the start of 1970 is "never".
fn kerberos_time(text: &str, cause: Cause) -> Option<Meaning> {
    Some(match time(text)? {
        end if end.timestamp() == 0 => Meaning::Nothing,
        end => Meaning::From(end, cause),
    })
}

/// Reads a time of Samba, for which the largest number of 32 or 64 bits is "never".
fn samba_time(second: i64, cause: Cause) -> Option<Meaning> {
    if [-1, i32::MAX.into(), u32::MAX.into(), i64::MAX].contains(&second) {
        return Some(Meaning::Nothing);
    }
    from_second(second, cause)
}

fn flags(text: &str, causes: &[(i64, Cause)]) -> Option<Meaning> {
    let bits: i64 = text.parse().ok()?;
    let set = causes.iter().find(|(bit, _)| bits & bit != 0);
    Some(set.map_or(Meaning::Nothing, |(_, cause)| Meaning::Now(*cause)))
}

/// Reads ACCOUNTDISABLE, LOCKOUT, PASSWORD_EXPIRED and SMARTCARD_REQUIRED.
fn account_control(text: &str) -> Option<Meaning> {
    let causes = [
        (0x2, Locked),
        (0x10, Locked),
        (0x80_0000, PasswordExpired),
        (0x4_0000, NoPassword),
    ];
    flags(text, &causes)
}

/// Reads letters in brackets, among them D for disabled, L for locked and N for no password.
fn samba_flags(text: &str) -> Option<Meaning> {
    let letters = text.strip_prefix('[')?.strip_suffix(']')?;
    if letters.contains(['d', 'l']) {
        return when(true, Locked);
    }
    when(letters.contains('n'), NoPassword)
}

/// Reads a role of 389-DS. An export lacks the `nsAccountLock` that these roles give their members.
fn disabled_role(dn: &str) -> Option<Meaning> {
    let roles = ["nsmanageddisabledrole", "nsdisabledrole"];
    when(roles.iter().any(|role| dn.contains(role)), Locked)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_time_is_read_in_each_form_of_the_standard() {
        for text in [
            "2030010112Z",
            "203001011200z",
            "20300101120000.0Z",
            "20300101120000,000Z",
            "20300101130000+0100",
            "203001011100-01",
        ] {
            let read = time(text).map(clock::generalized);
            assert_eq!(read, time("20300101120000Z").map(clock::generalized));
            assert!(read.is_some_and(|read| read.starts_with("20300101120000")));
        }
        for bad in ["", "20300101Z", "20300101120000", "20301301120000Z", "é"] {
            assert_eq!(time(bad), None, "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(4517), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn nonsense_keeps_a_person_out(value in "[0-9a-zé .+-]{0,20}[?!][0-9a-zé]{0,5}") {
            for marker in MARKERS.iter().filter(|it| !it.name.starts_with("nsRole")) {
                let meaning = marker.meaning(value.as_bytes());
                prop_assert!(matches!(meaning, Meaning::Now(cause) if cause.disables()));
            }
        }

        #[test]
        fn windows_and_unix_times_agree(day in 1..SHADOW_NEVER) {
            let read = |name, value: i64| Marker::named(name).unwrap().meaning(value.to_string().as_bytes());
            // There are 134,774 days from 1601 to 1970, and 864 thousand million ticks in a day.
            let ticks = (day + 134_774) * 864_000_000_000;
            prop_assert_eq!(read("accountexpires", ticks), read("shadowexpire", day));
        }

        #[test]
        fn no_number_overflows(number in prop_oneof![any::<i64>(), Just(i64::MIN)]) {
            for marker in MARKERS {
                let spaced = format!(" {number} ");
                prop_assert_eq!(marker.meaning(spaced.as_bytes()), marker.meaning(spaced.trim().as_bytes()));
            }
        }
    }
}
