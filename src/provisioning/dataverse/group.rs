//! What administrators do with a group.

pub use super::store::group::Group;
use super::{
    Problem, doi, provision,
    store::{
        group::unknown,
        membership,
        target::{self, Target},
    },
};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{OnDamage, Record, Update},
    parties::rules,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

/// Returns the name of the only server, or else of the one that the DOI leads to.
async fn choose_target(core: &Core, doi: &str) -> Result<String> {
    let targets = target::list(core, OnDamage::Fail).await?;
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
            Err(Problem::Transient(it) | Problem::Unclear(it) | Problem::Conflict(it)) => {
                cause = it
            }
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
    provision_and_audit(core, actor, "added a group", &group, now).await?;
    Ok(group)
}

pub async fn reprovision(core: &Core, actor: &Actor, group: &Group, now: Time) -> Result<()> {
    provision_and_audit(core, actor, "reprovisioned a group", group, now).await
}

/// Removes a group. Its memberships end now, and it is listed until Dataverse has deleted it too.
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
    let closed = closed.ok_or_else(unknown)?;
    provision_and_audit(core, actor, "removed a group", &closed, now).await
}

async fn provision_and_audit(
    core: &Core,
    actor: &Actor,
    action: &str,
    group: &Group,
    now: Time,
) -> Result<()> {
    provision::request(core, [group.id()]).await;
    audit::record(core, actor, action, Some(&group.name), now).await
}
