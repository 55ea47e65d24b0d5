//! Copying the salt of Shibboleth's identifiers to the keys, where every node finds it.

use super::shared::change_keys;
use crate::{
    base::{
        crypto::keys::Keyring,
        failure::{Failure, Result},
    },
    services::core::Core,
};

/// Fails if this node has no salt, or if its file holds another than the cluster uses.
pub fn check_salt(core: &Core) -> Result<()> {
    if core.config.identifiers.shibboleth.is_none() {
        return Ok(());
    }
    let in_use = core
        .shibboleth_salt()
        .map_err(|it| Failure::invalid(it.to_string()))?;
    if core.salt_on_file.as_ref().is_some_and(|own| *own != in_use) {
        return Err(Failure::invalid(
            "this node's salt file differs from the cluster's salt, which stays in use",
        ));
    }
    Ok(())
}

/// Stores the salt of this node's file with the keys. A salt that a cluster has already stays. A
/// running server does this as a background job.
pub async fn share_salt(core: &Core) -> Result<()> {
    let may_replace = core.directory.cluster().is_none();
    let is_due = |keys: &Keyring| match (&core.salt_on_file, &keys.shibboleth_salt) {
        (None, _) => false,
        (Some(_), None) => true,
        (Some(own), Some(shared)) => may_replace && own != shared,
    };
    if is_due(&core.keys.current()) {
        let store = async |keys: &mut Keyring| {
            // Another node may have stored its own since.
            if is_due(keys) {
                keys.shibboleth_salt.clone_from(&core.salt_on_file);
            }
            Ok(())
        };
        change_keys(core, store).await?;
    }
    check_salt(core)
}
