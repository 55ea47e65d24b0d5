//! The identifiers by which facilities know a person. Our own derive from the identifier secret.
//!
//! They are for life: what goes into each derivation can never change.

pub mod computed;

use super::{Facility, NameKind};
use crate::{
    base::{bytes, config::IdentifierScheme, crypto::keys::Keyring, failure::Result},
    directory::{Account, AccountId},
    services::core::Core,
};

/// The identifiers that one facility alone gets for one person.
pub struct Pairwise {
    /// The eduPersonTargetedID, which is the persistent NameID of all but legacy facilities.
    pub targeted_id: String,
    /// The `pairwise-id`, without its scope.
    pub pairwise_id: String,
}

impl Pairwise {
    /// Fails if the facility is set to Shibboleth's identifiers, and those cannot be computed.
    pub fn of(core: &Core, account: &Account, facility: &Facility) -> Result<Self> {
        let computed = match facility.settings.identifiers {
            IdentifierScheme::Shibboleth => computed::ids(core, account, facility.entity_id())?,
            IdentifierScheme::Own => None,
        };
        let [targeted_id, pairwise_id] = computed.unwrap_or_else(|| {
            let own = pairwise(&core.keys.current(), &account.id, facility.entity_id());
            [own.clone(), own]
        });
        Ok(Self {
            targeted_id,
            pairwise_id,
        })
    }
}

pub fn persistent_name_id(core: &Core, account: &Account, facility: &Facility) -> Result<String> {
    let settings = &facility.settings;
    if settings.legacy && settings.identifiers == IdentifierScheme::Own {
        return Ok(account.legacy_id().to_owned());
    }
    Ok(Pairwise::of(core, account, facility)?.targeted_id)
}

/// Returns the NameID of this kind. There is none if the kind is transient, or if it is the mail
/// address and the account has none.
pub fn lasting_name(
    core: &Core,
    account: &Account,
    facility: &Facility,
    kind: NameKind,
) -> Result<Option<String>> {
    Ok(match kind {
        NameKind::Transient => None,
        NameKind::Persistent => Some(persistent_name_id(core, account, facility)?),
        NameKind::Email => account.address().map(str::to_owned),
        NameKind::Username => Some(account.username.clone()),
    })
}

/// Derives an identifier that differs at each facility, so that two cannot match their users by it.
fn pairwise(keys: &Keyring, account: &AccountId, entity_id: &str) -> String {
    bytes::hex(
        &keys
            .identifier_secret
            .derive(["pairwise", account.as_str(), entity_id])[..20],
    )
}

/// Derives an identifier that is the same everywhere, but does not reveal the EAAHash.
pub fn unique(keys: &Keyring, account: &AccountId) -> String {
    bytes::hex(&keys.identifier_secret.derive(["unique", account.as_str()])[..20])
}

/// Returns the persistent NameID as far as it follows from the account's ID alone. For most
/// facilities, that is the [`persistent_name_id`], which a logout can then do without the account.
pub fn derived_name_id(keys: &Keyring, account: &AccountId, facility: &Facility) -> String {
    if facility.settings.legacy {
        account.to_string()
    } else {
        pairwise(keys, account, facility.entity_id())
    }
}

/// Returns the EAAHash for a facility. A legacy one has it on file as the old directory spelled it.
pub fn eaa_hash<'a>(account: &'a Account, facility: &Facility) -> &'a str {
    match facility.settings.legacy {
        true => account.legacy_id(),
        false => account.id.as_str(),
    }
}

/// Returns the EAAKey for a facility. Only legacy facilities share the stored key; any other gets
/// its own, so that no other facility can answer for it.
pub fn eaa_key(keys: &Keyring, account: &Account, facility: &Facility) -> String {
    match &account.key {
        Some(stored) if facility.settings.legacy => stored.expose().to_owned(),
        _ => own_eaa_key(keys, &account.id, facility.entity_id()),
    }
}

fn own_eaa_key(keys: &Keyring, account: &AccountId, entity_id: &str) -> String {
    let derived = keys
        .identifier_secret
        .derive(["eaa-key", account.as_str(), entity_id]);
    let random = std::array::from_fn(|at| derived[at]);
    uuid::Builder::from_random_bytes(random)
        .into_uuid()
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{clock, crypto::keys::SymmetricKey};

    /// The expected values were computed with Python's `hmac`.
    #[test]
    fn derivations_never_change() {
        let mut keys = Keyring::with_secrets_only(clock::sample());
        keys.identifier_secret = SymmetricKey::new([7; 32]);
        let (account, facility) = (
            AccountId::new("00000000-0000-4000-8000-000000000001"),
            "https://sp.example.org",
        );
        assert_eq!(
            pairwise(&keys, &account, facility),
            "2122ca0b1acc1470e1f04ef1eb0c91bdaa9d977e"
        );
        assert_eq!(
            unique(&keys, &account),
            "f43b08a051dc1b07478c934348f3735aabe8ff9f"
        );
        assert_eq!(
            own_eaa_key(&keys, &account, facility),
            "b65f17d2-cb9e-47a5-ad9e-d1e9f75fff22"
        );
    }
}
