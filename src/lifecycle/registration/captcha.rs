//! The captcha: a picture, and the same characters spoken.
//!
//! The answer travels sealed in the form, so nothing is stored until someone answers.

use std::net::IpAddr;

use anyhow::Context;
use captcha::{
    Captcha,
    filters::{Noise, Wave},
};
use serde::{Deserialize, Serialize};

use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
        rate_limit,
    },
    lifecycle::Lifecycle,
    services::{
        core::Core,
        single_use::{self, SingleUse},
    },
};

pub(super) const LIFETIME: Span = Span::minutes(30);

/// The characters of a captcha. No two of them look alike or rhyme.
const CHARACTERS: [char; 13] = [
    '2', '3', '4', '5', '6', '7', '9', 'H', 'K', 'M', 'R', 'W', 'Y',
];
const LENGTH: u32 = 5;
const WAV_HEADER: usize = 44;

#[derive(Serialize, Deserialize)]
struct Expected {
    /// The right answer, or `None` in a [`pass`].
    answer: Option<String>,
}

impl Sealed for Expected {
    const PURPOSE: &'static str = "captcha/1";
}

pub struct Challenge {
    pub token: String,
    /// The picture, or `None` in a [`pass`].
    pub png: Option<Vec<u8>>,
}

/// Proof of a solved captcha. Only a right answer makes one, or the [`pass`] that it earned.
pub struct Solved {
    /// The pass that the form carried. It is spent only once the form is valid, so repeated
    /// corrections store nothing.
    unspent_pass: Option<String>,
}

impl Solved {
    pub(super) async fn spend(&mut self, core: &Core, now: Time) -> Result<()> {
        if let Some(token) = &self.unspent_pass {
            let spent = async {
                SingleUse::<Expected>::open(core, token, now)
                    .await?
                    .spend(core)
                    .await
            };
            spent.await.map_err(as_field_error)?;
        }
        self.unspent_pass = None;
        Ok(())
    }
}

pub async fn challenge(lifecycle: &Lifecycle, visitor: IpAddr, now: Time) -> Result<Challenge> {
    let (answer, png) = generate(lifecycle, visitor, now, draw).await?;
    let answer = Some(answer);
    Ok(Challenge {
        token: single_use::issue(&lifecycle.core, Expected { answer }, now + LIFETIME)?,
        png: Some(png),
    })
}

/// Returns a pass, which spares another captcha to someone who solved one but must correct the
/// form.
pub fn pass(core: &Core, solved: Solved, now: Time) -> Result<Challenge> {
    let token = match solved.unspent_pass {
        Some(token) => token,
        None => single_use::issue(core, Expected { answer: None }, now + LIFETIME)?,
    };
    Ok(Challenge { token, png: None })
}

/// Returns the captcha's characters spoken, as one WAV file.
pub async fn audio(
    lifecycle: &Lifecycle,
    token: &str,
    visitor: IpAddr,
    now: Time,
) -> Result<Vec<u8>> {
    let expected = SingleUse::<Expected>::open(&lifecycle.core, token, now).await?;
    let answer = expected
        .peek()
        .answer
        .clone()
        .ok_or_else(|| Failure::not_found("This form needs no captcha."))?;
    generate(lifecycle, visitor, now, move || speak(&answer)).await
}

/// Checks the answer to a captcha, or accepts a pass.
///
/// A wrong answer spends the challenge too, or one picture could be guessed at until it is right.
/// In a flood of wrong answers only this node remembers that, so a picture then takes one guess at
/// each node.
pub async fn solve(
    lifecycle: &Lifecycle,
    token: &str,
    typed: &str,
    visitor: IpAddr,
    now: Time,
) -> Result<Solved> {
    let core = &lifecycle.core;
    let limits = &lifecycle.registration_limits;
    limits
        .answers_by_network
        .take(rate_limit::network(visitor), now)?;
    let expected = SingleUse::<Expected>::open(core, token, now).await;
    let expected = expected.map_err(as_field_error)?;
    let Some(answer) = &expected.peek().answer else {
        let unspent_pass = Some(token.to_owned());
        return Ok(Solved { unspent_pass });
    };
    limits
        .answers_by_captcha
        .take(expected.id(), now)
        .map_err(|_| used_up())?;
    let typed = typed.replace(char::is_whitespace, "").to_uppercase();
    if bytes::same_secret(answer.as_bytes(), typed.as_bytes()) {
        limits.right_answers.take((), now)?;
        expected.spend(core).await.map_err(as_field_error)?;
        return Ok(Solved { unspent_pass: None });
    }
    if limits.stored_wrong_answers.take((), now).is_ok() {
        expected.spend(core).await.map_err(as_field_error)?;
    }
    Err(Failure::field(
        "captcha",
        "Those were not the characters. Please try these.",
    ))
}

/// Turns the failure of an invalid token into an error on the captcha field.
fn as_field_error(failure: Failure) -> Failure {
    match failure {
        Failure::Invalid(_) => used_up(),
        failure => failure,
    }
}

fn used_up() -> Failure {
    Failure::field(
        "captcha",
        "The last captcha has expired or was already used. Please try this one.",
    )
}

/// Runs `make` in the CPU pool, within the rate limit of the visitor's network.
async fn generate<T: Send + 'static>(
    lifecycle: &Lifecycle,
    visitor: IpAddr,
    now: Time,
    make: impl FnOnce() -> Option<T> + Send + 'static,
) -> Result<T> {
    let limit = &lifecycle.registration_limits.captchas_by_network;
    limit.take(rate_limit::network(visitor), now)?;
    let made = lifecycle
        .core
        .cpu_pool
        .acquire()
        .await?
        .run(|_| make())
        .await?;
    Ok(made.context("a captcha could not be made")?)
}

fn draw() -> Option<(String, Vec<u8>)> {
    Captcha::new()
        .set_chars(&CHARACTERS)
        .add_chars(LENGTH)
        .apply_filter(Wave::new(2.0, 10.0).horizontal())
        .apply_filter(Wave::new(2.0, 6.0).vertical())
        .view(280, 100)
        .apply_filter(Noise::new(0.2))
        .as_tuple()
}

/// Speaks the answer. The crate makes one WAV file for each character, all in one format, and this
/// joins their samples.
fn speak(answer: &str) -> Option<Vec<u8>> {
    let mut captcha = Captcha::new();
    for character in answer.chars() {
        captcha.set_chars(&[character]).add_char();
    }
    let files: Vec<Vec<u8>> = captcha.as_wav().into_iter().collect::<Option<_>>()?;
    let mut joined = files.first()?.get(..WAV_HEADER)?.to_vec();
    for file in &files {
        joined.extend(file.get(WAV_HEADER..)?);
    }
    // The RIFF chunk and its data chunk each begin with the length of what follows.
    for start in [8, WAV_HEADER] {
        let length = u32::try_from(joined.len() - start).ok()?;
        joined[start - 4..start].copy_from_slice(&length.to_le_bytes());
    }
    Some(joined)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_can_be_drawn_and_spoken() {
        for character in CHARACTERS {
            let wav = speak(&character.to_string().repeat(5)).unwrap();
            assert_eq!(&wav[36..40], b"data");
            assert!(wav.len() >= 5 * 72_000, "{character}");
        }
        assert_eq!(draw().unwrap().0.len(), 5);
    }
}
