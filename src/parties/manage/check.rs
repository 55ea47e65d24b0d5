//! A dry run over metadata, which counts its usable entities and collects their warnings.

use std::io::Read;

use serde::Serialize;

use super::{
    findings::{EXPIRY_NOTICE, Finding, Skipped},
    offer,
    source::Pin,
};
use crate::base::{clock::Time, failure::Result};

#[derive(Default, Serialize)]
pub struct Check {
    pub usable: usize,
    pub skipped: Vec<Skipped>,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize)]
pub struct Warning {
    pub entity_id: String,
    pub warning: String,
}

/// Returns the findings that an [`Offer`](super::Offer) would have, without holding on to the
/// metadata. This blocks.
pub fn check(metadata: impl Read, pin: Option<&Pin>, now: Time) -> Result<Check> {
    let mut check = Check::default();
    check.skipped = offer::each_usable(metadata, pin, now, |sp, xml| {
        let Finding {
            entity_id,
            warnings,
            ..
        } = Finding::of_new(sp, &xml, EXPIRY_NOTICE, now);
        check.usable += 1;
        check
            .warnings
            .extend(warnings.into_iter().map(|warning| Warning {
                entity_id: entity_id.clone(),
                warning,
            }));
    })?;
    Ok(check)
}
