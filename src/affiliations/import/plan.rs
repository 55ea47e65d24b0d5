//! Deciding which stored entry each row of a file is, and what it changes there.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::Row;
use crate::affiliations::{Organisation, words};

/// An entry that has a certain name, with what distinguishes it from others of that name.
struct Namesake {
    id: String,
    city: String,
    country: String,
    is_main_name: bool,
}

/// The rows of a file, grouped by the ID of the entry that each applies to.
#[derive(Default)]
pub struct Plan {
    ids: HashSet<String>,
    /// The entries that came from spreadsheets, and that no manager has touched.
    local: HashMap<String, Organisation>,
    by_name: HashMap<String, Vec<Namesake>>,
    rows: BTreeMap<String, Vec<Row>>,
    /// The local entries that ROR now lists, each with its ROR ID.
    replaced: BTreeMap<String, String>,
}

impl Plan {
    /// Takes note of an entry that is already stored.
    pub fn note(&mut self, entry: &Organisation) {
        self.ids.insert(entry.id.clone());
        if entry.is_local() && !entry.edited {
            self.local.insert(entry.id.clone(), entry.clone());
        }
        if !entry.is_listed() {
            return;
        }
        for name in entry.names() {
            self.by_name
                .entry(words::key(name))
                .or_default()
                .push(Namesake {
                    id: entry.id.clone(),
                    city: words::key(&entry.city),
                    country: entry.country.clone(),
                    is_main_name: *name == entry.name,
                });
        }
    }

    /// Assigns a row to an entry. Call it after all stored entries have been noted.
    pub fn add(&mut self, row: Row) {
        let new = &row.organisation;
        let namesake = self.namesake(new).filter(|_| !self.ids.contains(&new.id));
        let namesake = namesake.map(|known| known.id.clone());
        let id = if new.is_local() {
            let taken_over = self
                .local
                .get(&new.id)
                .and_then(|own| own.replaced_by.clone());
            taken_over.or(namesake).unwrap_or_else(|| new.id.clone())
        } else {
            if let Some(organisation) = namesake
                .filter(|_| new.is_listed())
                .and_then(|id| self.local.remove(&id))
            {
                self.replaced
                    .insert(organisation.id.clone(), new.id.clone());
                let inherited = Row {
                    organisation,
                    is_from_ror: false,
                };
                self.rows.entry(new.id.clone()).or_default().push(inherited);
            }
            new.id.clone()
        };
        self.rows.entry(id).or_default().push(row);
    }

    /// Returns the stored entry with this name whose city and country do not conflict, if there is
    /// exactly one.
    fn namesake(&self, new: &Organisation) -> Option<&Namesake> {
        let named = self.by_name.get(&words::key(&new.name))?;
        let agree = |a: &str, b: &str| a.is_empty() || b.is_empty() || a == b;
        let city = words::key(&new.city);
        let mut fitting = named.iter().filter(|known| {
            // Acronyms are shared too widely to identify anything without a country.
            let country_agrees = known.country == new.country
                || known.is_main_name && agree(&known.country, &new.country);
            country_agrees && agree(&known.city, &city)
        });
        let first = fitting.next()?;
        fitting.all(|other| other.id == first.id).then_some(first)
    }

    /// Returns the IDs of the entries that the import may change.
    pub fn ids(&self) -> impl Iterator<Item = &String> {
        self.rows.keys().chain(self.replaced.keys())
    }

    /// Applies an entry's rows to it, unless a manager has edited it.
    pub fn apply(&self, entry: &mut Organisation) {
        if entry.edited {
            return;
        }
        if let Some(id) = self.replaced.get(&entry.id) {
            entry.replaced_by = Some(id.clone());
        }
        for row in self.rows.get(&entry.id).into_iter().flatten() {
            merge_row(entry, row);
        }
    }
}

/// Merges a row into an entry. An empty cell removes nothing.
fn merge_row(entry: &mut Organisation, row: &Row) {
    let new = &row.organisation;
    if row.is_from_ror || entry.name.is_empty() {
        entry.rename(&new.name);
        entry.status = new.status;
        entry.replaced_by.clone_from(&new.replaced_by);
    }
    entry.add_aliases(new.names());
    for (field, value) in [
        (&mut entry.street, &new.street),
        (&mut entry.postcode, &new.postcode),
        (&mut entry.city, &new.city),
        (&mut entry.country, &new.country),
    ] {
        if !value.is_empty() {
            field.clone_from(value);
        }
    }
}
