//! A group of people who may use one dataset.

use serde::{Deserialize, Serialize};

use super::membership;
use crate::{
    base::failure::{Failure, Result},
    directory::{Among, OnDamage, Record},
    provisioning::dataverse::doi,
    services::core::Core,
};

#[derive(Serialize, Deserialize)]
pub struct Group {
    /// The name, of the form `<dataverse name>-doi:<DOI>`.
    pub name: String,
    pub doi: String,
    /// The name of the server. It never changes, since members agree to this server.
    pub target: String,
    /// The alias of the owning collection. It is stored before the group is created in it.
    pub collection: Option<String>,
    pub conflict: Option<String>,
    /// Whether the group is removed here, while its explicit group has yet to be deleted.
    pub is_closing: bool,
}

impl Record for Group {
    const KIND: &'static str = "group";

    fn id(&self) -> String {
        doi::key(&self.doi)
    }
}

impl Group {
    /// Finds a group by its name, its DOI or its ID.
    pub async fn find(core: &Core, typed: &str) -> Result<Self> {
        let typed = typed.trim();
        let id = match doi::in_name(typed).unwrap_or(typed) {
            id if id.len() == 32 && id.chars().all(|c| c.is_ascii_hexdigit()) => id.to_owned(),
            cited => doi::key(doi::bare(cited)),
        };
        core.directory.record_value(&id).await?.ok_or_else(unknown)
    }
}

pub fn unknown() -> Failure {
    Failure::not_found("There is no such group.")
}

/// Returns the IDs of a server's groups.
pub async fn of_target(core: &Core, target: &str) -> Result<Vec<String>> {
    let all = core
        .directory
        .record_values::<Group>(Among::All, OnDamage::Fail)
        .await?;
    let own = all.iter().filter(|group| group.target == target);
    Ok(own.map(Group::id).collect())
}

/// Deletes all that we keep of a group.
pub async fn forget(core: &Core, id: &str) -> Result<()> {
    membership::end_all(core, id).await?;
    core.directory
        .delete_record::<Group>(id, None)
        .await
        .map(drop)
}
