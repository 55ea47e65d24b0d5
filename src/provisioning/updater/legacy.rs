//! The old Umbrella's exchange, for `--legacy` facilities. There is no I/O here.

use url::form_urlencoded::Serializer;

use super::details::{Affiliation, Details};
use crate::base::bytes;

pub fn challenge(hash: &str, challenge: &str) -> String {
    Serializer::new(String::new())
        .append_pair("EAAHash", hash)
        .append_pair("EAAChallenge", challenge)
        .finish()
}

/// Returns whether a reply looks like an answer to a challenge. The reply about an unknown person
/// was never specified, so an empty one counts too.
pub fn is_answer(reply: &str) -> bool {
    !reply.starts_with('<') && (reply.is_empty() || reply.contains('|'))
}

/// Returns the `R` of a reply `RAND|R`, if it is the right digest.
pub fn proof<'a>(reply: &'a str, key: &str, challenge: &str) -> Option<&'a str> {
    let mut parts = reply.split('|');
    let (random, result) = (parts.next()?, parts.next()?.trim());
    let expected = bytes::sha1_hex(format!("{key}{challenge}{random}").as_bytes());
    bytes::same_secret(result.to_ascii_lowercase().as_bytes(), expected.as_bytes())
        .then_some(result)
}

pub fn update(hash: &str, proof: &str, details: &Details, affiliation: &Affiliation) -> String {
    Serializer::new(String::new())
        .append_pair("EAAResult", proof)
        .append_pair("eaahash", hash)
        .append_pair("title", title_constant(&details.title))
        .append_pair("firstName", &details.first_name)
        .append_pair("middleInitial", &details.middle_initial)
        .append_pair("lastName", &details.last_name)
        .append_pair("gender", gender_constant(&details.gender))
        .append_pair("nationality", &details.nationality)
        .append_pair("affiliation", &affiliation.name)
        .append_pair("email", &details.mail)
        .append_pair("phone", &details.phone)
        .finish()
}

/// Returns the old Umbrella's constant for a typed title. One that it had none for is sent empty,
/// since a facility's code may know nothing else.
fn title_constant(typed: &str) -> &'static str {
    let typed = typed.to_lowercase().replace("ph.d", "phd");
    let has = |wanted: &[&str]| {
        let mut words = typed.split(|c: char| !c.is_alphabetic());
        words.any(|word| wanted.contains(&word))
    };
    if has(&[
        "prof",
        "professor",
        "professorin",
        "professeur",
        "professeure",
    ]) {
        "PROF_DR"
    } else if has(&["dr", "doctor", "doktor", "docteur", "docteure", "phd"]) {
        "DR"
    } else if has(&["mr", "mister", "herr", "monsieur"]) {
        "MR"
    } else {
        ""
    }
}

fn gender_constant(gender: &str) -> &'static str {
    match gender {
        "male" => "MALE",
        "female" => "FEMALE",
        _ => "",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The SHA-1 of "abc".
    const R: &str = "a9993e364706816aba3e25717850c26c9cd0d89d";

    #[test]
    fn a_title_becomes_one_of_the_old_constants_or_nothing() {
        for (typed, constant) in [
            ("Prof. Dr.", "PROF_DR"),
            ("PROF_DR", "PROF_DR"),
            ("Dr.-Ing.", "DR"),
            ("Ph.D.", "DR"),
            ("Mr", "MR"),
            ("Mrs", ""),
            ("Drs.", ""),
            ("", ""),
        ] {
            assert_eq!(title_constant(typed), constant, "{typed}");
        }
    }

    #[test]
    fn only_the_right_digest_is_a_proof() {
        for reply in [format!("c|{R}"), format!("c|{}|more|", R.to_uppercase())] {
            assert!(proof(&reply, "a", "b").is_some(), "{reply}");
        }
        for reply in ["", "|", "c|", R, &format!("d|{R}"), &format!("c||{R}")] {
            assert_eq!(proof(reply, "a", "b"), None, "{reply}");
        }
    }
}
