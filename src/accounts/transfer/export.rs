//! Every account, and the claims that keep deleted names dead, in a fixed order.

use std::io::Write;

use anyhow::Result;

use super::additions::BATCH;
use crate::{
    accounts::claims::Claim,
    centre::Centre,
    directory::{Account, Among, Record, ldif},
    signin::factors::recovery::SpentCodes,
};

pub async fn export(centre: &Centre, out: &mut impl Write) -> Result<()> {
    let directory = &centre.directory;
    let mut ids = Vec::new();
    let keep = |account: Account| {
        ids.push(account.id);
        Ok(())
    };
    directory.each_account(keep).await?;
    ids.sort();
    ids.dedup();

    let spent = SpentCodes::read(centre, Among::All).await?;
    writeln!(out, "{}", ldif::VERSION_LINE)?;
    for batch in ids.chunks(BATCH) {
        let mut accounts = directory
            .accounts_among(&Vec::from_iter(batch), &[])
            .await?;
        accounts.retain(|account| batch.contains(&account.id));
        accounts.sort_by(|left, right| left.id.cmp(&right.id));
        for account in &mut accounts {
            spent.strike_from(account)?;
            ldif::write_entry(out, &directory.account_entry(account))?;
        }
    }
    // Read last, so that an account that is deleted meanwhile leaves its claims in the file.
    let mut claims = directory.records::<Claim>(Among::All).await?;
    claims.retain(|claim| claim.value.is_for_ever());
    claims.sort_by_cached_key(|claim| claim.value.id());
    for claim in &claims {
        ldif::write_entry(out, &directory.record_entry(&claim.value)?)?;
    }
    Ok(out.flush()?)
}
