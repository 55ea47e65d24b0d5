//! Copying the salt of Shibboleth's identifiers to the keys, where every node finds it.

use super::shared::change_keys;
use crate::{
    base::{
        crypto::keys::Keyring,
        failure::{Failure, Result},
    },
    services::core::Core,
};

/// Fails if this node's salt file holds another salt than the keys do.
pub fn check_salt(core: &Core) -> Result<()> {
    match (&core.salt_on_file, &core.keys.current().shibboleth_salt) {
        (Some(own), Some(stored)) if own != stored => Err(Failure::invalid(
            "The salt file differs from the salt that is stored with the keys. If the file is right, run `umbrella-idp keys replace-salt`.",
        )),
        _ => Ok(()),
    }
}

/// Stores the salt of this node's file with the keys, unless they have one. A running server does
/// this as a background job.
pub async fn share_salt(core: &Core) -> Result<()> {
    if let Some(salt) = &core.salt_on_file
        && core.keys.current().shibboleth_salt.is_none()
    {
        let store = async |keys: &mut Keyring| {
            // Another node may have stored its own since.
            keys.shibboleth_salt.get_or_insert_with(|| salt.clone());
            Ok(())
        };
        change_keys(core, store).await?;
    }
    check_salt(core)
}
