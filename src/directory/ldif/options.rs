//! The options after an attribute's name that say how a server stored or sent a value.

/// The prefixes of the change sequence numbers of 389-DS, and of Active Directory's ranges.
const BOOKKEEPING: [&str; 5] = ["adcsn-", "mdcsn-", "vdcsn-", "vucsn-", "range="];

/// Returns a description in lower case without those options. Others, such as a language, make it
/// another attribute, and stay.
pub fn plain_name(description: &str) -> String {
    let description = description.to_ascii_lowercase();
    let is_meaningful = |(at, part): &(usize, &str)| {
        let is_bookkeeping = BOOKKEEPING.iter().any(|prefix| part.starts_with(prefix));
        *at == 0 || !(is_bookkeeping || *part == "binary" || is_deletion(part))
    };
    let parts = description.split(';').enumerate().filter(is_meaningful);
    Vec::from_iter(parts.map(|(_, part)| part)).join(";")
}

/// Returns whether 389-DS keeps this value only so that its deletion can be replicated.
pub fn is_deleted(description: &str) -> bool {
    description.split(';').skip(1).any(is_deletion)
}

fn is_deletion(option: &str) -> bool {
    option.eq_ignore_ascii_case("deleted") || option.eq_ignore_ascii_case("deletedattribute")
}
