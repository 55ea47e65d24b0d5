//! Passkeys: the three WebAuthn ceremonies, which webauthn-rs checks.
//!
//! Each `start` returns the options for the browser, and a state that must come back unchanged to
//! `finish`. A key that cannot verify its user serves after a password, but never [`Passwordless`].

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use webauthn_rs::prelude::{
    Credential, DiscoverableAuthentication, DiscoverableKey, Passkey, PublicKeyCredential,
    SecurityKey, SecurityKeyAuthentication, SecurityKeyRegistration, Url, Uuid, Webauthn,
    WebauthnBuilder, WebauthnError,
};

use super::{FirstStep, Kind, NewFactor, all};
use crate::{
    authn::{Authenticated, authenticated::Method, credentials::require_active},
    base::{
        bytes,
        clock::{Span, Time},
        config::Config,
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Fact, Record},
    services::core::Core,
};

/// How long the state of a ceremony may be kept.
pub const LIFETIME: Span = Span::minutes(30);
/// The limits on a user handle and a credential ID are those of WebAuthn, 5.4.3 and 7.1.
const MAX_HANDLE_BYTES: usize = 64;
const MAX_ID_BYTES: usize = 1023;
const MAX_ANSWER_BYTES: usize = 32 << 10;

/// Returns the centre as a WebAuthn relying party, or `None` if `base_url` has an IP address, for
/// which browsers make no passkeys.
fn relying_party(config: &Config) -> Option<Webauthn> {
    let origin = Url::parse(&config.base_url).ok()?;
    let builder = WebauthnBuilder::new(origin.domain()?, &origin).ok()?;
    builder.rp_name(&config.name).build().ok()
}

pub fn are_available(config: &Config) -> bool {
    relying_party(config).is_some()
}

fn require_relying_party(core: &Core) -> Result<Webauthn> {
    relying_party(&core.config)
        .ok_or_else(|| Failure::invalid("Passkeys need a site that has a host name."))
}

fn credentials(account: &Account) -> impl Iterator<Item = Credential> {
    all(account).filter_map(|factor| match factor.kind {
        Kind::Passkey(credential) => Some(*credential),
        _ => None,
    })
}

/// Returns the options as JSON, without the hints and extensions, which would steer browsers to one
/// kind of device.
fn options(from_crate: impl Serialize) -> Value {
    let mut options = json!(from_crate);
    if let Some(fields) = options.as_object_mut() {
        fields.retain(|name, _| name != "hints" && name != "extensions");
    }
    options
}

fn parse<T: DeserializeOwned>(answer: &str) -> Result<T> {
    let parsed = (answer.len() <= MAX_ANSWER_BYTES).then(|| serde_json::from_str(answer).ok());
    parsed.flatten().ok_or_else(|| {
        Failure::field(
            "passkey",
            "Your browser’s answer could not be read. Please try again.",
        )
    })
}

fn refused(error: WebauthnError) -> Failure {
    tracing::info!(cause = error.to_string(), "passkey refused");
    let sentence = match error {
        WebauthnError::UserNotVerified => {
            "Your device did not check your PIN, fingerprint or face. Try again, or sign in in another way."
        }
        WebauthnError::CredentialNotFound => {
            "This passkey has been removed, or cannot be used without your password."
        }
        _ => "This passkey was not accepted. Please try again.",
    };
    Failure::field("passkey", sentence)
}

/// The state of the ceremony that registers a new passkey.
#[derive(Serialize, Deserialize)]
pub struct Registration {
    account: AccountId,
    state: SecurityKeyRegistration,
}

impl Sealed for Registration {
    const PURPOSE: &'static str = "passkey-creation/1";
}

impl Registration {
    pub fn start(core: &Core, account: &Account) -> Result<(Value, Self)> {
        let stored = credentials(account).map(|it| it.cred_id).collect();
        let name = &account.username;
        let (challenge, state) = require_relying_party(core)?
            .start_securitykey_registration(Uuid::new_v4(), name, name, Some(stored), None, None)
            .map_err(Failure::internal)?;
        let mut options = options(challenge.public_key);
        // The handle finds the account when no name is typed, and an EAAHash need not be a UUID.
        let handle = account.id.as_str().as_bytes();
        if handle.len() <= MAX_HANDLE_BYTES {
            options["user"]["id"] = bytes::base64url(handle).into();
            options["authenticatorSelection"]["residentKey"] = "preferred".into();
        }
        let account = account.id.clone();
        Ok((options, Self { account, state }))
    }

    pub async fn finish(
        self,
        core: &Core,
        account: &Account,
        answer: &str,
        now: Time,
    ) -> Result<NewFactor> {
        let key = require_relying_party(core)?
            .finish_securitykey_registration(&parse(answer)?, &self.state)
            .map_err(refused)?;
        if self.account != account.id || key.cred_id().len() > MAX_ID_BYTES {
            return Err(refused(WebauthnError::AuthenticationFailure));
        }
        spend(core, &self, now).await?;
        // We check no attestation certificate. A counter that is never updated could only refuse
        // the owner.
        let credential = Credential {
            attestation: Default::default(),
            counter: 0,
            ..key.into()
        };
        Ok(NewFactor(Kind::Passkey(Box::new(credential))))
    }
}

