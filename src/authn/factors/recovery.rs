//! Recovery codes. The account holds their digests, and a record of its own marks each as spent.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::{Factor, Kind, all, remove};
use crate::{
    accounts::password,
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
        secret::Secret,
        text,
    },
    directory::{Account, AccountId, Among, OnDamage, Record},
    services::core::Core,
};

const COUNT: usize = 10;

/// The record that a recovery code has been used.
#[derive(Serialize, Deserialize)]
struct SpentCode {
    digest: String,
    account: AccountId,
}

impl Record for SpentCode {
    const KIND: &'static str = "spent-recovery-code";

    fn id(&self) -> String {
        self.digest.clone()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }
}

/// Gives the account new codes in place of any that it had.
pub fn renew(account: &mut Account, now: Time) -> Result<Vec<Secret>> {
    let codes: Vec<Secret> = (0..COUNT).map(|_| password::generate()).collect();
    let digests = codes.iter().map(|code| digest(account, code.expose()));
    let kind = Kind::RecoveryCodes(digests.collect());
    remove(account, |old| matches!(old.kind, Kind::RecoveryCodes(_)));
    Factor::new("Recovery codes", kind, now).add_to(account)?;
    Ok(codes)
}

/// Returns the digest that is stored for a code. A code has 80 random bits, so it needs no slow
/// hash.
fn digest(account: &Account, typed: &str) -> String {
    let code = text::fold(typed).replace([' ', '-'], "");
    bytes::fingerprint([SpentCode::KIND, account.id.as_str(), &code])
}

fn digests(account: &Account) -> impl Iterator<Item = String> {
    all(account).flat_map(|factor| match factor.kind {
        Kind::RecoveryCodes(digests) => digests,
        _ => Vec::new(),
    })
}

pub(super) async fn spend(core: &Core, account: &Account, typed: &str) -> Result<()> {
    let spent = SpentCode {
        digest: digest(account, typed),
        account: account.id.clone(),
    };
    if !digests(account)
        .any(|stored| bytes::same_secret(stored.as_bytes(), spent.digest.as_bytes()))
    {
        return Err(Failure::field(
            "code",
            "This is neither six digits from your app nor one of your recovery codes.",
        ));
    }
    if !core.directory.add_record(&spent).await? {
        return Err(Failure::field(
            "code",
            "This recovery code has been used. Take another.",
        ));
    }
    Ok(())
}

/// The digests of spent codes.
pub struct SpentCodes(HashSet<String>);

impl SpentCodes {
    pub async fn read(core: &Core, among: Among<'_>) -> Result<Self> {
        let records = core
            .directory
            .record_values::<SpentCode>(among, OnDamage::Fail)
            .await?;
        Ok(Self(records.into_iter().map(|it| it.digest).collect()))
    }

    /// Removes the spent codes from a copy of the account that travels without its records.
    pub fn strike_from(&self, account: &mut Account) -> Result<()> {
        let sets = all(account).filter(|it| matches!(it.kind, Kind::RecoveryCodes(_)));
        for mut set in sets.collect::<Vec<_>>() {
            if let Kind::RecoveryCodes(digests) = &mut set.kind {
                digests.retain(|digest| !self.0.contains(digest));
            }
            remove(account, |factor| factor.id == set.id);
            set.add_to(account)?;
        }
        Ok(())
    }
}

/// Counts the account's unused codes.
pub async fn left(core: &Core, account: &Account) -> Result<usize> {
    let SpentCodes(spent) = SpentCodes::read(core, Among::OwnedBy(&account.id)).await?;
    Ok(digests(account).filter(|it| !spent.contains(it)).count())
}

/// Deletes the records of the spent codes that `before` had and `after` has not.
pub async fn forget_replaced(core: &Core, before: &Account, after: &Account) -> Result<()> {
    let SpentCodes(spent) = SpentCodes::read(core, Among::OwnedBy(&before.id)).await?;
    let current: HashSet<String> = digests(after).collect();
    let replaced = digests(before).filter(|it| spent.contains(it) && !current.contains(it));
    for digest in replaced.collect::<Vec<_>>() {
        let directory = &core.directory;
        directory.delete_record::<SpentCode>(&digest, None).await?;
    }
    Ok(())
}
