//! Decoding CSV that spreadsheets saved, and writing CSV that is safe from formula injection.

use anyhow::{Result, bail};
use csv::{QuoteStyle, Terminator, WriterBuilder};
use encoding_rs::{Encoding, UTF_8};

use crate::base::text;

const FORMULA_SIGNS: &str = "=+-@＝＋－＠";
/// The first bytes of formats that people mistake for CSV, each with advice.
const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (
        b"PK\x03\x04",
        "this is a zip archive or a workbook; unpack it, or save it as CSV",
    ),
    (b"\x1f\x8b", "this file is compressed with gzip; unpack it"),
    (
        b"\xd0\xcf\x11\xe0",
        "this is an Excel workbook; save it as CSV",
    ),
    (b"\xff\xfe\0\0", "this is UTF-32; save it as UTF-8"),
];

/// Returns the encoding that a file's first bytes show, or else `unmarked`. Fails for one of the
/// [`OTHER_FORMATS`].
pub fn encoding(start: &[u8], unmarked: &'static Encoding) -> Result<&'static Encoding> {
    if let Some((_, advice)) = OTHER_FORMATS.iter().find(|it| start.starts_with(it.0)) {
        bail!("{advice}");
    }
    Ok(match text::sniff(start) {
        (sniffed, 0) if sniffed == UTF_8 => unmarked,
        (marked, _) => marked,
    })
}

/// Decodes a whole file, and returns the text and its encoding. A file that is not Unicode, such as
/// Excel's plain "CSV", is read in `code_page`.
///
/// A code page accepts any bytes, so a file with even one line of UTF-8 is taken for damaged UTF-8.
pub fn decode(file: &[u8], code_page: &'static Encoding) -> Result<(String, &'static Encoding)> {
    let is_utf8 = file.is_ascii() || has_utf8_line(file);
    let found = encoding(file, if is_utf8 { UTF_8 } else { code_page })?;
    let text = if found.is_single_byte() {
        found.decode_without_bom_handling(file).0.into_owned()
    } else {
        text::decode(file)?
    };
    Ok((text, found))
}

/// Returns whether any line goes beyond ASCII and is valid UTF-8.
pub fn has_utf8_line(bytes: &[u8]) -> bool {
    let mut lines = bytes.split(|byte| matches!(byte, b'\n' | b'\r'));
    lines.any(|line| !line.is_ascii() && str::from_utf8(line).is_ok())
}

/// Writes CSV (RFC 4180) in UTF-8 with a byte-order mark, without which Excel misreads accents.
pub fn csv<T: AsRef<str>, const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [T; N]>,
) -> Result<Vec<u8>> {
    let mut file = "\u{feff}".as_bytes().to_vec();
    let mut writer = WriterBuilder::new()
        .quote_style(QuoteStyle::Always)
        .terminator(Terminator::CRLF)
        .from_writer(&mut file);
    writer.write_record(headings)?;
    for row in rows {
        writer.write_record(row.map(|cell| escape_formulas(cell.as_ref())))?;
    }
    writer.flush()?;
    drop(writer);
    Ok(file)
}

/// Puts an apostrophe before a formula sign, so that the text is not run as a formula. It does so
/// wherever a cell could begin, because a spreadsheet that expects another separator splits our
/// cells in other places.
fn escape_formulas(cell: &str) -> String {
    let (mut text, mut could_begin) = (String::new(), true);
    for c in cell.chars() {
        if could_begin && FORMULA_SIGNS.contains(c) {
            text.push('\'');
        }
        text.push(c);
        could_begin = could_begin_after(c, could_begin);
    }
    text
}

/// Returns a cell of one of our own files without the apostrophes that [`escape_formulas`] added.
pub fn restored(cell: &str) -> String {
    let (mut text, mut could_begin) = (String::new(), true);
    let mut rest = cell.chars().peekable();
    while let Some(c) = rest.next() {
        let guards = rest
            .peek()
            .is_some_and(|next| FORMULA_SIGNS.contains(*next));
        if !(could_begin && c == '\'' && guards) {
            text.push(c);
        }
        could_begin = could_begin_after(c, could_begin);
    }
    text
}

fn could_begin_after(c: char, could_begin: bool) -> bool {
    ";\t\r\n".contains(c) || could_begin && (c.is_whitespace() || c == '"')
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn formulas_become_text_and_names_stay_as_they_are() {
        assert_eq!(escape_formulas("=1+1"), "'=1+1");
        assert_eq!(escape_formulas(" @a;\"-b"), " '@a;\"'-b");
        assert_eq!(escape_formulas("a-b+c@example.org"), "a-b+c@example.org");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn a_cell_is_read_back_whole_and_begins_no_formula(cell in "[=+@aé,;\" \r\n\t-]{0,12}") {
            let file = csv(["a", "b"], [[cell.as_str(), "end"]]).unwrap();
            let rows: Vec<_> = csv::Reader::from_reader(&file[..]).records().flatten().collect();
            prop_assert_eq!(rows.len(), 1);
            prop_assert_eq!(restored(&rows[0][0]), cell);
            prop_assert!(!rows[0][0].trim_start().starts_with(['=', '+', '-', '@']));
        }
    }
}
