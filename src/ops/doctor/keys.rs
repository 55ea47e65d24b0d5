//! Checks that the keys can be read, and that no certificate has expired or soon will.

use super::{Report, Status};
use crate::base::{
    cause,
    clock::{Span, Time, rfc3339},
    config::Config,
    crypto::keys::{KeyStore, Stage},
    net::certificate::{self, Certificate},
};

/// How long before a key's certificate expires to warn. A rollover takes weeks.
pub const KEY_NOTICE: Span = Span::days(60);
/// How long before the TLS certificate expires to warn. Automatic renewals come earlier than this.
const TLS_NOTICE: Span = Span::days(14);

/// Returns the severity and wording for an expiry that is past or within `notice`, or else `None`.
pub fn expiry_finding(expires: Time, notice: Span, now: Time) -> Option<(Status, String)> {
    match expires - now {
        left if left <= Span::zero() => {
            Some((Status::Failure, format!("expired at {}", rfc3339(expires))))
        }
        left if left < notice => {
            Some((Status::Warning, format!("expires at {}", rfc3339(expires))))
        }
        _ => None,
    }
}

pub fn check(config: &Config, now: Time, report: &mut Report) {
    let keys = match KeyStore::open(config) {
        Ok(store) => store.current(),
        Err(error) => {
            return report.failure(
                "keys",
                cause::describe(&error),
                "Nobody can sign in. With new keys, facilities would not know the service or its people.",
                "Restore a backup. Only on a new server, let `serve` make keys.",
            );
        }
    };
    for key in keys
        .summaries()
        .iter()
        .filter(|key| key.stage != Stage::Previous)
    {
        let expires = key
            .certificate
            .as_deref()
            .and_then(certificate::expiry_of_pem);
        if let Some((status, ends)) = expires.and_then(|at| expiry_finding(at, KEY_NOTICE, now)) {
            let kind = key.kind.name();
            report.add(
                status,
                "keys",
                format!("the certificate of the {kind} key {} {ends}", key.id),
                "Facilities whose software checks the date will refuse what it signs.",
                format!("Roll the key, beginning with `umbrella-idp keys publish {kind}`."),
            );
        }
    }
    report.otherwise_ok(
        "keys",
        "they can be read, and no certificate is near its end",
    );
}

pub fn check_tls(config: &Config, now: Time, report: &mut Report) {
    const REFUSED: &str = "Browsers will refuse the connection, so nobody can sign in.";
    let certificate = match Certificate::of(&config.http) {
        Ok(Some(certificate)) => certificate,
        Ok(None) if config.is_https() => {
            let fix = "Watch its expiry at the proxy.";
            return report.add(
                Status::Unknown,
                "tls",
                "the proxy holds the certificate",
                "If it expires, nobody can sign in.",
                fix,
            );
        }
        Ok(None) => return report.ok("tls", "not used on loopback"),
        Err(error) => {
            return report.failure(
                "tls",
                cause::describe(&error),
                "The service will not start, and a reload is refused.",
                "Put the certificate chain and its key, in PEM form, where [http] names them.",
            );
        }
    };
    if let Some((status, ends)) = expiry_finding(certificate.expires, TLS_NOTICE, now) {
        let fix = "Renew it, and run `systemctl reload umbrella-idp`.";
        report.add(
            status,
            "tls",
            format!("the certificate {ends}"),
            REFUSED,
            fix,
        );
    }
    // A proxy may know this node by another name.
    if !certificate.is_for(&config.host()) && config.http.trusted_proxies.is_empty() {
        let found = format!("the certificate does not name {}", config.host());
        report.failure(
            "tls",
            found,
            REFUSED,
            "Get one that has this host among its alternative names.",
        );
    }
    report.otherwise_ok(
        "tls",
        format!(
            "the certificate is valid until {}",
            rfc3339(certificate.expires)
        ),
    );
}
