//! The stored organisations: 1,024 buckets, each one record, chosen by a digest of the ID.
//!
//! Every directory write is synced to disk, so a record for each organisation would make an import
//! take minutes. An entry is never removed, because accounts hold its ID.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    Organisation, index,
    partition::{self, Key, key},
};
use crate::{
    base::failure::Result,
    directory::{Among, OnDamage, Record, Update},
    services::core::Core,
};

const MAX_REPLACEMENTS: usize = 32;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Bucket {
    number: u32,
    organisations: Vec<Organisation>,
}

impl Record for Bucket {
    const KIND: &'static str = "affiliations";

    fn id(&self) -> String {
        self.number.to_string()
    }
}

/// Returns the organisations whose ID has this key.
pub async fn with_key(core: &Core, wanted: Key) -> Result<Vec<Organisation>> {
    let bucket = core
        .directory
        .record::<Bucket>(&partition::of(wanted).to_string())
        .await?;
    let mut found = bucket.map_or_else(Vec::new, |bucket| bucket.value.organisations);
    found.retain(|organisation| key(&organisation.id) == wanted);
    Ok(found)
}

async fn get(core: &Core, id: &str) -> Result<Option<Organisation>> {
    let found = with_key(core, key(id)).await?;
    Ok(found.into_iter().find(|organisation| organisation.id == id))
}

/// Returns the organisation that an ID stands for today, after any merges.
pub async fn resolve(core: &Core, id: &str) -> Result<Option<Organisation>> {
    let (mut found, mut next) = (None, Some(id.to_owned()));
    for _ in 0..MAX_REPLACEMENTS {
        let Some(id) = next else { break };
        let Some(organisation) = get(core, &id).await? else {
            break;
        };
        next = organisation.replaced_by.clone();
        found = Some(organisation);
    }
    Ok(found)
}

/// Calls `each` with every organisation. Fails if a bucket is damaged.
pub async fn each(core: &Core, mut each: impl FnMut(Organisation) + Send) -> Result<()> {
    let directory = &core.directory;
    directory
        .each_record::<Bucket>(Among::All, OnDamage::Fail, |bucket| {
            bucket.value.organisations.into_iter().for_each(&mut each)
        })
        .await
}

#[derive(Default, Serialize)]
pub struct Counts {
    pub added: usize,
    pub updated: usize,
    pub unchanged: usize,
}

/// Applies `edit` to the current state of each of these entries, then updates the index.
///
/// A new entry starts with nothing but its ID. The index is checked for unchanged entries too, so
/// repeating an interrupted change completes it.
pub async fn change<'a>(
    core: &Core,
    ids: impl IntoIterator<Item = &'a String>,
    edit: impl Fn(&mut Organisation),
) -> Result<Counts> {
    let mut buckets: BTreeMap<u32, Vec<&String>> = BTreeMap::new();
    for id in ids {
        buckets.entry(partition::of(key(id))).or_default().push(id);
    }
    let (mut counts, mut changes) = (Counts::default(), index::Changes::default());
    for (number, ids) in buckets {
        let empty = Bucket {
            number,
            ..Bucket::default()
        };
        let mut edited = Vec::new();
        let edit_all =
            |bucket: &mut Bucket| edited = ids.iter().map(|id| bucket.edit(id, &edit)).collect();
        core.directory
            .update_record(&empty.id(), Update::editing_or(empty, edit_all))
            .await?;
        for (before, after) in edited {
            match before {
                None => counts.added += 1,
                Some(before) if before == after => counts.unchanged += 1,
                Some(before) => {
                    counts.updated += 1;
                    changes.remove(&before);
                }
            }
            changes.add(&after);
        }
    }
    changes.write(core).await?;
    Ok(counts)
}

impl Bucket {
    /// Edits an entry, adding it if it is new. Returns the entry before and after.
    fn edit(
        &mut self,
        id: &str,
        edit: impl Fn(&mut Organisation),
    ) -> (Option<Organisation>, Organisation) {
        if let Some(known) = self.organisations.iter_mut().find(|known| known.id == id) {
            let before = known.clone();
            edit(known);
            return (Some(before), known.clone());
        }
        let mut new = Organisation {
            id: id.to_owned(),
            ..Organisation::default()
        };
        edit(&mut new);
        self.organisations.push(new.clone());
        (None, new)
    }
}
