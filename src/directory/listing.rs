//! Reading many records of one kind: all at once, one by one, or a page at a time.
//!
//! Each caller says, by [`OnDamage`], what a damaged record does to its result. A record of a newer
//! release always fails the call: it is not damaged.

use std::marker::PhantomData;

use super::{
    Among, Directory, Record, Stored,
    damage::OnDamage,
    entry::{Entry, equals},
    records::{self, ATTRIBUTES, DecodeError, decode},
};
use crate::base::failure::Result;

/// The sorted names of some records, from which pages are read.
pub struct Listing<'a, R> {
    directory: &'a Directory,
    names: Vec<String>,
    on_damage: OnDamage,
    kind: PhantomData<R>,
}

/// A cursor is the name of a page's last record. It marks the same place in a later [`Listing`], on
/// any node.
pub struct Cursor(String);

pub struct Page<R> {
    pub records: Vec<R>,
    /// Where the next page starts, unless this is the last.
    pub next: Option<Cursor>,
}

impl Directory {
    pub async fn records<R: Record>(
        &self,
        among: Among<'_>,
        on_damage: OnDamage,
    ) -> Result<Vec<Stored<R>>> {
        let mut found = Vec::new();
        self.each_record(among, on_damage, |record| found.push(record))
            .await?;
        Ok(found)
    }

    pub async fn record_values<R: Record>(
        &self,
        among: Among<'_>,
        on_damage: OnDamage,
    ) -> Result<Vec<R>> {
        let mut found = Vec::new();
        self.each_record(among, on_damage, |record| found.push(record.value))
            .await?;
        Ok(found)
    }

    pub async fn each_record<R: Record>(
        &self,
        among: Among<'_>,
        on_damage: OnDamage,
        mut each: impl FnMut(Stored<R>) + Send,
    ) -> Result<()> {
        self.scan(&among.filter(R::KIND), on_damage, |_, record| each(record))
            .await
    }

    /// Counts records without reading their content.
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

    /// Starts a paged listing. It reads only the names, so that memory holds one page's content at
    /// a time.
    pub async fn listing<R: Record>(
        &self,
        among: Among<'_>,
        on_damage: OnDamage,
    ) -> Result<Listing<'_, R>> {
        let mut names = Vec::new();
        let mut collect = |entry: Entry| {
            names.push(name_of(&entry));
            Ok(())
        };
        self.servers
            .each(
                &self.records_dn,
                &among.filter(R::KIND),
                &["cn"],
                &mut collect,
            )
            .await?;
        names.sort_unstable();
        Ok(Listing {
            directory: self,
            names,
            on_damage,
            kind: PhantomData,
        })
    }

    /// Returns the records with these IDs, in one search. A damaged one fails the call.
    pub async fn records_among<R: Record>(&self, ids: &[String]) -> Result<Vec<R>> {
        let names: Vec<_> = ids.iter().map(|id| records::name(R::KIND, id)).collect();
        self.records_named(&names, OnDamage::Fail).await
    }

    /// Returns the records with these names, in the order of their names.
    async fn records_named<R: Record>(
        &self,
        names: &[String],
        on_damage: OnDamage,
    ) -> Result<Vec<R>> {
        let mut found = Vec::new();
        if !names.is_empty() {
            let terms: String = names.iter().map(|name| equals("cn", name)).collect();
            let collect = |name, record: Stored<R>| found.push((name, record.value));
            self.scan(&format!("(|{terms})"), on_damage, collect)
                .await?;
        }
        found.sort_by(|(left, _), (right, _)| left.cmp(right));
        Ok(found.into_iter().map(|(_, record)| record).collect())
    }

    /// Calls `each` with the name of each matching record and the record.
    async fn scan<R: Record>(
        &self,
        filter: &str,
        on_damage: OnDamage,
        mut each: impl FnMut(String, Stored<R>) + Send,
    ) -> Result<()> {
        let mut read = |entry: Entry| match decode(&entry) {
            Ok(record) => {
                each(name_of(&entry), record);
                Ok(())
            }
            Err(DecodeError::Damaged) => on_damage.handle(&name_of(&entry)),
            Err(newer) => Err(newer.naming(&name_of(&entry))),
        };
        let attributes = [ATTRIBUTES, &["cn"]].concat();
        self.servers
            .each(&self.records_dn, filter, &attributes, &mut read)
            .await
    }
}

impl<R: Record> Listing<'_, R> {
    /// Reads up to `size` records in the order of their names. A record that was deleted since the
    /// listing began is left out.
    pub async fn page(&self, after: Option<&Cursor>, size: usize) -> Result<Page<R>> {
        let (names, next) = names_on_page(&self.names, after, size);
        let records = self.directory.records_named(names, self.on_damage).await?;
        Ok(Page { records, next })
    }
}

fn names_on_page<'a>(
    sorted: &'a [String],
    after: Option<&Cursor>,
    size: usize,
) -> (&'a [String], Option<Cursor>) {
    let start = after.map_or(0, |Cursor(last)| {
        sorted.partition_point(|name| name <= last)
    });
    let rest = &sorted[start..];
    let (page, later) = rest.split_at(size.max(1).min(rest.len()));
    let last = page.last().filter(|_| !later.is_empty());
    (page, last.cloned().map(Cursor))
}

fn name_of(entry: &Entry) -> String {
    entry.text("cn").unwrap_or_default().to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::{collection::btree_set, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_pages_hold_every_name_once_and_in_order(names in btree_set("[a-c]{1,4}", 0..40), size in 0..9usize) {
            let names = Vec::from_iter(names);
            let (first, mut next) = names_on_page(&names, None, size);
            let mut seen = first.to_vec();
            while let Some(cursor) = next {
                let page;
                (page, next) = names_on_page(&names, Some(&cursor), size);
                prop_assert!((1..=size.max(1)).contains(&page.len()));
                seen.extend_from_slice(page);
            }
            prop_assert_eq!(seen, names);
        }
    }

    #[test]
    fn a_cursor_keeps_its_place_when_its_record_is_deleted() {
        let (_, cursor) = names_on_page(&["a", "b", "c", "d"].map(String::from), None, 2);
        let without_b = ["a", "c", "d"].map(String::from);
        assert_eq!(names_on_page(&without_b, cursor.as_ref(), 2).0, ["c", "d"]);
    }
}
