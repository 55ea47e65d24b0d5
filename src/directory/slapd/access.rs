//! Access to the database: the service's rights and limits, and the hashes of bind passwords.
//!
//! Our own slapd and an existing server get the same rules.

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::base::{secret::Secret, text};

/// The DN to which slapd maps our own Unix user, and root, on its socket.
pub const SERVICE_DN: &str = "cn=umbrella-idp,dc=umbrella";

/// The schemes that hold no hash, and make slapd ask another server or the system for the password.
pub const PASS_THROUGH_SCHEMES: &[&str] = &["SASL", "KERBEROS", "K5KEY", "RADIUS", "UNIX"];

/// Matches the accounts that are disabled. As in `Status`, an unknown value counts.
const DISABLED: &str = "(&(umbrellaStatus=*)(!(umbrellaStatus=active)))";

pub fn limits(service: &str) -> String {
    format!(r#"dn.exact="{service}" size=unlimited time=unlimited"#)
}

pub fn access_rules(base: &str, service: &str) -> [String; 6] {
    let by = format!(r#"by dn.exact="{service}""#);
    let people = format!(r#"dn.subtree="ou=people,{base}""#);
    let pass_through = pass_through_pattern();
    [
        // A bind needs `auth` access to a value, which these two rules withhold.
        format!("to {people} filter={DISABLED} attrs=userPassword {by} write"),
        format!(r#"to {people} attrs=userPassword val.regex="{pass_through}" {by} write"#),
        format!("to attrs=userPassword {by} write by anonymous auth"),
        format!("to {people} {by} write"),
        format!(r#"to dn.subtree="ou=records,{base}" {by} write"#),
        format!("to * {by} read"),
    ]
}

/// slapd matches this without regard to case, as it does a scheme's name.
fn pass_through_pattern() -> String {
    format!("^[{{]({})[}}]", PASS_THROUGH_SCHEMES.join("|"))
}

/// Returns whether a database's access rules refuse those binds before any rule can allow them.
pub fn guards_binds(rules: &[String]) -> bool {
    let allows_binds = |rule: &String| {
        let covers_passwords = rule.contains("userpassword") || !rule.contains("attrs=");
        let mut clauses = rule.split(" by ").skip(1).map(str::trim);
        covers_passwords
            && clauses.any(|it| {
                (it.starts_with("anonymous") || it.starts_with('*')) && !it.ends_with("none")
            })
    };
    let rules = rules.iter().map(|rule| text::fold(rule));
    let first: Vec<String> = rules.take_while(|rule| !allows_binds(rule)).collect();
    [DISABLED, &pass_through_pattern()]
        .map(text::fold)
        .iter()
        .all(|guard| first.iter().any(|rule| rule.contains(guard)))
}

/// Hashes a password as `{SSHA}`. Every slapd knows this scheme, and a password of 128 random bits
/// needs no slow hash.
pub fn ssha(password: &Secret, salt: &[u8]) -> String {
    let digest = openssl::sha::sha1(&[password.expose().as_bytes(), salt].concat());
    format!("{{SSHA}}{}", STANDARD.encode([&digest[..], salt].concat()))
}
