//! Reading content and change records.
//!
//! An error names the line but never quotes it, because it could hold a password.

use std::{collections::BTreeMap, io::BufRead};

use anyhow::{Context, Result, bail, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};

use super::{
    Dn, Entry, Values,
    lines::{Line, Lines},
    options,
};

#[derive(Debug, PartialEq)]
pub struct Record {
    pub line: u64,
    pub dn: Dn,
    pub change: Change,
    /// The attributes whose value is given as a URL, which we never follow.
    pub by_url: Vec<String>,
}

/// The change that a record describes. Attribute names are in lower case, and without the
/// options of replication.
#[derive(Debug, PartialEq)]
pub enum Change {
    /// An add record, or a content record.
    Add(Entry),
    Modify(Vec<Modification>),
    Delete,
    Rename(Dn),
}

#[derive(Debug, PartialEq)]
pub struct Modification {
    pub operation: Operation,
    pub attribute: String,
    pub values: Values,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Add,
    Delete,
    Replace,
    /// The increment extension of RFC 4525.
    Increment,
}

struct Field {
    line: u64,
    name: String,
    /// The value, or `None` if it is given as a URL.
    value: Option<Vec<u8>>,
    is_deleted: bool,
}

pub struct Reader<R> {
    lines: Lines<R>,
    by_url: Vec<String>,
    /// The line of the last result of a paged search, if it promised another page.
    open_page: Option<u64>,
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Self {
        Self {
            lines: Lines::new(input),
            by_url: Vec::new(),
            open_page: None,
        }
    }

    /// Returns how many bytes have been read.
    pub fn position(&self) -> u64 {
        self.lines.position
    }

    pub fn record(&mut self) -> Result<Option<Record>> {
        while let Some(line) = self.lines.begin_record()? {
            let first = Field::parse(&line)?;
            match first.name.as_str() {
                "dn" => return self.record_after(&first).map(Some),
                "version" => ensure!(
                    first.keyword() == "1",
                    "line {}: only LDIF version 1 is known",
                    first.line
                ),
                "search" | "result" | "ref" => self.search_response(first)?,
                _ => bail!("line {}: a record must begin with dn:", first.line),
            }
        }
        match self.open_page {
            Some(line) => {
                bail!("line {line}: the search has more pages, so the file is incomplete")
            }
            None => Ok(None),
        }
    }

    /// Passes over a reference or a result that `ldapsearch` writes without `-L`, and fails if it
    /// reports an error.
    fn search_response(&mut self, first: Field) -> Result<()> {
        let mut next = Some(first);
        while let Some(field) = next {
            let (line, text) = (field.line, field.keyword());
            match field.name.as_str() {
                "dn" => bail!("line {line}: a blank line must come before dn:"),
                "result" => {
                    ensure!(
                        text.split(' ').next() == Some("0"),
                        "line {line}: the search that wrote this file failed, so the file is incomplete"
                    );
                    self.open_page = None;
                }
                "pagedresults" => self.open_page = (!text.ends_with("cookie=")).then_some(line),
                _ => {}
            }
            next = self.field()?;
        }
        self.by_url.clear();
        Ok(())
    }

    fn record_after(&mut self, first: &Field) -> Result<Record> {
        let dn = first.dn()?;
        let mut next = self.field()?;
        while next.as_ref().is_some_and(|field| field.name == "control") {
            next = self.field()?;
        }
        let change = match next {
            Some(field) if field.name == "changetype" => match field.keyword().as_str() {
                "add" => {
                    let attribute = self.field()?;
                    self.entry(first.line, attribute)?
                }
                "modify" => self.modifications()?,
                "modrdn" | "moddn" => self.rename(first.line, &dn)?,
                "delete" => match self.field()? {
                    Some(extra) => bail!("line {}: a delete record has no attributes", extra.line),
                    None => Change::Delete,
                },
                _ => bail!(
                    "line {}: changetype must be add, modify, delete or modrdn",
                    field.line
                ),
            },
            attribute => self.entry(first.line, attribute)?,
        };
        Ok(Record {
            line: first.line,
            dn,
            change,
            by_url: std::mem::take(&mut self.by_url),
        })
    }

