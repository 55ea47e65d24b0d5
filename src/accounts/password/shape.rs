//! Telling markers, locks and hashes from passwords, by their looks alone.

use super::crypt::is_encoded;

/// The markers that exports hold most often, commonest first.
pub const COMMON_MARKERS: &[&str] = &[
    "*", "x", "!", "!!", "*LK*", "NP", "*NP*", "!*", "X", "*LOCKED*", "LK", "UP", "*AL*", "-",
    "********",
];

/// The words that stand for "no password", in any case and perhaps in brackets or stars.
const NO_PASSWORD: &[&str] = &[
    "NP",
    "UP",
    "NONE",
    "NULL",
    "INVALID",
    "NOLOGIN",
    "NO PASSWORD",
    "REDACTED",
];
/// The words that stand for a lock, likewise. In stars or braces, they may also precede a hash.
const LOCKED: &[&str] = &["LK", "AL", "LOCK", "LOCKED", "DISABLED"];

/// The names with which hashes in the modular crypt format begin, as in `$6$`.
const MODULAR_IDS: &[&str] = &[
    "1", "2", "2a", "2b", "2x", "2y", "3", "5", "6", "7", "y", "gy", "md5", "sha1", "apr1", "P",
    "H", "S", "argon2i", "argon2d", "argon2id", "pbkdf2", "scrypt", "bcrypt",
];

/// The length of bcrypt's salt and output, which other formats wrap.
const BCRYPT_TAIL: usize = 53;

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

/// Returns whether the text stands in for a password, as `*` and `x` do in `/etc/passwd`.
pub fn is_marker(text: &str) -> bool {
    let text = text.trim();
    text.chars().all(|c| "*!-".contains(c))
        || text.chars().all(|c| "xX".contains(c))
        // crypt(3) returns these two when it fails.
        || matches!(text, "*0" | "*1")
        || is_word(text, NO_PASSWORD)
        || is_word(text, LOCKED)
}

fn is_word(text: &str, words: &[&str]) -> bool {
    let word = text.trim_matches(|c| "*!<>[]()".contains(c));
    words.iter().any(|it| it.eq_ignore_ascii_case(word))
}

/// Returns whether the value carries a mark that locks the account, before or after its scheme.
pub fn is_locked(text: &str) -> bool {
    let text = text.trim();
    match scheme(text) {
        Some((name, _)) if LOCKED.contains(&name.as_str()) => true,
        Some((name, rest)) if is_clear_scheme(&name) => is_bare_lock(rest),
        Some((name, rest)) => {
            rest.starts_with('!') || name == "CRYPT" && rest.starts_with('*') || is_bare_lock(rest)
        }
        None => is_bare_lock(text),
    }
}

fn is_bare_lock(text: &str) -> bool {
    let starred = text.strip_prefix('*').and_then(|rest| rest.split_once('*'));
    let rest = text.trim_start_matches(['!', '*']);
    is_word(text, LOCKED)
        || starred.is_some_and(|(word, _)| is_word(word, LOCKED))
        // A clear password may begin with these characters too.
        || text.starts_with('!') && (is_marker(rest) || may_be_hash(rest))
        || text.starts_with('*') && is_hash(rest)
}

/// Returns whether the text has the structure of a hash, which no password has by chance.
pub fn is_hash(text: &str) -> bool {
    let text = text.trim();
    if text.contains(' ') {
        return false;
    }
    let id = text.strip_prefix('$').and_then(|rest| rest.split_once('$'));
    let id = id.and_then(|(id, _)| id.split([',', '-']).next());
    // Django, Werkzeug, PostgreSQL and RFC 3112 put a name or a salt beside the digest.
    let has_digest_field = text.contains(['$', ':']) && text.split(['$', ':']).any(is_digest);
    id.is_some_and(|id| MODULAR_IDS.contains(&id))
        || has_digest_field
        || text
            .rsplit_once('$')
            .is_some_and(|(_, last)| is_encoded(last, BCRYPT_TAIL))
        || scheme(text).is_some_and(|(_, rest)| is_hash(rest) || may_be_digest(rest))
}

/// Returns whether the text looks like a hash. A generated password can look the same.
pub fn may_be_hash(text: &str) -> bool {
    let text = text.trim();
    // slapd takes whatever begins with braces for a scheme, and never for a clear password.
    let has_braces = text.starts_with('{') && text.find('}') > Some(1);
    has_braces || is_hash(text) || may_be_digest(text)
}

fn may_be_digest(text: &str) -> bool {
    // The last character of a DES hash holds only four bits.
    let is_des = |text: &str, length| {
        is_encoded(text, length) && text.ends_with(|c| ".26AEIMQUYcgkosw".contains(c))
    };
    // These are the prefixes of MySQL, SQL Server and PostgreSQL.
    let prefixed = ["*", "0x", "md5"]
        .iter()
        .find_map(|it| text.strip_prefix(it));
    is_digest(text)
        || prefixed.is_some_and(is_digest)
        || is_des(text, 13)
        || text.strip_prefix('_').is_some_and(|rest| is_des(rest, 19))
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
