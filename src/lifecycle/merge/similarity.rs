//! Finding similar names without comparing every name with every other.
//!
//! Each name gives a few keys, and two names are similar if they share one. Leaving out each letter
//! in turn gives a common key to names that differ by one added, dropped, changed or swapped
//! letter.

use std::hash::{DefaultHasher, Hash, Hasher};

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// The length from which a name may differ by one letter. In a shorter one, that is too much.
const MIN_LETTERS_FOR_A_TYPO: usize = 7;
const MAX_LETTERS: usize = 48;

/// Returns the keys of a name. Two names are similar if they share one.
pub fn keys(given_name: &str, surname: &str) -> Vec<u64> {
    let (given, family) = (words(given_name), words(surname));
    let mut all: Vec<&str> = given.iter().chain(&family).map(String::as_str).collect();
    if all.is_empty() {
        return Vec::new();
    }
    let letters = |name: &str| name.chars().take(MAX_LETTERS).collect::<Vec<char>>();
    let first = |words: &[String]| words.first().cloned().unwrap_or_default();
    let usual = letters(&(first(&given) + &family.concat()));
    let in_full = letters(&all.concat());
    all.sort_unstable();
    let in_any_order = letters(&all.concat());
    let without_second_surname = letters(&(first(&given) + &first(&family)));

    let spellings = [&usual, &in_full, &in_any_order, &without_second_surname];
    let mut keys: Vec<u64> = spellings.iter().map(|name| key(name.iter())).collect();
    if usual.len() >= MIN_LETTERS_FOR_A_TYPO {
        keys.extend(
            (0..usual.len()).map(|at| key(usual.iter().take(at).chain(usual.iter().skip(at + 1)))),
        );
    }
    keys.sort_unstable();
    keys.dedup();
    keys
}

fn key<'a>(letters: impl Iterator<Item = &'a char>) -> u64 {
    let mut hasher = DefaultHasher::new();
    letters.for_each(|letter| letter.hash(&mut hasher));
    hasher.finish()
}

/// Splits a name into lower-case words without accents, and undoes the usual ASCII spellings of
/// European letters.
fn words(name: &str) -> Vec<String> {
    let mut plain = String::new();
    for letter in name.nfkd().flat_map(char::to_lowercase) {
        match letter {
            'ß' => plain.push_str("ss"),
            'æ' => plain.push('a'),
            'ø' | 'œ' => plain.push('o'),
            'ł' => plain.push('l'),
            'đ' | 'ð' => plain.push('d'),
            'ı' => plain.push('i'),
            'e' if plain.ends_with(['a', 'o', 'u']) => {}
            '\'' | '’' => {}
            _ if is_combining_mark(letter) => {}
            _ => plain.push(letter),
        }
    }
    let words = plain.split(|letter: char| !letter.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn similar(left: (&str, &str), right: (&str, &str)) -> bool {
        let theirs = keys(right.0, right.1);
        keys(left.0, left.1).iter().any(|key| theirs.contains(key))
    }

    #[test]
    fn spellings_of_one_name_are_similar() {
        for other in [
            ("JUERGEN", "MUESTER"),
            ("Jurgen", "Muster"),
            ("Müster", "Jürgen"),
            ("Jürgen Sample", "Müster"),
            ("Jürgen", "Müster-Sample"),
            ("Jürgen", "Müstre"),
            ("Yürgen", "Müster"),
            ("Jürgen", "Müsster"),
            ("", "Jürgen Müster"),
        ] {
            assert!(similar(("Jürgen", "Müster"), other), "{other:?}");
        }
    }

    #[test]
    fn other_names_short_names_and_missing_names_are_not() {
        assert!(!similar(("Jürgen", "Müster"), ("Erika", "Müster")));
        assert!(!similar(("Li", "Wu"), ("Yi", "Wu")));
        assert!(!similar(("", "-"), ("", "-")));
    }
}
