//! Rolling a key: publish the next one, switch to it, retire the previous one.
//!
//! Each step waits until those who rely on the key can have caught up with the step before.

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;

use super::{Algorithm, KeyPair, Keyring, Slot, Stage, SymmetricKey};
use crate::base::clock::{Span, Time, rfc3339};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Signs responses and logout messages, with RSA
    Signing,
    /// Signs responses to facilities whose metadata declares ECDSA with SHA-256
    SigningEcdsa,
    /// Signs the published metadata
    Federation,
    /// Seals cookies, mailed links and stored secrets
    Sealing,
}

/// A summary describes a key without its secret, so it can be shown.
#[derive(Serialize)]
pub struct Summary {
    pub id: String,
    pub kind: Kind,
    pub stage: Stage,
    /// When it reached this stage.
    pub since: Time,
    /// When it can be switched to or retired without force.
    pub next_step_from: Option<Time>,
    pub certificate: Option<String>,
}

/// The arguments of a rollover step: which key it concerns, and whether it may skip the wait.
pub struct Step<'a> {
    pub kind: Kind,
    pub id: Option<&'a str>,
    pub force: bool,
    pub now: Time,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Signing => "signing",
            Self::SigningEcdsa => "signing-ecdsa",
            Self::Federation => "federation",
            Self::Sealing => "sealing",
        }
    }

    /// Returns how long a key should stay at this stage, and the risk of moving on earlier.
    fn waiting_period(self, stage: Stage) -> Option<(Span, &'static str)> {
        Some(match (self, stage) {
            (_, Stage::Active) => return None,
            (Self::Sealing, Stage::Next) => (Span::minutes(1), "a server may not have it yet"),
            (Self::Sealing, Stage::Previous) => (
                Span::days(30),
                "sessions, mailed links and remembered consents may still be sealed with it",
            ),
            (Self::Federation, Stage::Next) => (
                Span::days(14),
                "facilities may not have installed its certificate yet",
            ),
            (_, Stage::Next) => (
                Span::days(2),
                "facilities may not have fetched our metadata again yet",
            ),
            (_, Stage::Previous) => (Span::hours(1), "what it has signed may still be on its way"),
        })
    }
}

impl Summary {
    fn of<K>(slot: &Slot<K>, kind: Kind, pair: Option<&KeyPair>) -> Self {
        let since = slot.moved.unwrap_or(slot.created);
        Self {
            id: slot.id.clone(),
            kind,
            stage: slot.stage,
            since,
            next_step_from: kind
                .waiting_period(slot.stage)
                .and_then(|(waiting_period, _)| since.checked_add_signed(waiting_period)),
            certificate: pair.map(|pair| pair.certificate_pem().to_owned()),
        }
    }

    fn check_waiting_period(&self, step: &Step) -> Result<()> {
        match (self.next_step_from, self.kind.waiting_period(self.stage)) {
            (Some(from), Some((_, risk))) if step.now < from && !step.force => bail!(
                "it is too early for the key {}: {risk}. Wait until {}, or use --force",
                self.id,
                rfc3339(from)
            ),
            _ => Ok(()),
        }
    }
}

impl Keyring {
    pub fn summaries(&self) -> Vec<Summary> {
        let signing = self.signing.iter().map(|slot| {
            let kind = match slot.key.algorithm {
                Algorithm::Rsa => Kind::Signing,
                Algorithm::EcdsaP256 => Kind::SigningEcdsa,
            };
            Summary::of(slot, kind, Some(&slot.key))
        });
        let federation = self
            .federation
            .iter()
            .map(|it| Summary::of(it, Kind::Federation, Some(&it.key)));
        let sealing = self
            .sealing
            .iter()
            .map(|it| Summary::of(it, Kind::Sealing, None));
        signing.chain(federation).chain(sealing).collect()
    }

