//! A group of people who may use one dataset, and what administrators do with it.

use serde::{Deserialize, Serialize};

use super::{
    Problem, doi, membership, provision,
    target::{self, Target},
};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Among, Record, Update},
    parties::rules,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

#[derive(Serialize, Deserialize)]
pub struct Group {
    /// `<dataverse name>-doi:<DOI>`
    pub name: String,
    pub doi: String,
    /// Fixed, since members agree to this server.
    pub target: String,
    /// The alias of the owning collection. Stored before the group is created in it.
    pub collection: Option<String>,
    pub conflict: Option<String>,
    /// It is gone but for the explicit group, which has yet to be deleted.
    pub is_closing: bool,
}

impl Record for Group {
    const KIND: &'static str = "group";

    fn id(&self) -> String {
        doi::key(&self.doi)
    }
}

impl Group {
    /// By its name, its DOI or its ID.
    pub async fn find(core: &Core, typed: &str) -> Result<Self> {
        let typed = typed.trim();
        let id = match doi::in_name(typed).unwrap_or(typed) {
            id if id.len() == 32 && id.chars().all(|c| c.is_ascii_hexdigit()) => id.to_owned(),
            cited => doi::key(doi::bare(cited)),
        };
        core.directory.record_value(&id).await?.ok_or_else(unknown)
    }
}

fn unknown() -> Failure {
    Failure::not_found("There is no such group.")
}

/// Their IDs.
pub(super) async fn of_target(core: &Core, target: &str) -> Result<Vec<String>> {
    let all = core.directory.record_values::<Group>(Among::All).await?;
    let own = all.iter().filter(|group| group.target == target);
    Ok(own.map(Group::id).collect())
}

/// Deletes all that we keep of a group.
pub(super) async fn forget(core: &Core, id: &str) -> Result<()> {
    membership::end_all(core, id).await?;
    (core.directory.delete_record::<Group>(id, None).await).map(drop)
}

/// The only server, or else the one that the DOI leads to.
async fn choose_target(core: &Core, doi: &str) -> Result<String> {
    let targets = target::list(core).await?;
    let mut cause = "it leads to none of them".to_owned();
    match targets.as_slice() {
        [] => return Err(Failure::field("target", "Add a Dataverse server first.")),
        [only] => return Ok(only.name.clone()),
        _ => {}
    }
    for target in targets {
        let Some(resolver) = &target.doi_resolver else {
            continue;
        };
        match doi::resolve(core, resolver, doi).await {
            Ok(landing) if doi::is_at(&landing, &target.url) => return Ok(target.name),
            Ok(_) => {}
            Err(Problem::Later(it) | Problem::Unclear(it) | Problem::Conflict(it)) => cause = it,
        }
    }
    let sentence = format!("Name the server, since the DOI does not show which it is: {cause}");
    Err(Failure::field("target", sentence))
}

pub async fn add(
    core: &Core,
    actor: &Actor,
    name: &str,
    target: Option<&str>,
    now: Time,
) -> Result<Group> {
    let name = rules::title(name).map_err(|sentence| Failure::field("name", sentence))?;
    let name = name.unwrap_or_default();
    let doi = doi::in_name(&name).map(str::to_owned).ok_or_else(|| {
        let form = "A group's name has the form <dataverse name>-doi:<DOI>, such as Sample-doi:10.5072/FK2/ABCDEF.";
        Failure::field("name", form)
    })?;
    let target = match target {
        Some(name) => Target::named(core, name).await?.id(),
        None => choose_target(core, &doi).await?,
    };
    let group = Group {
        name,
        doi,
        target,
        collection: None,
        conflict: None,
        is_closing: false,
    };
    if !core.directory.add_record(&group).await? {
        return Err(Failure::field("name", "A group for this DOI exists."));
    }
    act_on(core, actor, "added a group", &group, now).await?;
    Ok(group)
}

pub async fn reprovision(core: &Core, actor: &Actor, group: &Group, now: Time) -> Result<()> {
    act_on(core, actor, "reprovisioned a group", group, now).await
}

/// Its memberships end now. The group is listed until Dataverse has deleted it too.
pub async fn remove(core: &Core, actor: &Actor, group: &Group, now: Time) -> Result<()> {
    let close = |group: &mut Group| {
        group.is_closing = true;
        Ok(())
    };
    let closed = core
        .directory
        .update_record(&group.id(), Update::editing(close))
        .await?;
    membership::end_all(core, &group.id()).await?;
    (act_on(
        core,
        actor,
        "removed a group",
        &closed.ok_or_else(unknown)?,
        now,
    ))
    .await
}

async fn act_on(core: &Core, actor: &Actor, action: &str, group: &Group, now: Time) -> Result<()> {
    provision::request(core, [group.id()]).await;
    audit::record(core, actor, action, Some(&group.name), now).await
}
