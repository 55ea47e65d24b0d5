//! CSV that a spreadsheet shows as the text that it is.

use anyhow::Result;
use csv::{QuoteStyle, Terminator, WriterBuilder};

const FORMULA_SIGNS: &str = "=+-@＝＋－＠";

/// RFC 4180, in UTF-8 with a byte-order mark, without which Excel misreads accents.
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
        writer.write_record(row.map(|cell| inert(cell.as_ref())))?;
    }
    writer.flush()?;
    drop(writer);
    Ok(file)
}

/// An apostrophe keeps text from being run as a formula. One goes wherever a cell could begin, since
/// a spreadsheet that expects another separator cuts our cells in other places.
fn inert(cell: &str) -> String {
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

/// A cell of one of our own files, without the apostrophes that made it inert.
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
        assert_eq!(inert("=1+1"), "'=1+1");
        assert_eq!(inert(" @a;\"-b"), " '@a;\"'-b");
        assert_eq!(inert("a-b+c@example.org"), "a-b+c@example.org");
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
