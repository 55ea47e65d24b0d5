//! A release in a scientist's words, for the consent page.

use serde::Serialize;

use super::Proposal;
use crate::{centre::Centre, clock::Time, failure::Result, federation::release::Released};

#[derive(Serialize)]
pub struct Line {
    pub label: &'static str,
    /// What the values mean, where they are codes.
    pub meaning: Option<String>,
    /// Exactly what is sent.
    pub values: Vec<String>,
}

impl Proposal {
    pub async fn in_words(&self, centre: &Centre, now: Time) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for released in &self.attributes {
            let meaning = meaning(centre, released, now).await?;
            lines.push(Line {
                label: released.definition.label,
                meaning,
                values: released.values.clone(),
            });
        }
        lines.extend(self.persistent_id.iter().map(|id| Line {
            label: "The identifier by which this facility recognises you",
            meaning: None,
            values: vec![id.clone()],
        }));
        let profile = self.profile.iter().flat_map(|profile| profile.labelled());
        lines.extend(profile.map(|(label, value)| Line {
            label,
            meaning: None,
            values: vec![value.to_owned()],
        }));
        Ok(lines)
    }
}

async fn meaning(centre: &Centre, released: &Released, now: Time) -> Result<Option<String>> {
    let values = released.values.as_slice();
    Ok(match (released.definition.friendly_name, values) {
        ("eduPersonAssurance", _) if values.iter().any(|value| value.ends_with("/IAP/medium")) => {
            Some("A user office has seen your ID".into())
        }
        ("eduPersonAssurance", _) => Some("Confirmed by mail".into()),
        ("eduPersonScopedAffiliation", _) => Some("You have an account with us".into()),
        ("umbrellaVerifiedBy", [entity_id]) => Some(centre.facility_name(entity_id, now).await?),
        _ => None,
    })
}
