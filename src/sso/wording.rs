//! A release in a scientist's words, for the consent page.

use serde::Serialize;

use super::{Sso, consent::ConsentRequest, release::Attribute};
use crate::base::{clock::Time, failure::Result};

/// One attribute or identifier, as the consent page lists it.
#[derive(Serialize)]
pub struct Line {
    pub label: String,
    /// What the values mean, where they are codes.
    pub meaning: Option<String>,
    /// The values, exactly as they are sent.
    pub values: Vec<String>,
}

impl ConsentRequest {
    pub async fn in_words(&self, sso: &Sso, now: Time) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for released in &self.release.attributes {
            let meaning = meaning(sso, released, now).await?;
            lines.push(Line {
                label: released.label.clone(),
                meaning,
                values: released.values.clone(),
            });
        }
        lines.extend(self.release.subject.iter().map(|name| Line {
            label: name.label.to_owned(),
            meaning: None,
            values: vec![name.value.clone()],
        }));
        Ok(lines)
    }
}

async fn meaning(sso: &Sso, released: &Attribute, now: Time) -> Result<Option<String>> {
    let values = released.values.as_slice();
    Ok(match (released.origin.unwrap_or_default(), values) {
        ("eduPersonAssurance", _) if values.iter().any(|value| value.ends_with("/IAP/medium")) => {
            Some("A user office has seen your ID".into())
        }
        ("eduPersonAssurance", _) => Some("Confirmed by mail".into()),
        ("eduPersonScopedAffiliation", _) => Some("You have an account with us".into()),
        ("umbrellaVerifiedBy", [entity_id]) => {
            Some(sso.parties.facility_name(entity_id, now).await?)
        }
        _ => None,
    })
}
