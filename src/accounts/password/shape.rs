//! Telling markers, locks and hashes from passwords, by their looks alone.

use super::crypt::is_encoded;
use crate::directory::slapd::PASS_THROUGH_SCHEMES;

/// The markers that exports hold most often, commonest first.
pub const COMMON_MARKERS: &[&str] = &[
    "*", "x", "!", "!!", "*LK*", "NP", "*NP*", "*K*", "!*", "X", "*LOCKED*", "LK", "UP", "*AL*",
    "-", "********",
];

/// The words that stand for "no password here", in any case and perhaps in brackets or stars.
const NO_PASSWORD: &[&str] = &[
    "NP",
    "UP",
    "K",
    "KRB",
    "KRB5",
    "KERBEROS",
    "NONE",
    "NULL",
    "INVALID",
    "NOPASSWORD",
    "REDACTED",
];
/// The words that stand for a lock, likewise. They are too long to be in a hash by chance.
const LOCKED: &[&str] = &[
    "LOCKED",
    "BLOCKED",
    "DISABLED",
    "INACTIVE",
    "EXPIRED",
    "DELETED",
    "RETIRED",
    "SUSPENDED",
    "NOLOGIN",
];
const LOCKED_SHORT: &[&str] = &["LK", "AL", "LOCK"];

/// The names with which hashes in the modular crypt format begin, as in `$6$`.
const MODULAR_IDS: &[&str] = &[
    "1", "2", "2a", "2b", "2x", "2y", "3", "5", "6", "7", "y", "gy", "md5", "sha1", "apr1", "P",
    "H", "S", "argon2i", "argon2d", "argon2id", "pbkdf2", "scrypt", "bcrypt",
];

/// The length of bcrypt's salt and output, which other formats wrap.
const BCRYPT_TAIL: usize = 53;

/// The length of 128 bits in base64.
const SHORTEST_OUTPUT: usize = 22;
const DES_LENGTH: usize = 13;

/// What a text looks like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// A marker, or a mark on a hash, that locks the account where it comes from.
    Lock,
    /// A stand-in for a password, as `*` and `x` are in `/etc/passwd`.
    Marker,
    /// A whole hash, which no password is by chance.
    Hash,
    /// Something like a hash. A generated password can look the same.
    Doubtful,
    Text,
}

impl Shape {
    pub fn of(text: &str) -> Self {
        let text = text.trim();
        let (name, body) = scheme(text).unwrap_or((String::new(), text));
        if is_clear_scheme(&name) {
            return Self::of_declared_clear(body);
        }
        let body = body.trim();
        let is_shadow_lock = !name.is_empty() && body.starts_with('!')
            || name == "CRYPT" && body.starts_with('*') && !is_word(body, NO_PASSWORD);
        if is_shadow_lock || is_lock_word(&name) || is_marked_hash(&name, body) {
            Self::Lock
        } else if let Some(marker) = exact_marker(body).or_else(|| marker_by_form(body)) {
            marker
        } else if is_whole_hash(&name, body) {
            Self::Hash
        } else if may_be_hash(text) || may_be_digest(without_marks(text)) {
            Self::Doubtful
        } else {
            Self::Text
        }
    }

    /// Judges a text whose scheme says that it is a clear password. Only proof overrules that.
    pub fn of_declared_clear(text: &str) -> Self {
        let text = text.trim();
        let (name, body) = scheme(text).unwrap_or((String::new(), text));
        match exact_marker(text) {
            Some(marker) => marker,
            None if is_whole_hash(&name, body) => Self::Hash,
            None => Self::Text,
        }
    }

    /// Returns whether the text is certainly not a password.
    pub fn is_no_password(self) -> bool {
        matches!(self, Self::Lock | Self::Marker | Self::Hash)
    }
}

/// Splits `{SCHEME}value` into the scheme, in upper case, and the value (RFC 2307, 5.3).
pub fn scheme(text: &str) -> Option<(String, &str)> {
    let (name, rest) = text.strip_prefix('{')?.split_once('}')?;
    let is_name = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    (is_name && !name.is_empty()).then(|| (name.to_ascii_uppercase(), rest))
}

