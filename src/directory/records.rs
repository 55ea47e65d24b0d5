//! Typed records: everything that we keep besides accounts.
//!
//! Each is one entry named `KIND:ID`, with its value in JSON and the version of that JSON. A new
//! kind needs no new schema, which matters where someone else administers the server.

use anyhow::anyhow;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::{
    AccountId, Directory,
    entry::{Entry, REVISION, Revision, child, equals},
    retry::{contended, write_attempts},
};
use crate::base::{
    bytes,
    clock::{self, Time},
    failure::{Failure, Result},
};

pub(super) const ATTRIBUTES: &[&str] = &["umbrellaFormat", "umbrellaData", REVISION];

/// The longest record name, in bytes. slapd reports an RDN of more than 245 bytes as it does a full
/// disk, which we would take for an outage.
const LONGEST_NAME: usize = 230;

pub trait Record: Serialize + DeserializeOwned + Send + Sync {
    const KIND: &'static str;
    /// The version of the JSON. Raise it, and extend [`Self::migrate`], when older JSON would be
    /// misread. A new field with a default needs neither.
    const FORMAT: u32 = 1;

    /// Converts JSON of `format` to the next format. It runs at each reading of an older record,
    /// once per step; the record is stored in the present format at its next update.
    fn migrate(format: u32, _json: Value) -> anyhow::Result<Value> {
        Err(anyhow!("there is no migration from format {format}"))
    }

    /// Returns the ID, which is unique within the kind. The directory ignores its letter case.
    fn id(&self) -> String;

    /// Returns the account whose data this is. The record is deleted with that account.
    fn owner(&self) -> Option<&AccountId> {
        None
    }

    /// Returns when the record expires. It is deleted soon after, and is still found until then.
    fn expires(&self) -> Option<Time> {
        None
    }