    fn entry(&mut self, line: u64, mut next: Option<Field>) -> Result<Change> {
        ensure!(next.is_some(), "line {line}: the entry has no attributes");
        let mut attributes = BTreeMap::<String, Values>::new();
        while let Some(field) = next {
            ensure!(
                field.name != "dn",
                "line {}: a blank line must come before dn:",
                field.line
            );
            ensure!(
                !matches!(field.name.as_str(), "-" | "changetype"),
                "line {}: this belongs in a change record, which has changetype: right after dn:",
                field.line
            );
            if !field.is_deleted {
                attributes
                    .entry(field.name)
                    .or_default()
                    .extend(field.value);
            }
            next = self.field()?;
        }
        Ok(Change::Add(Entry {
            dn: String::new(),
            attributes: attributes.into_iter().collect(),
        }))
    }

    fn modifications(&mut self) -> Result<Change> {
        let mut modifications = Vec::new();
        while let Some(head) = self.field()? {
            let operation = match head.name.as_str() {
                "add" => Operation::Add,
                "delete" => Operation::Delete,
                "replace" => Operation::Replace,
                "increment" => Operation::Increment,
                _ => bail!("line {}: expected add:, delete: or replace:", head.line),
            };
            let attribute = options::plain_name(&head.keyword());
            let (mut values, mut is_whole, mut has_deleted) = (Vec::new(), true, false);
            let is_last = loop {
                match self.field()? {
                    None => break true,
                    Some(field) if field.name == "-" => break false,
                    Some(field) => {
                        ensure!(
                            field.name == attribute,
                            "line {}: expected the attribute named in line {}, or a line with -",
                            field.line,
                            head.line
                        );
                        is_whole &= field.value.is_some();
                        has_deleted |= field.is_deleted;
                        values.extend(field.value.filter(|_| !field.is_deleted));
                    }
                }
            };
            // Without its value, a replacement would read as a removal.
            let is_emptied = has_deleted && values.is_empty() && operation != Operation::Replace;
            if is_whole && !is_emptied {
                modifications.push(Modification {
                    operation,
                    attribute,
                    values,
                });
            }
            if is_last {
                break;
            }
        }
        Ok(Change::Modify(modifications))
    }

    fn rename(&mut self, line: u64, old: &Dn) -> Result<Change> {
        let (mut name, mut parent) = (None, old.parent());
        while let Some(field) = self.field()? {
            match field.name.as_str() {
                "newrdn" => name = Some(field.dn()?),
                "newsuperior" => parent = field.dn()?,
                "deleteoldrdn" if matches!(field.keyword().as_str(), "0" | "1") => {}
                _ => bail!(
                    "line {}: expected newrdn:, newsuperior:, or deleteoldrdn: with 0 or 1",
                    field.line
                ),
            }
        }
        let name = name.with_context(|| format!("line {line}: the record lacks newrdn:"))?;
        Ok(Change::Rename(name.below(parent)))
    }

    fn field(&mut self) -> Result<Option<Field>> {
        let field = self
            .lines
            .in_record()?
            .as_ref()
            .map(Field::parse)
            .transpose()?;
        if let Some(Field {
            name, value: None, ..
        }) = &field
        {
            self.by_url.push(name.clone());
        }
        Ok(field)
    }
}

impl Field {
    fn parse(Line { number, bytes }: &Line) -> Result<Self> {
        let line = *number;
        let Ok(text) = str::from_utf8(bytes) else {
            bail!("line {line} is not valid UTF-8 (it may be Latin-1); save the file as UTF-8");
        };
        if text.trim_end() == "-" {
            return Ok(Self {
                line,
                name: "-".into(),
                value: Some(Vec::new()),
                is_deleted: false,
            });
        }
        let is_name = |name: &str| {
            name.starts_with(|c: char| c.is_ascii_alphanumeric())
                && name
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-;._=*".contains(&byte))
        };
        let Some((name, rest)) = text.split_once(':').filter(|(name, _)| is_name(name)) else {
            bail!("line {line}: expected an attribute name, a colon and a value");
        };
        let value = if let Some(encoded) = rest.strip_prefix(':') {
            let decoded = STANDARD.decode(encoded.trim()).ok();
            Some(decoded.with_context(|| format!("line {line}: the value is not valid base64"))?)
        } else if rest.starts_with('<') {
            None
        } else {
            Some(rest.trim_start_matches(' ').into())
        };
        Ok(Self {
            line,
            name: options::plain_name(name),
            value,
            is_deleted: options::is_deleted(name),
        })
    }

    fn keyword(&self) -> String {
        String::from_utf8_lossy(self.value.as_deref().unwrap_or_default())
            .trim()
            .to_lowercase()
    }

    fn dn(&self) -> Result<Dn> {
        self.value
            .as_deref()
            .and_then(|value| Dn::parse(str::from_utf8(value).ok()?))
            .with_context(|| format!("line {}: this is not a distinguished name", self.line))
    }
}
