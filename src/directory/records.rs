//! Typed records: everything that we keep besides accounts.
//!
//! Each is one entry named `KIND:ID`, with its value in JSON and the version of that JSON. A new
//! kind needs no new schema, which matters where someone else administers the server.

use anyhow::{Context, anyhow};
use serde::{Serialize, de::DeserializeOwned};
use unicode_normalization::UnicodeNormalization;

use super::{
    AccountId, Directory,
    entry::{Entry, REVISION, Revision, child, equals},
    revise::{attempts, contended},
};
use crate::{
    clock::{self, Time},
    failure::Result,
};

pub(super) const ATTRIBUTES: &[&str] = &["umbrellaFormat", "umbrellaData", REVISION];

/// slapd answers an RDN of more than 245 bytes as it does a full disk, which we take for an outage.
const LONGEST_NAME: usize = 230;

pub trait Record: Serialize + DeserializeOwned + Send + Sync {
    const KIND: &'static str;
    const FORMAT: u32 = 1;

    /// Unique within the kind. The directory ignores letter case here.
    fn id(&self) -> String;

    /// The account whose data this is.
    fn owner(&self) -> Option<&AccountId> {
        None
    }

    /// The record is deleted soon after this time. Until then it is still found.
    fn expires(&self) -> Option<Time> {
        None
    }

    /// Further values by which [`Among::Lookup`] finds the record.
    fn lookups(&self) -> Vec<String> {
        Vec::new()
    }
}

#[derive(Clone)]
pub struct Stored<R> {
    pub value: R,
    pub revision: Revision,
}

#[derive(Clone, Copy)]
pub enum Among<'a> {
    All,
    OwnedBy(&'a AccountId),
    Lookup(&'a str),
}

impl Among<'_> {
    fn filter(self, kind: &str) -> String {
        let narrower = match self {
            Self::All => String::new(),
            Self::OwnedBy(owner) => equals("umbrellaOwner", owner.as_str()),
            Self::Lookup(value) => equals("umbrellaLookup", value),
        };
        format!("(&{narrower}{})", equals("umbrellaKind", kind))
    }
}

impl Directory {
    pub async fn record<R: Record>(&self, id: &str) -> Result<Option<Stored<R>>> {
        let entry = self
            .servers
            .read(&self.record_dn(R::KIND, id), ATTRIBUTES)
            .await?;
        entry.as_ref().map(decode).transpose()
    }

    /// Cheaper than [`Self::record`], for asking whether a record exists or has changed.
    pub async fn record_revision<R: Record>(&self, id: &str) -> Result<Option<Revision>> {
        let entry = self
            .servers
            .read(&self.record_dn(R::KIND, id), &[REVISION])
            .await?;
        Ok(entry.map(|entry| entry.revision()))
    }

    /// Differs once a record of this kind has been added, changed or deleted.
    pub async fn digest_of_records<R: Record>(&self) -> Result<String> {
        let mut revisions = Vec::new();
        let mut keep = |entry: Entry| {
            revisions.push(entry.revision().0);
            Ok(())
        };
        let filter = equals("umbrellaKind", R::KIND);
        self.servers
            .each(&self.records_dn, &filter, &[REVISION], &mut keep)
            .await?;
        revisions.sort_unstable();
        Ok(crate::bytes::fingerprint(revisions))
    }

    pub async fn records<R: Record>(&self, among: Among<'_>) -> Result<Vec<Stored<R>>> {
        let mut found = Vec::new();
        let keep = |record| {
            found.push(record);
            Ok(())
        };
        self.each_record(among, keep).await?;
        Ok(found)
    }

    pub async fn each_record<R: Record>(
        &self,
        among: Among<'_>,
        mut each: impl FnMut(Stored<R>) -> Result<()> + Send,
    ) -> Result<()> {
        let filter = among.filter(R::KIND);
        self.servers
            .each(&self.records_dn, &filter, ATTRIBUTES, &mut |entry| {
                each(decode(&entry)?)
            })
            .await
    }

    /// Reads none of their content.
    pub async fn count_records<R: Record>(&self, among: Among<'_>) -> Result<usize> {
        let mut count = 0;
        let mut add = |_| {
            count += 1;
            Ok(())
        };
        self.servers
            .each(&self.records_dn, &among.filter(R::KIND), &["1.1"], &mut add)
            .await?;
        Ok(count)
    }

    /// False if a record of this kind and ID exists: of several callers, exactly one gets true.
    pub async fn add_record<R: Record>(&self, record: &R) -> Result<bool> {
        self.servers.add(&self.record_entry(record)?).await
    }

