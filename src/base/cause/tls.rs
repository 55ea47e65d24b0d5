//! Words for why TLS failed, and what to do about it.

use chrono::DateTime;
use rustls::{AlertDescription, CertificateError, Error, pki_types::UnixTime};

use super::excerpt;

/// A kind of server that we connect to, with the advice that fits it.
pub struct Peer {
    /// What to do if its certificate is not trusted.
    pub if_untrusted: &'static str,
    /// What to do if the port speaks no TLS.
    pub if_plain: &'static str,
    /// Whether a message may give the certificate's names and dates. Those of a facility would tell
    /// which one a person uses.
    pub may_identify: bool,
}

pub(super) fn handshake(error: &Error, peer: &Peer) -> String {
    use AlertDescription::*;
    match error {
        Error::InvalidCertificate(fault) => {
            format!("the server's certificate {}", certificate(fault, peer))
        }
        Error::InvalidMessage(_) => format!("that port does not speak TLS; {}", peer.if_plain),
        Error::PeerIncompatible(_)
        | Error::AlertReceived(ProtocolVersion | HandshakeFailure | InsufficientSecurity) => {
            "the server and we share no TLS version or cipher; it needs a certificate, and TLS 1.3 or TLS 1.2 with ECDHE".into()
        }
        Error::AlertReceived(CertificateRequired | BadCertificate | UnknownCA | CertificateUnknown) => {
            "the server wants a client certificate, and we have none that it accepts".into()
        }
        Error::AlertReceived(UnrecognisedName) => {
            "the server has no certificate for the host in the URL; check that name".into()
        }
        Error::AlertReceived(_) => "the server broke off TLS; its log should say why".into(),
        _ => "the server does not keep to the TLS protocol; check it with `openssl s_client`".into(),
    }
}

fn certificate(fault: &CertificateError, peer: &Peer) -> String {
    use CertificateError::*;
    let detail = |text: String| {
        if peer.may_identify {
            text
        } else {
            String::new()
        }
    };
    let untrusted = || {
        format!(
            "is not trusted: it is self-signed or its issuer is unknown; {}",
            peer.if_untrusted
        )
    };
    // rustls passes on some of webpki's errors in a type that it does not export.
    let is = |name: &str| matches!(fault, Other(other) if format!("{other:?}").contains(name));
    match fault {
        UnknownIssuer | BadSignature => untrusted(),
        _ if is("CaUsedAsEndEntity") => untrusted(),
        ExpiredContext { not_after, .. } => format!(
            "has expired{}; renew it, or correct this machine's clock",
            detail(format!(" (on {})", day(*not_after)))
        ),
        NotValidYetContext { not_before, .. } => format!(
            "is not valid yet{}; check the clocks of both machines",
            detail(format!(" (before {})", day(*not_before)))
        ),
        NotValidForNameContext { presented, .. } if presented.is_empty() => {
            "has no subjectAltName, so it is valid for no host; make a new one, as with openssl's -addext subjectAltName=DNS:HOST".into()
        }
        NotValidForNameContext { expected, presented } => {
            let names: Vec<_> = presented.iter().map(|name| bare_name(name)).collect();
            let names = excerpt(&names.join(", "));
            format!(
                "is for another name{}; use one of its names in the URL, or get a certificate for this one",
                detail(format!(" ({names}, not {})", expected.to_str()))
            )
        }
        InvalidPurpose | InvalidPurposeContext { .. } => {
            "is not meant for a server; make one whose extendedKeyUsage has serverAuth".into()
        }
        UnsupportedSignatureAlgorithmContext { .. }
        | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            "uses a weak or unusual algorithm; make one with SHA-256, and RSA of 2048 bits or more or P-256".into()
        }
        _ if is("UnsupportedCertVersion") => {
            "is of X.509 version 1, and so has no subjectAltName; make a new one that has".into()
        }
        _ => "is malformed, or breaks the rules of its authority; check it with `openssl verify`".into(),
    }
}

/// Returns the name inside webpki's `DnsName("…")` or `IpAddress(…)`.
fn bare_name(name: &str) -> &str {
    let inside = name.split_once('(').map_or(name, |(_, inside)| inside);
    inside.trim_matches(['"', ')'])
}

fn day(time: UnixTime) -> String {
    let seconds = i64::try_from(time.as_secs()).unwrap_or_default();
    let time = DateTime::from_timestamp(seconds, 0).unwrap_or_default();
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}

/// Describes why rustls cannot use our own key and certificate.
pub(super) fn own_files(error: &Error) -> String {
    match error {
        Error::InconsistentKeys(_) => {
            "the key does not belong to the first certificate, which must be the server's own"
        }
        Error::InvalidCertificate(_) => "the certificate is malformed, or not of X.509 version 3",
        _ => "the key must be RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519",
    }
    .into()
}
