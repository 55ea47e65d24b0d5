//! Resealing the secrets of authenticator apps, before the key that sealed them retires.

use anyhow::Context;
use serde_json::Value;

use crate::{
    base::{
        crypto::{keys::Keyring, seal::Envelope},
        failure::{Failure, Result},
    },
    directory::Account,
    services::core::Core,
};

const PASSES: usize = 10;

/// Reseals the factors of all accounts. Others may write meanwhile, so it repeats until a whole
/// pass finds nothing to change.
pub async fn reseal(core: &Core, keys: &Keyring, key_id: &str) -> Result<()> {
    for _ in 0..PASSES {
        let mut is_done = true;
        core.directory.catch_up().await;
        for before in core.directory.accounts_with_factors().await? {
            let after = resealed(&before, keys, key_id)
                .with_context(|| format!("a factor of {} is damaged", before.username))?;
            if after.factors != before.factors {
                is_done = false;
                core.directory.update_account(&before, &after).await?;
            }
        }
        if is_done {
            return Ok(());
        }
    }
    Err(Failure::Conflict(
        "The accounts keep changing. Please try again.".into(),
    ))
}

fn resealed(account: &Account, keys: &Keyring, key_id: &str) -> anyhow::Result<Account> {
    let mut account = account.clone();
    for value in &mut account.factors {
        if let Ok(mut json) = serde_json::from_slice::<Value>(value)
            && Envelope::reseal_within(&mut json, keys, key_id)?
        {
            *value = json.to_string().into();
        }
    }
    Ok(account)
}
