//! Access to the database: the service's rights and limits, and the hashes of bind passwords.
//!
//! Our own slapd and an existing server get the same rules.

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::base::secret::Secret;

/// The DN to which slapd maps our own Unix user, and root, on its socket.
pub const SERVICE_DN: &str = "cn=umbrella-idp,dc=umbrella";

pub fn limits(service: &str) -> String {
    format!(r#"dn.exact="{service}" size=unlimited time=unlimited"#)
}

pub fn access_rules(base: &str, service: &str) -> [String; 4] {
    let by = format!(r#"by dn.exact="{service}""#);
    [
        format!("to attrs=userPassword {by} write by anonymous auth"),
        format!(r#"to dn.subtree="ou=people,{base}" {by} write"#),
        format!(r#"to dn.subtree="ou=records,{base}" {by} write"#),
        format!("to * {by} read"),
    ]
}

/// Hashes a password as `{SSHA}`. Every slapd knows this scheme, and a password of 128 random bits
/// needs no slow hash.
pub fn ssha(password: &Secret, salt: &[u8]) -> String {
    let digest = openssl::sha::sha1(&[password.expose().as_bytes(), salt].concat());
    format!("{{SSHA}}{}", STANDARD.encode([&digest[..], salt].concat()))
}
