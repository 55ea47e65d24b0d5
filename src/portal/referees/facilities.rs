//! The facilities that a referee can serve, by entityID and by name.

use serde::Serialize;

use super::Details;
use crate::{
    base::{clock::Time, failure::Result, text},
    parties::manage,
    portal::Portal,
};

/// Pairs of entityID and name, sorted by name.
#[derive(Serialize)]
pub struct Facilities(pub(super) Vec<(String, String)>);

impl Facilities {
    pub async fn load(portal: &Portal, now: Time) -> Result<Self> {
        let all = manage::list(&portal.parties, now).await?.into_iter();
        let mut pairs: Vec<_> = all.map(|it| (it.entity_id, it.name)).collect();
        pairs.sort_by_cached_key(|(_, name)| text::fold(name));
        Ok(Self(pairs))
    }

    pub(super) fn entity_id(&self, typed: &str) -> Result<String, String> {
        if self.0.iter().any(|(id, _)| id == typed) {
            return Ok(typed.to_owned());
        }
        let wanted = text::fold(typed);
        let mut found = (self.0.iter())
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

    /// Each by its name if a file can be read back so, or else by its entityID. One that has been
    /// removed is left out.
    pub(super) fn served_by(&self, details: &Details) -> Vec<&str> {
        let served = self
            .0
            .iter()
            .filter(|(id, _)| details.facilities.contains(id));
        let labels = served.map(|(id, name)| {
            let is_clear = !name.contains([';', '\n']) && self.entity_id(name).as_ref() == Ok(id);
            if is_clear { name } else { id }
        });
        labels.map(String::as_str).collect()
    }
}
