//! Splitting names into words that compare without accents, case or punctuation.
//!
//! The stored index is made of these words: a change here needs a new format of its records.

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// Splits a text into its normalised words.
pub fn of(text: &str) -> Vec<String> {
    let mut plain = String::with_capacity(text.len());
    // Most names are ASCII, which needs no tables.
    let lower: String = if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.nfkd().flat_map(char::to_lowercase).collect()
    };
    for c in lower.chars() {
        match c {
            _ if c.is_ascii_alphanumeric() => plain.push(c),
            // Unicode does not take these apart into a letter and an accent.
            'ß' => plain.push_str("ss"),
            'æ' => plain.push_str("ae"),
            'œ' => plain.push_str("oe"),
            'þ' => plain.push_str("th"),
            'ø' => plain.push('o'),
            'ł' => plain.push('l'),
            'đ' | 'ð' => plain.push('d'),
            'ħ' => plain.push('h'),
            'ı' => plain.push('i'),
            'ŧ' => plain.push('t'),
            'ŋ' => plain.push('n'),
            'ə' => plain.push('e'),
            'ς' => plain.push('σ'),
            'ʻ' | 'ʼ' | '\u{ad}' | '·' => {}
            _ if is_combining_mark(c) => {}
            _ if c.is_alphanumeric() => plain.push(c),
            _ => plain.push(' '),
        }
    }
    // Single letters in a row are one word, so that C.N.R.S. is CNRS.
    let mut words: Vec<String> = Vec::new();
    let mut after_letter = false;
    for word in plain.split_whitespace() {
        let is_letter = word.len() == 1;
        match words.last_mut() {
            Some(last) if is_letter && after_letter => last.push_str(word),
            _ => words.push(word.to_owned()),
        }
        after_letter = is_letter;
    }
    words
}

/// Returns the words with umlauts written out, as in `Muenchen`, or `None` if there are no umlauts.
pub fn written_out(text: &str) -> Option<Vec<String>> {
    const PAIRS: [(char, &str); 5] = [
        ('ä', "ae"),
        ('ö', "oe"),
        ('ü', "ue"),
        ('ø', "oe"),
        ('å', "aa"),
    ];
    let lower = text.to_lowercase();
    lower.contains(PAIRS.map(|(letter, _)| letter)).then(|| {
        let replace = |text: String, (letter, pair): (char, &str)| text.replace(letter, pair);
        of(&PAIRS.into_iter().fold(lower.clone(), replace))
    })
}

/// Returns a comparison key, which is equal for two spellings of one name.
pub fn key(text: &str) -> String {
    of(text).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accents_case_and_punctuation_do_not_count() {
        for (typed, plain) in [
            ("Łódź–Tromsø GIEẞEN", "lodz tromso giessen"),
            ("İSTANBUL Işık", "istanbul isik"),
            ("C.N.R.S. (Île-de-France)", "cnrs ile de france"),
            ("Αθήνας", "αθηνασ"),
        ] {
            assert_eq!(key(typed), plain);
        }
        assert_eq!(written_out("Århus Süd").unwrap(), ["aarhus", "sued"]);
    }
}
