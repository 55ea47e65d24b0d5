//! A group of people who may use one dataset, and what administrators do with it.

use serde::{Deserialize, Serialize};

use super::{
    Problem, doi, membership, provision,
    target::{self, Target},
};
use crate::{
    audit,
    centre::Centre,
    connectors::{Manager, rules, store},
    directory::{Among, Record},
    failure::{Failure, Result},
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
    pub async fn find(centre: &Centre, typed: &str) -> Result<Self> {
        let typed = typed.trim();
        let id = match doi::in_name(typed).unwrap_or(typed) {
            id if id.len() == 32 && id.chars().all(|c| c.is_ascii_hexdigit()) => id.to_owned(),
            cited => doi::key(doi::bare(cited)),
        };
        store::get(centre, &id).await?.ok_or_else(unknown)
    }
}

fn unknown() -> Failure {
    Failure::not_found("There is no such group.")
}

/// Their IDs.
pub(super) async fn of_target(centre: &Centre, target: &str) -> Result<Vec<String>> {
    let all = store::all::<Group>(centre, Among::All).await?;
    let own = all.iter().filter(|group| group.target == target);
    Ok(own.map(Group::id).collect())
}

/// Deletes all that we keep of a group.
pub(super) async fn forget(centre: &Centre, id: &str) -> Result<()> {
    membership::end_all(centre, id).await?;
    (centre.directory.delete_record::<Group>(id, None).await).map(drop)
}

/// The only server, or else the one that the DOI leads to.
async fn choose_target(centre: &Centre, doi: &str) -> Result<String> {
    let targets = target::list(centre).await?;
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
        match doi::resolve(centre, resolver, doi).await {
            Ok(landing) if doi::is_at(&landing, &target.url) => return Ok(target.name),
            Ok(_) => {}
            Err(Problem::Later(it) | Problem::Unclear(it) | Problem::Conflict(it)) => cause = it,
        }
    }
    let sentence = format!("Name the server, since the DOI does not show which it is: {cause}");
    Err(Failure::field("target", sentence))
}

impl Manager<'_> {
    pub async fn add_group(&self, name: &str, target: Option<&str>) -> Result<Group> {
        let name = rules::title(name).map_err(|sentence| Failure::field("name", sentence))?;
        let name = name.unwrap_or_default();
        let doi = doi::in_name(&name).map(str::to_owned).ok_or_else(|| {
            let form = "A group's name has the form <dataverse name>-doi:<DOI>, such as Sample-doi:10.5072/FK2/ABCDEF.";
            Failure::field("name", form)
        })?;
        let target = match target {
            Some(name) => Target::named(self.centre, name).await?.id(),
            None => choose_target(self.centre, &doi).await?,
        };
        let group = Group {
            name,
            doi,
            target,
            collection: None,
            conflict: None,
            is_closing: false,
        };
        if !self.centre.directory.add_record(&group).await? {
            return Err(Failure::field("name", "A group for this DOI exists."));
        }
        self.act_on("added a group", &group).await?;
        Ok(group)
    }

    pub async fn reprovision(&self, group: &Group) -> Result<()> {
        self.act_on("reprovisioned a group", group).await
    }

    /// Its memberships end now. The group is listed until Dataverse has deleted it too.
    pub async fn remove_group(&self, group: &Group) -> Result<()> {
        let close = |group: &mut Group| {
            group.is_closing = true;
            Ok(())
        };
        let closed = store::change(self.centre, &group.id(), close).await?;
        membership::end_all(self.centre, &group.id()).await?;
        (self.act_on("removed a group", &closed.ok_or_else(unknown)?)).await
    }

    async fn act_on(&self, action: &str, group: &Group) -> Result<()> {
        provision::request(self.centre, [group.id()]).await;
        audit::record(
            self.centre,
            &self.actor,
            action,
            Some(&group.name),
            self.now,
        )
        .await
    }
}