    /// Adds the next key and returns its ID. The key is `adopted` if given, and otherwise
    /// generated.
    pub fn publish(
        &mut self,
        kind: Kind,
        adopted: Option<KeyPair>,
        host: &str,
        now: Time,
    ) -> Result<String> {
        let name = kind.name();
        if let Some(Summary { id, .. }) = self.first(kind, |it| it.stage == Stage::Next) {
            bail!(
                "the {name} key {id} is already published: use `keys switch {name}`, or withdraw \
                 it with `keys retire {name} --id {id}`"
            );
        }
        let (algorithm, common_name) = match kind {
            Kind::Signing => (Algorithm::Rsa, host.to_owned()),
            Kind::SigningEcdsa => (Algorithm::EcdsaP256, host.to_owned()),
            Kind::Federation => (Algorithm::Rsa, format!("Federation at {host}")),
            Kind::Sealing => {
                ensure!(adopted.is_none(), "a sealing key cannot be imported");
                return Ok(add(&mut self.sealing, SymmetricKey::generate(), now));
            }
        };
        let pair = adopted.map_or_else(|| KeyPair::generate(algorithm, &common_name, now), Ok)?;
        ensure!(
            pair.algorithm == algorithm,
            "signing and federation keys are RSA, and signing-ecdsa keys are ECDSA P-256"
        );
        // saml2int, SDP-MD02: the key that vouches for metadata is none of those inside it.
        let mut known = self.signing.iter().chain(&self.federation);
        if let Some(same) = known.find(|slot| slot.key.key.public_eq(&pair.key)) {
            bail!("this key is already here, as {}", same.id);
        }
        Ok(match kind {
            Kind::Federation => add(&mut self.federation, pair, now),
            _ => add(&mut self.signing, pair, now),
        })
    }

    /// Starts a rollover of every kind of key in use. Keys that are already waiting as next are
    /// replaced, because someone else has seen them.
    pub fn restart_rollovers(&mut self, host: &str, now: Time) -> Result<()> {
        let keys = self.summaries();
        keys.iter()
            .filter(|key| key.stage == Stage::Next)
            .for_each(|key| self.retire(key));
        for key in keys.iter().filter(|key| key.stage == Stage::Active) {
            self.publish(key.kind, None, host, now)?;
        }
        Ok(())
    }

    /// Activates the next key, or the key with the step's ID, which may be a previous one.
    pub fn switch(&mut self, step: &Step) -> Result<String> {
        let key = self.key_for_step(step, Stage::Next, "publish")?;
        match key.stage {
            Stage::Active => bail!("the key {} is already active", key.id),
            Stage::Next => key.check_waiting_period(step)?,
            Stage::Previous => {}
        }
        if let Some(old) = self.first(step.kind, |it| it.stage == Stage::Active) {
            self.set_stage(&old.id, Stage::Previous, step.now);
        }
        self.set_stage(&key.id, Stage::Active, step.now);
        Ok(key.id)
    }

    /// Returns the key to retire: the one with the step's ID, or else the oldest previous one.
    /// Fails if it may not be retired yet.
    pub fn due_to_retire(&self, step: &Step) -> Result<Summary> {
        let key = self.key_for_step(step, Stage::Previous, "switch")?;
        match key.stage {
            Stage::Previous => key.check_waiting_period(step)?,
            Stage::Next => {}
            // RSA takes over at once.
            Stage::Active if key.kind == Kind::SigningEcdsa => ensure!(
                step.force,
                "the key {} is in use; with --force, all facilities go back to RSA",
                key.id
            ),
            Stage::Active => bail!("the key {} is in use: switch to another first", key.id),
        }
        Ok(key)
    }

    pub fn retire(&mut self, key: &Summary) {
        self.signing.retain(|slot| slot.id != key.id);
        self.federation.retain(|slot| slot.id != key.id);
        self.sealing.retain(|slot| slot.id != key.id);
    }

    fn key_for_step(
        &self,
        step: &Step,
        default_stage: Stage,
        step_before: &str,
    ) -> Result<Summary> {
        let name = step.kind.name();
        match step.id {
            Some(id) => self
                .first(step.kind, |it| it.id.eq_ignore_ascii_case(id))
                .with_context(|| format!("there is no {name} key {id}; see `keys list`")),
            None => self
                .first(step.kind, |it| it.stage == default_stage)
                .with_context(|| {
                    let stage = default_stage.name();
                    format!(
                        "there is no {stage} {name} key: `keys {step_before} {name}` comes first"
                    )
                }),
        }
    }

    fn first(&self, kind: Kind, is_wanted: impl Fn(&Summary) -> bool) -> Option<Summary> {
        self.summaries()
            .into_iter()
            .find(|it| it.kind == kind && is_wanted(it))
    }

    fn set_stage(&mut self, id: &str, stage: Stage, now: Time) {
        fn set<K>(slots: &mut [Slot<K>], id: &str, stage: Stage, now: Time) {
            for slot in slots.iter_mut().filter(|slot| slot.id == id) {
                (slot.stage, slot.moved) = (stage, Some(now));
            }
        }
        set(&mut self.signing, id, stage, now);
        set(&mut self.federation, id, stage, now);
        set(&mut self.sealing, id, stage, now);
    }
}

fn add<K>(slots: &mut Vec<Slot<K>>, key: K, now: Time) -> String {
    let slot = Slot::new(key, Stage::Next, now);
    let id = slot.id.clone();
    slots.push(slot);
    id
}
