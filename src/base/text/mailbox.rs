//! Mail addresses as people write them: bare, or as `Name <address>`.

const MAX_NAME_CHARACTERS: usize = 200;
/// The limits of RFC 5321, 4.5.3.1.
pub const MAX_ADDRESS_BYTES: usize = 254;
const MAX_LOCAL_PART_BYTES: usize = 64;

/// Splits `Name <address>`, `"Name" <address>`, `<address>` or `mailto:address` into the name, if
/// any, and the address. Anything else, such as a list, is returned whole as the address, for its
/// check to refuse. The name needs no quotes, whatever punctuation it has.
pub fn split(typed: &str) -> (Option<String>, &str) {
    let typed = typed.trim();
    let bracketed = || {
        let (name, address) = typed.strip_suffix('>')?.rsplit_once('<')?;
        let (name, address) = (name.trim(), address.trim());
        let name = match name.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
            Some(quoted) => unquoted(quoted)?,
            None if name.contains(['@', '<', '>']) && name != address => return None,
            None => name.to_owned(),
        };
        let fits = name.chars().count() <= MAX_NAME_CHARACTERS && !name.contains(char::is_control);
        fits.then_some((Some(name).filter(|it| !it.trim().is_empty()), address))
    };
    let (name, address) = bracketed().unwrap_or((None, typed));
    (name, address.strip_prefix("mailto:").unwrap_or(address))
}

/// Undoes the backslashes of a quoted string (RFC 5322, 3.2.4). Returns `None` at a bare quote.
fn unquoted(quoted: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), quoted.chars());
    while let Some(c) = rest.next() {
        text.push(match c {
            '\\' => rest.next()?,
            '"' => return None,
            _ => c,
        });
    }
    Some(text)
}

/// Says what is wrong with an address that has been refused. It quotes no part of it, since the
/// sentence may be logged.
pub fn fault(address: &str) -> &'static str {
    const USUAL: &str = "Enter a mail address in the form name@example.org.";
    let Some((user, domain)) = address.rsplit_once('@') else {
        return match address {
            "" => USUAL,
            _ => "This has no @. Enter a mail address in the form name@example.org.",
        };
    };
    let has_stray_dot = |part: &str| part.split('.').any(str::is_empty);
    let is_invisible = |c: char| {
        c.is_control()
            || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}')
    };
    if address.contains(is_invisible) {
        "This holds a line break or an invisible character. Type the address anew."
    } else if split(address).1 != address {
        "Enter the address alone, without a name, angle brackets or mailto:."
    } else if user.contains('@') {
        "This has more than one @. Enter one address only."
    } else if address.contains(['<', '>']) {
        "The angle brackets must enclose the address, after a name of at most 200 characters."
    } else if address.contains(char::is_whitespace) {
        "A mail address cannot contain a space."
    } else if user.is_empty() {
        "The part before the @ is missing."
    } else if domain.is_empty() {
        "The part after the @ is missing."
    } else if !user.is_ascii() {
        "Accented and non-Latin letters cannot be used before the @ here. Please use another address, or its spelling with a to z if that reaches you."
    } else if address.len() > MAX_ADDRESS_BYTES || user.len() > MAX_LOCAL_PART_BYTES {
        "A mail address can have at most 254 characters, and 64 of them before the @."
    } else if user.contains(['"', '(', ')', ',', ':', ';', '[', ']', '\\']) {
        "The part before the @ cannot contain quotes, brackets, commas, colons, semicolons or backslashes."
    } else if has_stray_dot(user) || has_stray_dot(domain) {
        "A dot cannot stand at the start or end of an address, beside the @, or beside another dot."
    } else if domain.starts_with('[') || domain.parse::<std::net::IpAddr>().is_ok() {
        "The part after the @ must be a domain such as example.org, not an IP address."
    } else if domain.contains([',', ';']) {
        "The part after the @ holds a comma or a semicolon."
    } else if !domain.contains('.') {
        "The part after the @ must be a whole domain with a dot, such as example.org."
    } else {
        "The part after the @ is no valid domain. It can contain letters, digits, hyphens and dots."
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_list_is_never_taken_for_one_of_its_addresses() {
        for list in [
            "a@example.org, B <b@example.org>",
            "A <a@example.org>, B <b@example.org>",
            r#""A" <a@example.org>, "B" <b@example.org>"#,
            "A\nBcc: x <b@example.org>",
        ] {
            assert_eq!(split(list), (None, list));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_name_that_lettre_writes_is_read_back(name in r#"X[a-cé漢 ,.@<>"\\]{0,12}Y"#) {
            let mailbox = lettre::message::Mailbox::new(Some(name.clone()), "a@example.org".parse().unwrap());
            let written = mailbox.to_string();
            prop_assert_eq!(split(&written), (Some(name), "a@example.org"));
        }
    }
}
