//! Telling JSON from a table, by the start of a file.

use anyhow::{Result, bail};

use super::table;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Empty,
    Json,
    Table,
}

/// Finds the format. Comments before JSON are blanked in `head`, so that positions stay right.
pub fn of(head: &mut [u8]) -> Result<Format> {
    if head.trim_ascii().is_empty() {
        return Ok(Format::Empty);
    }
    let content = after_comments(head);
    let is_json = match content {
        [b'[', rest @ ..] => {
            matches!(rest.trim_ascii_start(), [] | [b'{' | b']', ..]) || !table::has_header(head)
        }
        [b'{', ..] if !table::has_header(head) => {
            bail!("this JSON is one object, but ROR's dump is a list of organisations")
        }
        _ => false,
    };
    if is_json {
        let start = head.len() - content.len();
        let comments = head[..start].iter_mut();
        comments
            .filter(|byte| **byte != b'\n')
            .for_each(|byte| *byte = b' ');
        return Ok(Format::Json);
    }
    if let Some(line) = line_of_json(head).filter(|_| !table::has_header(head)) {
        bail!("line {line}: JSON begins here, after other text; delete what stands before it");
    }
    Ok(Format::Table)
}

/// Skips white space, and comments that begin with `//`, `#`, `/*` or `<!--`.
fn after_comments(mut text: &[u8]) -> &[u8] {
    const MARKS: [(&[u8], &[u8]); 4] = [
        (b"//", b"\n"),
        (b"#", b"\n"),
        (b"/*", b"*/"),
        (b"<!--", b"-->"),
    ];
    loop {
        text = text.trim_ascii_start();
        let after = MARKS.iter().find_map(|(open, close)| {
            let inside = text.strip_prefix(*open)?;
            let end = inside.windows(close.len()).position(|it| it == *close)?;
            Some(&inside[end + close.len()..])
        });
        match after {
            Some(rest) => text = rest,
            None => return text,
        }
    }
}

/// Returns the number of the first line in which a list of objects begins.
fn line_of_json(head: &[u8]) -> Option<usize> {
    let begins_list = |at: &usize| {
        let object = head[*at..].strip_prefix(b"[").map(<[u8]>::trim_ascii_start);
        let members = object.and_then(|it| it.strip_prefix(b"{"));
        members.is_some_and(|it| it.trim_ascii_start().starts_with(b"\""))
    };
    let start = (0..head.len()).find(begins_list)?;
    Some(head[..start].split(|byte| *byte == b'\n').count())
}
