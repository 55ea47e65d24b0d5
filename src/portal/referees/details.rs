//! What the list says of a referee.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Facilities;
use crate::{
    accounts::rules,
    base::{
        bytes,
        crypto::seal::Sealed,
        failure::{FieldErrors, Result},
    },
    portal::input::{line, required, terms},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Details {
    pub name: String,
    pub affiliation: String,
    pub mail: String,
    pub phone: String,
    pub expertise: Vec<String>,
    /// The entityIDs of the facilities that they serve.
    pub facilities: BTreeSet<String>,
}

impl Sealed for Details {
    const PURPOSE: &'static str = "referee/1";
}

impl Details {
    /// Returns a fingerprint that differs after any change, so that nobody overwrites what they
    /// have not seen.
    pub fn version(&self) -> String {
        let single = [&self.name, &self.affiliation, &self.mail, &self.phone];
        bytes::fingerprint(
            single
                .into_iter()
                .chain(&self.expertise)
                .chain(&self.facilities),
        )
    }
}

/// A referee's details from a form or a file, not yet validated.
#[derive(Default, Serialize)]
pub struct DetailsForm {
    pub version: String,
    pub name: String,
    pub affiliation: String,
    pub mail: String,
    pub phone: String,
    pub expertise: String,
    /// The facilities, each by its entityID or its name.
    pub facilities: Vec<String>,
}

impl DetailsForm {
    pub fn of(details: &Details) -> Self {
        Self {
            version: details.version(),
            name: details.name.clone(),
            affiliation: details.affiliation.clone(),
            mail: details.mail.clone(),
            phone: details.phone.clone(),
            expertise: details.expertise.join("; "),
            facilities: details.facilities.iter().cloned().collect(),
        }
    }

    pub(super) fn checked(&self, known: &Facilities) -> Result<Details> {
        let mut errors = FieldErrors::default();
        let facilities = self
            .facilities
            .iter()
            .map(|it| known.entity_id(it))
            .collect();
        let details = Details {
            name: errors
                .check("name", line(&self.name).and_then(required))
                .unwrap_or_default(),
            affiliation: errors
                .check("affiliation", line(&self.affiliation))
                .unwrap_or_default(),
            mail: errors
                .check("mail", rules::pasted_mail(&self.mail))
                .unwrap_or_default(),
            phone: errors.check("phone", line(&self.phone)).unwrap_or_default(),
            expertise: errors
                .check("expertise", terms(&self.expertise))
                .unwrap_or_default(),
            facilities: errors.check("facilities", facilities).unwrap_or_default(),
        };
        errors.finish().map(|()| details)
    }
}
