//! Deciding whether to trust a server's certificate.
//!
//! A certificate is trusted if a listed authority issued it, or if it is itself listed, byte for
//! byte. webpki alone refuses the second if the certificate calls itself an authority, as those from
//! `openssl req -x509` do. Either way the name and dates must fit, and the handshake proves that the
//! server holds the key.

use std::time::Duration;

use openssl::{
    asn1::{Asn1Time, Asn1TimeRef},
    error::ErrorStack,
    nid::Nid,
    x509::X509,
};
use rustls::{
    CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};

#[derive(Debug)]
pub struct Verifier {
    listed: Vec<CertificateDer<'static>>,
    authorities: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub fn new(listed: Vec<CertificateDer<'static>>, provider: &CryptoProvider) -> Self {
        let mut authorities = RootCertStore::empty();
        authorities.add_parsable_certificates(listed.iter().cloned());
        Self {
            listed,
            authorities,
            algorithms: provider.signature_verification_algorithms,
        }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let parsed = ParsedCertificate::try_from(presented)?;
        if self.listed.iter().any(|it| it == presented) {
            let certificate = X509::from_der(presented).map_err(malformed)?;
            check_dates(&certificate, now)?;
            match certificate.subject_alt_names() {
                Some(_) => verify_server_name(&parsed, host)?,
                None => check_common_name(&certificate, host)?,
            }
        } else {
            let (roots, algorithms) = (&self.authorities, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                roots,
                intermediates,
                now,
                algorithms,
            )?;
            verify_server_name(&parsed, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn malformed(_: ErrorStack) -> CertificateError {
    CertificateError::BadEncoding
}

/// Returns a certificate's date as seconds since 1970.
pub fn timestamp(date: &Asn1TimeRef) -> Result<i64, ErrorStack> {
    let since_1970 = Asn1Time::from_unix(0)?.diff(date)?;
    Ok(i64::from(since_1970.days) * 86_400 + i64::from(since_1970.secs))
}

fn check_dates(certificate: &X509, time: UnixTime) -> Result<(), CertificateError> {
    let read = |date| {
        let seconds = timestamp(date).map_err(malformed)?.max(0).unsigned_abs();
        Ok::<_, CertificateError>(UnixTime::since_unix_epoch(Duration::from_secs(seconds)))
    };
    let not_before = read(certificate.not_before())?;
    let not_after = read(certificate.not_after())?;
    if time < not_before {
        return Err(CertificateError::NotValidYetContext { time, not_before });
    }
    if time > not_after {
        return Err(CertificateError::ExpiredContext { time, not_after });
    }
    Ok(())
}

/// Checks the name of a listed certificate that has no subjectAltName, which `openssl req` adds
/// only on request. A common name is unsafe where an authority vouches for it, but the operator has
/// chosen this very certificate.
fn check_common_name(certificate: &X509, host: &ServerName<'_>) -> Result<(), CertificateError> {
    let names = certificate.subject_name().entries_by_nid(Nid::COMMONNAME);
    let presented: Vec<String> = names
        .map(|name| String::from_utf8_lossy(name.data().as_slice()).into_owned())
        .collect();
    let wanted = host.to_str();
    if presented.iter().any(|it| it.eq_ignore_ascii_case(&wanted)) {
        return Ok(());
    }
    Err(CertificateError::NotValidForNameContext {
        expected: host.to_owned(),
        presented,
    })
}
