//! The rules for usernames, mail addresses, names, birthdates and passwords.
//!
//! Each check returns the value as it is to be stored, or a sentence for the person.

use chrono::{Datelike, NaiveDate};
use unicode_normalization::UnicodeNormalization;
use zxcvbn::Score;

use super::password;
use crate::base::{clock::Time, secret::Secret, text::mailbox};

/// The length that NIST SP 800-63B requires of a password that is the only factor.
pub const MIN_PASSWORD_CHARACTERS: usize = 15;
pub const GENDERS: [&str; 3] = ["female", "male", "other"];
const EARLIEST_BIRTH_YEAR: i32 = 1900;
const MAX_NAME_CHARACTERS: usize = 200;

/// Checks a username. It must be ASCII, because facilities put usernames in paths and shells, and
/// look-alike letters would deceive.
pub fn username(typed: &str) -> Result<String, String> {
    let name = typed.trim();
    if name.contains('@') {
        return Err("A username cannot contain @.".into());
    }
    if !name
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    {
        return Err(
            "A username can contain the letters a to z, digits, dots, hyphens and underscores."
                .into(),
        );
    }
    if !(2..=64).contains(&name.len()) || !name.starts_with(|c: char| c.is_ascii_alphanumeric()) {
        return Err(
            "A username has 2 to 64 characters, and begins with a letter or a digit.".into(),
        );
    }
    // Staff name an account by username or EAAHash, and must not be led to the wrong one.
    if name.contains('-') && uuid::Uuid::try_parse(name).is_ok() {
        return Err("A username cannot have the form of an EAAHash.".into());
    }
    Ok(name.to_owned())
}

/// Checks a mail address. LDAP's `mail` holds ASCII only, so an international domain is converted
/// to its ASCII form.
pub fn mail(typed: &str) -> Result<String, String> {
    let address = || {
        let (user, domain) = typed.trim().rsplit_once('@')?;
        let url::Host::Domain(domain) = url::Host::parse(domain).ok()? else {
            return None;
        };
        let address = format!("{user}@{domain}");
        let is_plain = user
            .bytes()
            .all(|byte| byte.is_ascii_graphic() && byte != b'"');
        let is_valid = address.len() <= mailbox::MAX_ADDRESS_BYTES
            && address.parse::<lettre::Address>().is_ok();
        (is_plain && is_valid && domain.contains('.') && !domain.ends_with('.')).then_some(address)
    };
    address().ok_or_else(|| mailbox::fault(typed.trim()).into())
}

/// Like [`mail`], but also takes `Name <address>`, as staff copy it from a mail program. Sign-in
/// does not use this, so that an address has no endless spellings there.
pub fn pasted_mail(typed: &str) -> Result<String, String> {
    mail(mailbox::split(typed).1)
}

/// Checks a name or other short text. An empty one gives `None`.
pub fn optional_text(typed: &str) -> Result<Option<String>, String> {
    let text: String = typed.trim().nfc().collect();
    if text.chars().count() > MAX_NAME_CHARACTERS {
        return Err(format!("Use at most {MAX_NAME_CHARACTERS} characters."));
    }
    if text.contains(|c: char| c.is_control() && !matches!(c, '\t' | '\r' | '\n')) {
        return Err("This contains a control character.".into());
    }
    Ok(Some(text).filter(|text| !text.is_empty()))
}

pub fn birthdate(typed: &str, now: Time) -> Result<NaiveDate, String> {
    let date = typed.trim().parse::<NaiveDate>().ok();
    date.filter(|date| date.year() >= EARLIEST_BIRTH_YEAR && *date < now.date_naive())
        .ok_or_else(|| "Enter a date in the past, in the form 1990-12-31.".into())
}

/// Checks a new password by length and guessability alone. `about` is what an attacker knows of the
/// person.
///
/// This can take tens of milliseconds, so a page runs it in the CPU pool.
pub fn new_password(typed: &Secret, about: &[&str]) -> Result<(), String> {
    let typed = typed.expose();
    if typed.len() > password::MAX_BYTES {
        return Err("A password can be at most 1,024 bytes long.".into());
    }
    if typed.chars().count() < MIN_PASSWORD_CHARACTERS {
        return Err(format!(
            "A password needs at least {MIN_PASSWORD_CHARACTERS} characters."
        ));
    }
    if zxcvbn::zxcvbn(typed, about).score() < Score::Three {
        return Err(
            "This password is too easy to guess. A few unrelated words make a good one.".into(),
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usernames_are_plain() {
        assert_eq!(username(" Sample_User.1 ").unwrap(), "Sample_User.1");
        for bad in ["a@b", "a", "-ab", "a b", "sаmple", "a*", &"a".repeat(65)] {
            assert!(username(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn addresses_are_stored_in_ascii_and_cannot_carry_a_header() {
        assert_eq!(
            mail(" O'Sample+x@Bücher.Example ").unwrap(),
            "O'Sample+x@xn--bcher-kva.example"
        );
        for bad in [
            "",
            "a",
            "a@b",
            "a b@example.org",
            "a@example.org\nBcc: b@example.org",
            "a@192.0.2.1",
        ] {
            assert!(mail(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn passwords_are_judged_by_length_and_guessability() {
        let judge = |typed| new_password(&Secret::from_line(typed), &["sample.person"]).is_ok();
        assert!(judge("tungsten otter walks north"));
        for weak in [
            "x7#Kq!",
            "Password123456789",
            "aaaaaaaaaaaaaaaa",
            "sample.person123",
        ] {
            assert!(!judge(weak), "{weak}");
        }
    }
}
