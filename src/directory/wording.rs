//! Words for what ldap3 and an LDAP server report.

use ldap3::{LdapError, LdapResult};

use crate::base::cause::{self, Peer};

pub const SERVER: Peer = Peer {
    if_untrusted: "put it, or the certificates of its authorities, in directory.ca_file",
    if_plain: "for StartTLS, write ldap:// in the place of ldaps://, and set starttls",
    may_identify: true,
};

pub const NODE: Peer = Peer {
    if_untrusted: "what answers there is not the node that joined; check its address, or remove it and let it join again",
    if_plain: "check that node's address",
    may_identify: true,
};

/// Describes why an operation got no result.
pub fn failure(error: &anyhow::Error) -> String {
    match error.downcast_ref() {
        Some(error) => exchange(error),
        None => cause::describe(error),
    }
}

/// Describes why no connection to `url` came about.
pub fn connecting(error: &LdapError, url: &url::Url, peer: &Peer) -> String {
    tracing::debug!(cause = error.to_string(), "no connection to the directory");
    match error {
        LdapError::Io { source } if url.scheme() == "ldaps" => cause::handshake(source, peer),
        LdapError::LdapResult { result: refusal } => format!(
            "the server refuses StartTLS; give it a certificate, or use its ldaps:// port: {}",
            result(refusal)
        ),
        _ => exchange(error),
    }
}

fn exchange(error: &LdapError) -> String {
    match error {
        LdapError::Io { source } => cause::connection(source, &SERVER),
        LdapError::LdapResult { result: refusal } => result(refusal),
        LdapError::OpSend { .. }
        | LdapError::ResultRecv { .. }
        | LdapError::IdScrubSend { .. }
        | LdapError::EndOfStream => {
            "the server closed the connection; it has stopped, or that port does not speak LDAP in the way that the URL says".into()
        }
        LdapError::DNSName { .. } => "no certificate can be for the URL's host".into(),
        _ => error.to_string(),
    }
}

/// Describes a result (RFC 4511, appendix A). The code stays, since the server's log has it too.
pub fn result(result: &LdapResult) -> String {
    let meaning = match result.rc {
        7 | 48 => "it does not allow this way to bind",
        8 | 13 => "it requires TLS",
        12 => "it lacks a control that we need",
        17 | 65 => "its schema does not allow the entry; load ours",
        19 | 21 => "it does not allow one of the values",
        34 => "a DN is malformed",
        49 => "the DN or the password is wrong",
        50 => "the service's identity lacks the right to do this",
        3 | 51 | 52 => "it is busy or shutting down",
        53 => "it is unwilling to do this",
        _ => "it reports an error",
    };
    let answer = format!("LDAP result {} {}", result.rc, result.text);
    format!("{meaning} ({})", answer.trim_end())
}
