//! Diagnostics of the directory, as far as the service's own identity may read it.

use super::{
    Directory, FORMAT,
    entry::{Entry, equals},
    ldif::Dn,
    slapd::{INDEXES, SCHEMA},
};
use crate::base::failure::{Failure, Result};

/// A number of entries above the size limits that slapd is usually given.
const PAST_USUAL_LIMITS: usize = 1001;

impl Directory {
    pub async fn has_newer_format(&self) -> Result<bool> {
        let base = self
            .servers
            .read(&self.base_dn, &["umbrellaFormat"])
            .await?;
        let format = base.and_then(|entry| entry.text("umbrellaFormat")?.parse::<u32>().ok());
        Ok(format > Some(FORMAT))
    }

    /// Returns the definitions of our schema that the server lacks, or `None` if it hides its
    /// schema.
    pub async fn missing_definitions(&self) -> Result<Option<Vec<&'static str>>> {
        const KINDS: [&str; 2] = ["attributeTypes", "objectClasses"];
        let Some(schema) = self.servers.read("cn=Subschema", &KINDS).await? else {
            return Ok(None);
        };
        let known: String = KINDS.iter().flat_map(|kind| schema.texts(kind)).collect();
        let known = known.to_ascii_lowercase();
        let ours = SCHEMA
            .split("NAME '")
            .skip(1)
            .filter_map(|rest| rest.split('\'').next());
        let missing =
            ours.filter(|name| !known.contains(&format!("'{}'", name.to_ascii_lowercase())));
        Ok((!known.is_empty()).then(|| missing.collect()))
    }

    /// Returns one of our database's settings in `cn=config`, or `None` if we may not see the database.
    pub async fn database_settings(&self, name: &str) -> Option<Vec<String>> {
        let mut databases = Vec::new();
        let mut collect = |entry: Entry| {
            databases.push(entry);
            Ok(())
        };
        let attributes = ["olcSuffix", name];
        self.servers
            .each("cn=config", "(olcSuffix=*)", &attributes, &mut collect)
            .await
            .ok()?;
        let mut suffix = self.base_dn.as_str();
        loop {
            let holds = |database: &&Entry| {
                database
                    .texts("olcSuffix")
                    .any(|it| Dn::parse(it) == Dn::parse(suffix))
            };
            if let Some(ours) = databases.iter().find(holds) {
                return Some(ours.texts(name).map(str::to_owned).collect());
            }
            suffix = suffix.split_once(',')?.1;
        }
    }

    /// Returns the indexed attributes by which a search misses an existing entry, as happens when
    /// an index was never built.
    pub async fn broken_indexes(&self) -> Result<Vec<&'static str>> {
        let mut broken = Vec::new();
        for (parent, filter) in [
            (&self.people_dn, "(EAAHash=*)"),
            (&self.records_dn, "(umbrellaKind=*)"),
        ] {
            let Some(sample) = self.first_entries(parent, filter, &["*"], 1).await?.pop() else {
                continue;
            };
            for name in indexed() {
                let Some(value) = sample.text(name) else {
                    continue;
                };
                let found = self
                    .first_entries(parent, &equals(name, value), &["1.1"], 1)
                    .await?;
                // The entry may have changed meanwhile.
                if found.is_empty() && !broken.contains(&name) {
                    let again = self.servers.read(&sample.dn, &[name]).await?;
                    broken.extend(
                        again
                            .filter(|it| it.text(name) == Some(value))
                            .map(|_| name),
                    );
                }
            }
        }
        Ok(broken)
    }

    /// Fails if the server cuts our searches short. A small directory cannot show that.
    pub async fn check_size_limit(&self) -> Result<()> {
        let all = self.first_entries(
            &self.base_dn,
            "(objectClass=*)",
            &["1.1"],
            PAST_USUAL_LIMITS,
        );
        all.await.map(drop)
    }

    async fn first_entries(
        &self,
        parent: &str,
        filter: &str,
        attributes: &[&str],
        limit: usize,
    ) -> Result<Vec<Entry>> {
        let mut found = Vec::new();
        let mut collect = |entry| {
            found.push(entry);
            if found.len() < limit {
                Ok(())
            } else {
                // Failing is what ends a search early.
                Err(Failure::TooLarge("Enough entries were found.".into()))
            }
        };
        match self
            .servers
            .each(parent, filter, attributes, &mut collect)
            .await
        {
            Ok(()) | Err(Failure::TooLarge(_)) => Ok(found),
            Err(failure) => Err(failure),
        }
    }
}

fn indexed() -> impl Iterator<Item = &'static str> {
    INDEXES.iter().flat_map(|names| names.split(','))
}

/// Returns the attributes that need an equality index and get none from `settings`. Each setting
/// has the form `NAMES [KINDS]`.
pub fn missing_indexes(settings: &[String]) -> Vec<&'static str> {
    let has = |list: &str, wanted: &str| list.split(',').any(|it| it.eq_ignore_ascii_case(wanted));
    let kinds_of = |name: &str| {
        settings.iter().find_map(|setting| {
            let mut words = setting.split_whitespace();
            has(words.next()?, name).then(|| words.next())
        })
    };
    let is_indexed = |name: &str| {
        let kinds = kinds_of(name).and_then(|kinds| kinds.or_else(|| kinds_of("default")?));
        kinds.is_some_and(|kinds| has(kinds, "eq"))
    };
    indexed().filter(|name| !is_indexed(name)).collect()
}
