//! Decoding, normalising and escaping text that people have saved or typed.

pub mod mailbox;
pub mod spreadsheet;

use anyhow::{Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use unicode_normalization::UnicodeNormalization;

/// Detects the Unicode encoding from a file's first bytes. Also returns the length of the
/// byte-order mark.
pub fn sniff(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = sniff(bytes);
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if damaged {
        let line = text
            .chars()
            .take_while(|&c| c != '\u{fffd}')
            .filter(|&c| c == '\n')
            .count()
            + 1;
        bail!(
            "line {line} is not valid {}; save the file as UTF-8",
            encoding.name()
        );
    }
    Ok(text.into_owned())
}

/// Normalises a name for comparison, as the directory does: NFKC, lower case and single spaces.
pub fn fold(name: &str) -> String {
    single_spaced(&name.nfkc().collect::<String>().to_lowercase())
}

/// Trims the text, and reduces each run of white space to one space.
pub fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Returns the start of someone's text, on one line, to be quoted in a message.
pub fn excerpt(text: &str, max_characters: usize) -> String {
    let mut characters = text.chars();
    let mut start: String = characters.by_ref().take(max_characters).collect();
    start.extend(characters.next().map(|_| '…'));
    start.replace(char::is_control, " ")
}

/// Escapes control characters, so that untrusted text is safe to print on a terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            shown.extend(c.escape_default())
        } else {
            shown.push(c)
        }
    }
    shown
}

/// Returns whether the text is printable ASCII that needs no escaping in XML or HTML, as base64 and
/// most URLs are.
pub fn is_plain(text: &str) -> bool {
    // With no early exit, the compiler checks many bytes at once.
    text.bytes().fold(true, |all, byte| {
        all & (b' '..=b'~').contains(&byte)
            & (byte != b'&')
            & (byte != b'<')
            & (byte != b'>')
            & (byte != b'"')
            & (byte != b'\'')
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let text = "name = \"Müller\"\n";
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{text}")
                .encode_utf16()
                .flat_map(bytes)
                .collect()
        };
        for mark in ["", "\u{feff}"] {
            assert_eq!(decode(format!("{mark}{text}").as_bytes()).unwrap(), text);
            assert_eq!(decode(&utf16(mark, u16::to_le_bytes)).unwrap(), text);
            assert_eq!(decode(&utf16(mark, u16::to_be_bytes)).unwrap(), text);
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_by_line() {
        let error = decode(b"a\nM\xfcller").unwrap_err().to_string();
        assert_eq!(error, "line 2 is not valid UTF-8; save the file as UTF-8");
    }

    #[test]
    fn case_width_and_padding_do_not_make_another_name() {
        assert_eq!(fold("  ＳAMPLE\u{a0} Üser "), "sample üser");
    }
}
