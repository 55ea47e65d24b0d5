//! Exporting every account, and the permanent reservations of deleted names, in a fixed order.

use std::io::Write;

use anyhow::Result;

use super::{additions::BATCH, kept::Kept};
use crate::{
    accounts::reservation::Reservation,
    authn::factors::recovery::SpentCodes,
    directory::{Account, Among, OnDamage, ldif},
    services::core::Core,
};

pub async fn export(core: &Core, out: &mut impl Write) -> Result<()> {
    let directory = &core.directory;
    let mut ids = Vec::new();
    let collect = |account: Account| {
        ids.push(account.id);
        Ok(())
    };
    directory.each_account(collect).await?;
    ids.sort();
    ids.dedup();

    let spent = SpentCodes::read(core, Among::All).await?;
    let kept = Kept::new(&core.config);
    writeln!(out, "{}", ldif::VERSION_LINE)?;
    for batch in ids.chunks(BATCH) {
        let mut accounts = directory
            .accounts_among(&Vec::from_iter(batch), &[])
            .await?;
        accounts.retain(|account| batch.contains(&account.id));
        accounts.sort_by(|left, right| left.id.cmp(&right.id));
        for account in &mut accounts {
            spent.strike_from(account)?;
            kept.absorb(account);
            ldif::write_entry(out, &directory.account_entry(account))?;
        }
    }
    // These are read last, so that an account deleted meanwhile leaves its reservations in the
    // file. One that was left out would let the name pass to someone else.
    let (reservations, mut after) = (
        directory
            .listing::<Reservation>(Among::All, OnDamage::Fail)
            .await?,
        None,
    );
    loop {
        let page = reservations.page(after.as_ref(), BATCH).await?;
        for reservation in page.records.iter().filter(|it| it.is_permanent()) {
            ldif::write_entry(out, &directory.record_entry(reservation)?)?;
        }
        after = page.next;
        if after.is_none() {
            return Ok(out.flush()?);
        }
    }
}
