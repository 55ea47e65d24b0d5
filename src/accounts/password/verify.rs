//! Checking a typed password against an account's stored values.
//!
//! Keyboards differ in whether they send `ü` as one code point or two, and an old hash may be of
//! either. So each form of what was typed is tried. They are all the same password, and so one guess.

use std::time::{Duration, Instant};

use unicode_normalization::UnicodeNormalization;

use super::{
    MAX_VALUES,
    argon::{Argon, Origin},
    shape::Shape,
    value::Value,
};
use crate::base::{cpu_pool::Scratch, secret::Secret};

/// Version 1 let nobody choose a password of fewer characters.
const SHORTEST_CHOSEN: usize = 15;

/// The result of checking a password against an account's stored values.
pub enum Verdict {
    Right,
    /// The password is right, and `replacement` should take the place of what is stored.
    Outdated {
        replacement: Vec<u8>,
    },
    Wrong,
    /// Only the directory can verify what is stored. If it accepts the password, store
    /// `replacement` in place of the old hashes.
    AskDirectory {
        replacement: Vec<u8>,
    },
}

pub struct Checked {
    pub verdict: Verdict,
    /// The time that went into old hashes, which an unknown name would not have taken.
    pub extra_time: Duration,
}

impl Checked {
    pub fn is_right(&self) -> bool {
        matches!(self.verdict, Verdict::Right | Verdict::Outdated { .. })
    }
}

/// Returns the password as typed, composed (NFC) and decomposed (NFD), without repeats.
pub fn forms(password: &Secret) -> Vec<Secret> {
    let typed = password.expose();
    let mut forms: Vec<Secret> = Vec::new();
    for form in [
        typed.nfc().collect(),
        typed.to_owned(),
        typed.nfd().collect::<String>(),
    ] {
        if forms.iter().all(|it| it.expose() != form) {
            forms.push(form.into());
        }
    }
    forms
}

/// Hashes a password on the current thread, in its composed form (RFC 8265, 4.2.2).
pub fn hash_with(
    scratch: &mut Scratch,
    password: &Secret,
    origin: Origin,
) -> anyhow::Result<Vec<u8>> {
    Argon::make(
        scratch,
        &password.expose().nfc().collect::<String>(),
        origin,
    )
}

/// Checks a password. Whatever is stored, a failure costs one Argon2id hash for each of its forms,
/// and `extra_time`. `is_imported` says whether an import may have set the password.
pub fn verify(
    scratch: &mut Scratch,
    password: &Secret,
    stored: &[Vec<u8>],
    is_imported: bool,
) -> anyhow::Result<Checked> {
    let forms = forms(password);
    let values = stored.iter().take(MAX_VALUES);
    let values: Vec<Value> = values.filter_map(|it| Value::parse(it).ok()).collect();
    let could_be_chosen = !is_imported && password.expose().chars().count() >= SHORTEST_CHOSEN;
    let is_no_password = !could_be_chosen && Shape::of(password.expose()).is_no_password();
    let opens = |scratch: &mut Scratch, value: &Value| {
        let matches = forms
            .iter()
            .any(|form| value.matches(scratch, form.expose()));
        matches && !(is_no_password && value.argon().is_some_and(Argon::may_hide_marker))
    };

    if let ([value], 1) = (&values[..], stored.len())
        && value.argon().is_some_and(Argon::is_current)
    {
        let verdict = if opens(scratch, value) {
            Verdict::Right
        } else {
            Verdict::Wrong
        };
        let extra_time = Duration::ZERO;
        return Ok(Checked {
            verdict,
            extra_time,
        });
    }

    let mut argons = values.iter().filter_map(Value::argon);
    let origin = if argons.any(|hash| hash.is_from(Origin::Here)) {
        Origin::Here
    } else {
        Origin::Import
    };
    let replacement = hash_with(scratch, password, origin)?;
    for _ in 1..forms.len() {
        hash_with(scratch, password, origin)?;
    }
    let start = Instant::now();
    // A bind tries every value, so it is no option beside one that must not be tried. With none at
    // all, the server may be hiding them from us.
    let may_bind = !is_no_password
        && values.len() == stored.len()
        && (values.is_empty() || values.iter().any(|it| matches!(it, Value::Foreign)));
    let verdict = if values.iter().any(|value| opens(scratch, value)) {
        Verdict::Outdated { replacement }
    } else if may_bind {
        Verdict::AskDirectory { replacement }
    } else {
        Verdict::Wrong
    };
    let extra_time = start.elapsed();
    Ok(Checked {
        verdict,
        extra_time,
    })
}
