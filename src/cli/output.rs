//! Printing results, for a person or as JSON.

use std::io::{self, ErrorKind, Write};

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use crate::base::text;

pub struct Output {
    pub json: bool,
}

impl Output {
    /// Prints `value` as JSON, or else these lines.
    pub fn print(
        &self,
        value: &impl Serialize,
        lines: impl IntoIterator<Item = String>,
    ) -> Result<()> {
        let mut out = io::BufWriter::new(io::stdout().lock());
        if self.json {
            writeln!(out, "{}", serde_json::to_string_pretty(value)?)?;
        } else {
            for line in lines {
                writeln!(out, "{}", text::printable(&line))?;
            }
        }
        Ok(out.flush()?)
    }

    /// Prints `value` as JSON, or else one line for each field that has a value.
    pub fn fields(&self, value: &impl Serialize) -> Result<()> {
        let Value::Object(fields) = serde_json::to_value(value)? else {
            return self.print(value, []);
        };
        let rows = fields.iter().flat_map(|(name, value)| {
            let values = value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice);
            values
                .iter()
                .filter(|value| !value.is_null())
                .map(move |value| {
                    [
                        name.replace('_', " "),
                        value
                            .as_str()
                            .map_or_else(|| value.to_string(), str::to_owned),
                    ]
                })
        });
        self.print(value, aligned(rows.collect()))
    }

    pub fn table<T: Serialize, const N: usize>(
        &self,
        items: &[T],
        headings: [&str; N],
        row: impl Fn(&T) -> [String; N],
    ) -> Result<()> {
        let rows = [headings.map(str::to_uppercase)]
            .into_iter()
            .chain(items.iter().map(row));
        self.print(&items, aligned(rows.collect()))
    }
}

fn aligned<const N: usize>(rows: Vec<[String; N]>) -> impl Iterator<Item = String> {
    const MAX_WIDTH: usize = 60;
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
            .min(MAX_WIDTH)
    };
    let widths: [usize; N] = std::array::from_fn(width);
    rows.into_iter().map(move |row| {
        let cells: Vec<String> = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}"))
            .collect();
        cells.join("  ").trim_end().to_owned()
    })
}

/// Prints a remark that is not part of the result, on standard error.
pub fn note(text: &str) {
    for line in text.lines() {
        let _ = writeln!(io::stderr(), "{}", text::printable(line));
    }
}

/// Returns whether the error is a broken pipe, as with `| head`, which is no failure.
pub fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}