    /// The whole entry that holds a record.
    pub fn record_entry<R: Record>(&self, record: &R) -> Result<Entry> {
        Ok(self
            .encode(record)?
            .with("objectClass", ["umbrellaRecord"])
            .with("cn", [name(R::KIND, &record.id())])
            .with("umbrellaKind", [R::KIND]))
    }

    /// False if the record is gone, or has changed since `revision`.
    pub async fn replace_record<R: Record>(&self, record: &R, revision: &Revision) -> Result<bool> {
        self.servers.replace(&self.encode(record)?, revision).await
    }

    /// Adds the record, or replaces the one of its ID. False if another write comes in between.
    pub async fn put_record<R: Record>(&self, record: &R) -> Result<bool> {
        match self.record_revision::<R>(&record.id()).await? {
            Some(revision) => self.replace_record(record, &revision).await,
            None => self.add_record(record).await,
        }
    }

    /// False if the record is gone, or has changed since `revision`.
    pub async fn delete_record<R: Record>(
        &self,
        id: &str,
        revision: Option<&Revision>,
    ) -> Result<bool> {
        self.servers
            .delete(&self.record_dn(R::KIND, id), revision)
            .await
    }

    pub async fn delete_expired_records(&self, now: Time) -> Result<()> {
        // A node whose clock is behind ours may still need them.
        let filter = format!(
            "(umbrellaExpires<={})",
            clock::generalized(now - clock::SKEW)
        );
        self.delete_records_matching(&filter).await
    }

    /// Deletes the records, of any kind, that have this among their [`Record::lookups`].
    pub async fn delete_records_with(&self, lookup: &str) -> Result<()> {
        self.delete_records_matching(&equals("umbrellaLookup", lookup))
            .await
    }

    /// A record that changes meanwhile is deleted only if it still matches.
    pub(super) async fn delete_records_matching(&self, filter: &str) -> Result<()> {
        for _ in attempts() {
            let mut found = Vec::new();
            let mut keep = |entry: Entry| {
                found.push((entry.revision(), entry.dn));
                Ok(())
            };
            self.servers
                .each(&self.records_dn, filter, &[REVISION], &mut keep)
                .await?;
            let mut all_are_gone = true;
            for (revision, dn) in found {
                all_are_gone &= self.servers.delete(&dn, Some(&revision)).await?;
            }
            if all_are_gone {
                return Ok(());
            }
            self.catch_up().await;
        }
        Err(contended())
    }

    fn record_dn(&self, kind: &str, id: &str) -> String {
        child("cn", &name(kind, id), &self.records_dn)
    }

    fn encode<R: Record>(&self, record: &R) -> anyhow::Result<Entry> {
        Ok(Entry::new(self.record_dn(R::KIND, &record.id()))
            .with("umbrellaFormat", [R::FORMAT.to_string()])
            .with("umbrellaData", [serde_json::to_vec(record)?])
            .with("umbrellaOwner", record.owner().map(AccountId::as_str))
            .with("umbrellaExpires", record.expires().map(clock::generalized))
            .with("umbrellaLookup", record.lookups()))
    }
}

/// Any ID gives a name that slapd takes.
pub(super) fn name(kind: &str, id: &str) -> String {
    let name = format!("{kind}:{id}");
    // slapd keeps the name in its normal form too, which can be many times as long.
    let normal: usize = name.nfkc().map(char::len_utf8).sum();
    if ldap3::dn_escape(&name).len().max(normal) <= LONGEST_NAME {
        return name;
    }
    format!("{kind}:{}", crate::bytes::fingerprint([id.to_lowercase()]))
}

pub(super) fn decode<R: Record>(entry: &Entry) -> Result<Stored<R>> {
    let format = entry
        .text("umbrellaFormat")
        .and_then(|format| format.parse::<u32>().ok());
    if format.is_none_or(|format| format > R::FORMAT) {
        return Err(anyhow!("a {} record was written by a newer release", R::KIND).into());
    }
    let value = serde_json::from_str(entry.text("umbrellaData").unwrap_or_default())
        .with_context(|| format!("a {} record is damaged", R::KIND))?;
    Ok(Stored {
        value,
        revision: entry.revision(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_id_gives_a_short_name_of_its_own() {
        assert_eq!(name("job", "Abc"), "job:Abc");
        for id in ["x".repeat(9000), ",".repeat(100), "\u{fdfa}".repeat(20)] {
            let short = name("job", &id);
            assert!(short.is_ascii() && short.len() < 100);
            assert_eq!(short, name("job", &id.to_uppercase()));
            assert_ne!(short, name("job", &format!("{id}x")));
        }
    }
}