/// The state of the ceremony in which a passkey is the second factor of a known account.
#[derive(Serialize, Deserialize)]
pub struct SecondFactor {
    account: AccountId,
    state: SecurityKeyAuthentication,
}

impl Sealed for SecondFactor {
    const PURPOSE: &'static str = "passkey-second/1";
}

impl SecondFactor {
    /// Starts the ceremony, or returns `None` if the account has no passkey.
    pub fn start(core: &Core, account: &Account, after: FirstStep) -> Option<(Value, Self)> {
        // A key that verified its user at enrolment may not now: over NFC, or under a closed lid.
        // Only the password makes up for that: a stolen laptop has the session and the mailbox.
        let as_needed = |credential: Credential| Credential {
            user_verified: credential.user_verified && after != FirstStep::Password,
            ..credential
        };
        let keys: Vec<SecurityKey> = credentials(account)
            .map(as_needed)
            .map(Into::into)
            .collect();
        let party = relying_party(&core.config).filter(|_| !keys.is_empty())?;
        let (challenge, state) = party.start_securitykey_authentication(&keys).ok()?;
        let account = account.id.clone();
        Some((options(challenge.public_key), Self { account, state }))
    }

    pub(super) async fn finish(
        self,
        core: &Core,
        account: &Account,
        answer: &str,
        now: Time,
    ) -> Result<()> {
        let used = require_relying_party(core)?
            .finish_securitykey_authentication(&parse(answer)?, &self.state)
            .map_err(refused)?;
        // The state has its own copy of the keys, and anyone can give their key another's ID.
        let is_stored = credentials(account).any(|stored| stored.cred_id == *used.cred_id());
        if self.account != account.id || !is_stored {
            return Err(refused(WebauthnError::CredentialNotFound));
        }
        spend(core, &self, now).await
    }
}

/// The state of the ceremony in which a passkey takes the place of name and password.
#[derive(Serialize, Deserialize)]
pub struct Passwordless(DiscoverableAuthentication);

impl Sealed for Passwordless {
    const PURPOSE: &'static str = "passkey-alone/1";
}

impl Passwordless {
    /// Starts the ceremony. This does not use the directory.
    pub fn start(core: &Core) -> Option<(Value, Self)> {
        let party = relying_party(&core.config)?;
        let (challenge, state) = party.start_discoverable_authentication().ok()?;
        Some((options(challenge.public_key), Self(state)))
    }

    pub async fn finish(self, core: &Core, answer: &str, now: Time) -> Result<Authenticated> {
        let answer: PublicKeyCredential = parse(answer)?;
        let unknown = || refused(WebauthnError::CredentialNotFound);
        let handle = answer
            .get_user_unique_id()
            .filter(|handle| (1..=MAX_HANDLE_BYTES).contains(&handle.len()))
            .and_then(|handle| str::from_utf8(handle).ok())
            .ok_or_else(unknown)?;
        core.directory.catch_up().await;
        let account = core.directory.account(&AccountId::new(handle)).await?;
        let account = account.ok_or_else(unknown)?;
        // Whoever finds a key that had no PIN could give it one, so it must have had one at first.
        let keys: Vec<DiscoverableKey> = credentials(&account)
            .filter(|credential| credential.user_verified)
            .map(|credential| Passkey::from(credential).into())
            .collect();
        require_relying_party(core)?
            .finish_discoverable_authentication(&answer, self.0.clone(), &keys)
            .map_err(refused)?;
        require_active(&account)?;
        spend(core, &self, now).await?;
        let authenticated = Authenticated {
            account,
            method: Method::Passkey,
            at: now,
        };
        Ok(authenticated.logged())
    }
}

/// The record that a challenge has been answered, which stops a replay. It is a [`Fact`] and needs
/// no majority, so passkeys work on both sides of a partition.
#[derive(Serialize, Deserialize)]
struct AnsweredChallenge {
    id: String,
    until: Time,
}

impl Record for AnsweredChallenge {
    const KIND: &'static str = "answered-challenge";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Self::lookup(&self.id)]
    }
}

impl Fact for AnsweredChallenge {}

/// Marks a ceremony as answered, and fails if it was already. The state holds the random challenge,
/// so its digest names this ceremony and no account.
async fn spend(core: &Core, state: &impl Serialize, now: Time) -> Result<()> {
    let answered = AnsweredChallenge {
        id: bytes::fingerprint([serde_json::to_vec(state).map_err(Failure::internal)?]),
        until: now + LIFETIME,
    };
    if core
        .directory
        .has_fact::<AnsweredChallenge>(&answered.id)
        .await?
    {
        return Err(Failure::field(
            "passkey",
            "This answer has been used. Please try again.",
        ));
    }
    core.directory.add_fact(&answered).await
}
