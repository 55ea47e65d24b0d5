//! The facilities that a referee can serve, by entityID and by name.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::{
    base::{clock::Time, failure::Result, text},
    parties::manage,
    portal::Portal,
};

/// The facilities as pairs of entityID and name, sorted by name.
#[derive(Serialize)]
pub struct Facilities(pub(super) Vec<(String, String)>);

impl Facilities {
    pub async fn load(portal: &Portal, now: Time) -> Result<Self> {
        let all = manage::list(&portal.parties, now).await?.into_iter();
        let all = all.filter(|it| !it.settings.internal);
        let mut pairs: Vec<_> = all.map(|it| (it.entity_id, it.name)).collect();
        pairs.sort_by_cached_key(|(_, name)| text::fold(name));
        Ok(Self(pairs))
    }

    /// Resolves a typed entityID or name to an entityID.
    pub(super) fn entity_id(&self, typed: &str) -> Result<String, String> {
        if self.0.iter().any(|(id, _)| id == typed) {
            return Ok(typed.to_owned());
        }
        let wanted = text::fold(typed);
        let mut found = self
            .0
            .iter()
            .filter(|(id, name)| [id, name].into_iter().any(|it| text::fold(it) == wanted));
        let typed: String = typed.chars().take(100).collect();
        match (found.next(), found.next()) {
            (Some((id, _)), None) => Ok(id.clone()),
            (Some(_), _) => Err(format!(
                "Several facilities are called “{typed}”; give the entityID."
            )),
            (None, _) => Err(format!("No facility has the name or entityID “{typed}”.")),
        }
    }

    /// Returns a label for each of these facilities: its name if an import can read that back, or
    /// else its entityID. A facility that has been removed is left out.
    pub(super) fn labels(&self, entity_ids: &BTreeSet<String>) -> Vec<&str> {
        let served = self.0.iter().filter(|(id, _)| entity_ids.contains(id));
        let labels = served.map(|(id, name)| {
            let is_clear = !name.contains([';', '\n']) && self.entity_id(name).as_ref() == Ok(id);
            if is_clear { name } else { id }
        });
        labels.map(String::as_str).collect()
    }
}
