//! A factor as the account's entry holds it: one JSON value of `umbrellaFactor`.

use serde::{Deserialize, Serialize};
use webauthn_rs::prelude::Credential;

use crate::{
    base::{
        bytes,
        clock::Time,
        crypto::seal::Envelope,
        failure::{Failure, Result},
    },
    directory::Account,
};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Factor {
    format: u32,
    pub id: String,
    pub name: String,
    pub added: Time,
    pub kind: Kind,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Passkey(Box<Credential>),
    App(Envelope),
    /// The digests of a set of recovery codes.
    RecoveryCodes(Vec<String>),
}

/// A new passkey or app that has just been shown to work.
pub struct NewFactor(pub(super) Kind);

impl NewFactor {
    pub fn kind(&self) -> &Kind {
        &self.0
    }
}

impl Kind {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Passkey(_) => "passkey",
            Self::App(_) => "app",
            Self::RecoveryCodes(_) => "recovery-codes",
        }
    }
}

impl Factor {
    pub fn new(name: &str, kind: Kind, now: Time) -> Self {
        Self {
            format: FORMAT,
            id: bytes::hex(&bytes::random::<8>()),
            name: name.to_owned(),
            added: chrono::SubsecRound::trunc_subsecs(now, 0),
            kind,
        }
    }

    fn read(value: &[u8]) -> Option<Self> {
        let factor: Self = serde_json::from_slice(value).ok()?;
        (factor.format <= FORMAT).then_some(factor)
    }

    pub fn add_to(&self, account: &mut Account) -> Result<()> {
        let value = serde_json::to_vec(self).map_err(Failure::internal)?;
        account.factors.push(value);
        Ok(())
    }
}

/// Returns the account's factors. A value that cannot be read is left out, though it still keeps a
/// password from being enough.
pub fn all(account: &Account) -> impl Iterator<Item = Factor> {
    account.factors.iter().filter_map(|it| Factor::read(it))
}

pub fn remove(account: &mut Account, unwanted: impl Fn(&Factor) -> bool) {
    account
        .factors
        .retain(|value| !Factor::read(value).is_some_and(|factor| unwanted(&factor)));
}

/// A passkey or an app as pages and commands show it.
#[derive(Serialize)]
pub struct Summary {
    pub id: String,
    pub kind: &'static str,
    pub name: String,
    pub added: Time,
}

/// Lists the account's passkeys and apps, oldest first.
pub fn list(account: &Account) -> Vec<Summary> {
    let mut listed: Vec<_> = all(account)
        .filter(|factor| !matches!(factor.kind, Kind::RecoveryCodes(_)))
        .map(|factor| Summary {
            id: factor.id,
            kind: factor.kind.name(),
            name: factor.name,
            added: factor.added,
        })
        .collect();
    listed.sort_by_key(|factor| factor.added);
    listed
}