pub fn is_clear_scheme(name: &str) -> bool {
    matches!(name, "CLEAR" | "CLEARTEXT" | "PLAIN")
}

/// Recognises the markers that are known by their whole text.
fn exact_marker(text: &str) -> Option<Shape> {
    let is_stand_in = |text: &str| {
        text.chars().all(|c| "*!-".contains(c))
            || text.chars().all(|c| "xX".contains(c))
            // crypt(3) returns these two when it fails.
            || matches!(text, "*0" | "*1")
            || is_word(text, NO_PASSWORD)
    };
    let is_lock = is_lock_word(text)
        || text.starts_with('!') && is_stand_in(text.trim_start_matches(['!', '*']));
    (is_lock.then_some(Shape::Lock)).or(is_stand_in(text).then_some(Shape::Marker))
}

/// Recognises the markers that are known only by their form.
fn marker_by_form(text: &str) -> Option<Shape> {
    let is_letter = |c: char| c.is_alphabetic() || " _-".contains(c);
    let starred = text.trim_start_matches('!').strip_prefix('*');
    let starred = starred.and_then(|rest| rest.trim_start_matches('*').split_once('*'));
    let is_lock = starred.is_some_and(|(words, rest)| {
        let rest = rest.trim_start_matches('*');
        // Solaris and BSD write these in capitals, before whatever was there.
        LOCKED_SHORT.contains(&words)
            || LOCKED.contains(&words)
            || words.chars().all(is_letter) && (rest.is_empty() || may_be_hash(rest))
    });
    // SunOS writes `##name` for a password that is in another file.
    let is_elsewhere = text.strip_prefix("##").is_some_and(|name| {
        (name.bytes()).all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'_' | b'-'))
    });
    (is_lock.then_some(Shape::Lock)).or(is_elsewhere.then_some(Shape::Marker))
}

fn is_word(text: &str, words: &[&str]) -> bool {
    let word = text.trim_matches(|c| "*!#<>[]()".contains(c));
    let word = word.replace([' ', '_', '-'], "");
    words.iter().any(|it| it.eq_ignore_ascii_case(&word))
}

fn is_lock_word(text: &str) -> bool {
    is_word(text, LOCKED) || is_word(text, LOCKED_SHORT)
}

/// Returns whether a hash has been spoilt on purpose, in a way that can be undone. `body` is what
/// follows the scheme `name`, which is empty if there is none.
fn is_marked_hash(name: &str, body: &str) -> bool {
    // The mark is before the scheme, or in its braces.
    let is_in_braces = body.rsplit_once('{').is_some_and(|(_, rest)| {
        rest.split_once('}').is_some_and(|(name, rest)| {
            let name = without_marks(name).to_ascii_uppercase();
            !name.is_empty() && is_whole_hash(&name, without_marks(rest))
        })
    });
    // Django puts the word `argon2` before a modular hash, and means no lock.
    let is_before_modular = body.find('$').is_some_and(|start| {
        let (mark, hash) = body.split_at(start);
        !matches!(mark, "" | "argon2") && is_modular(hash) && is_whole_hash("", without_marks(hash))
    });
    let unmarked = without_marks(body);
    let is_at_an_end = unmarked != body && is_whole_hash(name, unmarked);
    // A clear password may begin with these characters too.
    let is_before_doubtful = body.starts_with(['!', '#'])
        && may_be_hash(body.trim_start_matches(['!', '#', '*']))
        || body.starts_with('*') && is_modular(body.trim_start_matches(['!', '*']));
    is_in_braces || is_before_modular || is_at_an_end || is_before_doubtful
}

/// Strips from both ends the words for a lock, and the signs that no hash has there.
fn without_marks(text: &str) -> &str {
    let is_sign = |c: char| !c.is_alphanumeric() && !"+/.=$_-{}".contains(c);
    let mut text = text.trim_matches(is_sign);
    for word in LOCKED {
        let (length, upper) = (word.len(), text.to_ascii_uppercase());
        if upper.starts_with(word) {
            text = &text[length..];
        } else if upper.ends_with(word) {
            text = &text[..text.len() - length];
        }
    }
    text.trim_matches(is_sign)
}

