//! Unfolding the lines of LDIF, and skipping comments (RFC 2849, notes 2 and 3).

use std::io::{BufRead, Read};

use anyhow::{Result, ensure};

pub const MAX_RECORD: u64 = 16 << 20;

pub struct Line {
    pub number: u64,
    pub bytes: Vec<u8>,
}

pub struct Lines<R> {
    input: R,
    number: u64,
    pub position: u64,
    /// The position after the last blank line, or after the comments that follow it.
    record_start: u64,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            number: 0,
            position: 0,
            record_start: 0,
        }
    }

    /// Returns the first line of the next record, or `None` at the end of the input.
    pub fn begin_record(&mut self) -> Result<Option<Line>> {
        loop {
            self.record_start = self.position;
            match self.unfolded()? {
                Some(line) if is_blank(&line) || is_comment(&line) => {}
                line => return Ok(line),
            }
        }
    }

    /// Returns the next line of the current record, or `None` at its end.
    pub fn in_record(&mut self) -> Result<Option<Line>> {
        loop {
            match self.unfolded()? {
                Some(line) if is_comment(&line) => {}
                line => return Ok(line.filter(|line| !is_blank(line))),
            }
        }
    }

    fn unfolded(&mut self) -> Result<Option<Line>> {
        let mut line = Line {
            number: self.number + 1,
            bytes: Vec::new(),
        };
        if !self.append(&mut line.bytes)? {
            return Ok(None);
        }
        while !line.bytes.is_empty() && self.input.fill_buf()?.first() == Some(&b' ') {
            self.input.consume(1);
            self.position += 1;
            self.append(&mut line.bytes)?;
        }
        Ok(Some(line))
    }

    /// Appends one physical line to `bytes`. Returns false at the end of the input.
    fn append(&mut self, bytes: &mut Vec<u8>) -> Result<bool> {
        let (before, room) = (
            bytes.len(),
            MAX_RECORD.saturating_sub(self.position - self.record_start),
        );
        let count = self
            .input
            .by_ref()
            .take(room + 3)
            .read_until(b'\n', bytes)?;
        self.position += count as u64;
        self.number += 1;
        while bytes.len() > before && matches!(bytes.last(), Some(b'\n' | b'\r')) {
            bytes.pop();
        }
        ensure!(
            !bytes.get(before..).unwrap_or_default().contains(&b'\r'),
            "line {} holds a lone carriage return; save the file with LF or CRLF line endings",
            self.number
        );
        ensure!(
            bytes.is_empty() || self.position - self.record_start <= MAX_RECORD,
            "line {}: the record is larger than the limit of 16 MiB",
            self.number
        );
        Ok(count > 0)
    }
}

fn is_blank(line: &Line) -> bool {
    line.bytes.trim_ascii().is_empty()
}

fn is_comment(line: &Line) -> bool {
    line.bytes.starts_with(b"#")
}