    /// Returns further values by which [`Among::Lookup`] finds the record.
    fn lookups(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A record as it was read, with the revision that a conditional write needs.
#[derive(Clone)]
pub struct Stored<R> {
    pub value: R,
    pub revision: Revision,
}

/// Selects which records of a kind are listed.
#[derive(Clone, Copy)]
pub enum Among<'a> {
    All,
    OwnedBy(&'a AccountId),
    Lookup(&'a str),
}

impl Among<'_> {
    pub(super) fn filter(self, kind: &str) -> String {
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
        entry
            .as_ref()
            .map(decode)
            .transpose()
            .map_err(|error| error.naming(&name(R::KIND, id)))
    }

    pub async fn record_value<R: Record>(&self, id: &str) -> Result<Option<R>> {
        Ok(self.record(id).await?.map(|stored| stored.value))
    }

    /// Returns a record's revision. This is a cheaper way than [`Self::record`] to ask whether it
    /// exists or has changed.
    pub async fn record_revision<R: Record>(&self, id: &str) -> Result<Option<Revision>> {
        let entry = self
            .servers
            .read(&self.record_dn(R::KIND, id), &[REVISION])
            .await?;
        Ok(entry.map(|entry| entry.revision()))
    }

    /// Returns a digest that changes whenever a record of this kind is added, changed or deleted.
    pub async fn digest_of_records<R: Record>(&self) -> Result<String> {
        let mut revisions = Vec::new();
        let mut collect = |entry: Entry| {
            revisions.push(entry.revision().0);
            Ok(())
        };
        let filter = equals("umbrellaKind", R::KIND);
        self.servers
            .each(&self.records_dn, &filter, &[REVISION], &mut collect)
            .await?;
        revisions.sort_unstable();
        Ok(bytes::fingerprint(revisions))
    }

    /// Adds the record, or returns false if its kind and ID exist. Of several concurrent callers,
    /// exactly one gets true.
    pub async fn add_record<R: Record>(&self, record: &R) -> Result<bool> {
        self.servers.add(&self.record_entry(record)?).await
    }

    /// Returns the whole entry that holds a record.
    pub fn record_entry<R: Record>(&self, record: &R) -> Result<Entry> {
        Ok(self
            .encode(record)?
            .with("objectClass", ["umbrellaRecord"])
            .with("cn", [name(R::KIND, &record.id())])
            .with("umbrellaKind", [R::KIND]))
    }

    /// Replaces the record. Returns false if it is gone, or has changed since `revision`.
    pub async fn replace_record<R: Record>(&self, record: &R, revision: &Revision) -> Result<bool> {
        self.servers.replace(&self.encode(record)?, revision).await
    }

    /// Adds the record, or replaces the one of its ID. Returns false if another write comes in
    /// between.
    pub async fn put_record<R: Record>(&self, record: &R) -> Result<bool> {
        match self.record_revision::<R>(&record.id()).await? {
            Some(revision) => self.replace_record(record, &revision).await,
            None => self.add_record(record).await,
        }
    }

    /// Deletes the record. Returns false if it is gone, or has changed since `revision`.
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

    /// Deletes the records that match. One that changes meanwhile is deleted only if it still
    /// matches.
    pub(super) async fn delete_records_matching(&self, filter: &str) -> Result<()> {
        for _ in write_attempts() {
            let mut found = Vec::new();
            let mut collect = |entry: Entry| {
                found.push((entry.revision(), entry.dn));
                Ok(())
            };
            self.servers
                .each(&self.records_dn, filter, &[REVISION], &mut collect)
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

/// Returns a record's name, `KIND:ID`. An ID that is too long for slapd is replaced by its digest.
pub(super) fn name(kind: &str, id: &str) -> String {
    let name = format!("{kind}:{id}");
    // slapd keeps the name in its normal form too, which can be many times as long.
    let normal: usize = name.nfkc().map(char::len_utf8).sum();
    if ldap3::dn_escape(&name).len().max(normal) <= LONGEST_NAME {
        return name;
    }
    format!("{kind}:{}", bytes::fingerprint([id.to_lowercase()]))
}

/// The reason why an entry cannot be decoded as a record. It holds no parser's message, which can
/// quote the content.
#[derive(Debug, PartialEq)]
pub(super) enum DecodeError {
    Newer,
    Damaged,
}

impl DecodeError {
    pub(super) fn naming(self, record: &str) -> Failure {
        Failure::Internal(match self {
            Self::Newer => anyhow!("the record {record} was written by a newer release"),
            Self::Damaged => anyhow!("the record {record} is damaged"),
        })
    }
}

pub(super) fn decode<R: Record>(entry: &Entry) -> Result<Stored<R>, DecodeError> {
    let format = entry.text("umbrellaFormat").and_then(|it| it.parse().ok());
    let format: u32 = format.ok_or(DecodeError::Damaged)?;
    if format > R::FORMAT {
        return Err(DecodeError::Newer);
    }
    let json = entry.text("umbrellaData").unwrap_or_default();
    Ok(Stored {
        value: parse(json, format).map_err(|_| DecodeError::Damaged)?,
        revision: entry.revision(),
    })
}

fn parse<R: Record>(json: &str, format: u32) -> anyhow::Result<R> {
    if format == R::FORMAT {
        return Ok(serde_json::from_str(json)?);
    }
    let migrate = |json, format| R::migrate(format, json);
    let json = (format..R::FORMAT).try_fold(serde_json::from_str(json)?, migrate)?;
    Ok(serde_json::from_value(json)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Format 1 had `{"name"}`, and format 2 `{"title"}`.
    #[derive(Debug, PartialEq, Serialize, serde::Deserialize)]
    struct Sample {
        titles: Vec<String>,
    }

    impl Record for Sample {
        const KIND: &'static str = "sample";
        const FORMAT: u32 = 3;

        fn migrate(format: u32, json: Value) -> anyhow::Result<Value> {
            match format {
                1 => Ok(serde_json::json!({ "title": json["name"] })),
                2 => Ok(serde_json::json!({ "titles": [json["title"]] })),
                _ => Err(anyhow!("no such format")),
            }
        }

        fn id(&self) -> String {
            "only".into()
        }
    }

    fn read(format: &str, json: &str) -> Result<Sample, DecodeError> {
        let entry = Entry::new(String::new())
            .with("umbrellaFormat", [format])
            .with("umbrellaData", [json]);
        decode(&entry).map(|stored| stored.value)
    }

    #[test]
    fn an_older_record_is_migrated_step_by_step() {
        for (format, json) in [
            ("1", r#"{"name":"A"}"#),
            ("2", r#"{"title":"A"}"#),
            ("3", r#"{"titles":["A"]}"#),
        ] {
            assert_eq!(read(format, json).unwrap().titles, ["A"], "format {format}");
        }
    }

    #[test]
    fn a_newer_record_is_told_from_a_damaged_one() {
        assert_eq!(read("4", "{}"), Err(DecodeError::Newer));
        for (format, json) in [
            ("3", "{"),
            ("3", "{}"),
            ("1", "{}"),
            ("0", "{}"),
            ("x", "{}"),
        ] {
            let outcome = read(format, json);
            assert_eq!(outcome, Err(DecodeError::Damaged), "{format} {json}");
        }
    }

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