/// Returns whether `body` is a hash of full length, in the scheme `name` or with none.
fn is_whole_hash(name: &str, body: &str) -> bool {
    let is_long = body.split(['$', ':']).any(|it| it.len() >= SHORTEST_OUTPUT);
    match name {
        _ if body.contains(' ') => false,
        "" => is_long && has_hash_structure(body),
        "CRYPT" => is_long || is_encoded(body, DES_LENGTH),
        _ => is_long || PASS_THROUGH_SCHEMES.contains(&name) && !body.is_empty(),
    }
}

fn is_modular(text: &str) -> bool {
    let id = text.strip_prefix('$').and_then(|rest| rest.split_once('$'));
    let id = id.and_then(|(id, _)| id.split([',', '-']).next());
    id.is_some_and(|id| MODULAR_IDS.contains(&id))
}

fn has_hash_structure(text: &str) -> bool {
    // Django, Werkzeug, PostgreSQL and RFC 3112 put a name or a salt beside the digest.
    let has_digest_field = text.contains(['$', ':']) && text.split(['$', ':']).any(is_digest);
    let has_bcrypt_tail =
        (text.rsplit_once('$')).is_some_and(|(_, last)| is_encoded(last, BCRYPT_TAIL));
    !text.contains(' ') && (is_modular(text) || has_digest_field || has_bcrypt_tail)
}

fn may_be_hash(text: &str) -> bool {
    // slapd takes whatever begins with braces for a scheme, and never for a clear password.
    let has_braces = text.starts_with('{') && text.find('}') > Some(1);
    has_braces || has_hash_structure(text) || may_be_digest(text)
}

fn may_be_digest(text: &str) -> bool {
    // The last character of a DES hash holds only four bits.
    let is_des = |text: &str, length| {
        is_encoded(text, length)
            && text.ends_with(|c| ".26AEIMQUYcgkosw".contains(c))
            && !is_word_shaped(text)
    };
    // These are the prefixes of MySQL, SQL Server and PostgreSQL.
    let prefixed = ["*", "0x", "md5"]
        .iter()
        .find_map(|it| text.strip_prefix(it));
    is_digest(text)
        || prefixed.is_some_and(is_digest)
        || is_des(text, DES_LENGTH)
        || text.strip_prefix('_').is_some_and(|rest| is_des(rest, 19))
}

/// Returns whether the text is a word that can be spoken, perhaps with a capital before it and digits
/// after it. About one DES hash in 140,000 looks so.
fn is_word_shaped(text: &str) -> bool {
    let word = text.trim_end_matches(|c: char| c.is_ascii_digit());
    let lower = word.to_ascii_lowercase();
    let consonants: Vec<&str> = lower.split(['a', 'e', 'i', 'o', 'u', 'y']).collect();
    let vowels = consonants.len() - 1;
    word.len() >= 4
        && lower.bytes().all(|byte| byte.is_ascii_lowercase())
        && word.bytes().skip(1).all(|byte| byte.is_ascii_lowercase())
        && vowels * 5 >= word.len()
        && consonants.iter().all(|run| run.len() <= 4)
}

/// Returns whether the text is hex or base64 of at least 128 bits.
fn is_digest(text: &str) -> bool {
    let unpadded = text.trim_end_matches('=');
    let has = |class: fn(&u8) -> bool| unpadded.as_bytes().iter().any(class);
    let is_hex = text.len() >= 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_base64 = unpadded.len() >= 22
        && !has(|byte| !byte.is_ascii_alphanumeric() && !b"+/.".contains(byte))
        && has(u8::is_ascii_uppercase)
        && has(u8::is_ascii_lowercase);
    // Without padding, only the length of a usual digest, with or without a salt, gives it away.
    let is_padded = unpadded != text && text.len().is_multiple_of(4);
    is_hex || is_base64 && (is_padded || matches!(text.len(), 32 | 40 | 43 | 48 | 64 | 86 | 96))
}
