//! The signature and digest algorithms that we accept.

use openssl::hash::MessageDigest;
use samael::crypto::AllowedSignatureAlgorithm::{
    self, EcdsaSha256, EcdsaSha384, EcdsaSha512, RsaSha256, RsaSha384, RsaSha512,
};

use crate::saml::{
    Error, PublicKey,
    error::untrusted,
    public_key::KeyKind::{self, Ec, Rsa},
    uri,
};

#[derive(Clone, Copy)]
pub struct Method {
    pub name: AllowedSignatureAlgorithm,
    pub kind: KeyKind,
    pub digest: fn() -> MessageDigest,
}

pub const METHODS: [Method; 6] = [
    Method::new(RsaSha256, Rsa, MessageDigest::sha256),
    Method::new(RsaSha384, Rsa, MessageDigest::sha384),
    Method::new(RsaSha512, Rsa, MessageDigest::sha512),
    Method::new(EcdsaSha256, Ec, MessageDigest::sha256),
    Method::new(EcdsaSha384, Ec, MessageDigest::sha384),
    Method::new(EcdsaSha512, Ec, MessageDigest::sha512),
];

impl Method {
    const fn new(
        name: AllowedSignatureAlgorithm,
        kind: KeyKind,
        digest: fn() -> MessageDigest,
    ) -> Self {
        Self { name, kind, digest }
    }

    pub fn named(uri: &str) -> Result<Self, Error> {
        let method = METHODS.iter().find(|it| it.name.signature_uri() == uri);
        method.copied().ok_or_else(|| {
            untrusted(if uri.ends_with("-sha1") {
                "the signature uses SHA-1, which is no longer safe; SHA-256 or stronger is required"
            } else {
                "the signature algorithm is not RSA or ECDSA with SHA-256, SHA-384 or SHA-512"
            })
        })
    }

    /// Tries every key of this method's kind, until one passes the check.
    pub fn with_any_key<T>(
        self,
        keys: &[PublicKey],
        check: impl FnMut(&PublicKey) -> Option<T>,
    ) -> Result<T, Error> {
        let mut keys = keys.iter().filter(|key| key.kind == self.kind).peekable();
        if keys.peek().is_none() {
            return Err(untrusted(
                "no signing key of the right type and strength is known to check the signature",
            ));
        }
        keys.find_map(check)
            .ok_or_else(|| untrusted("the signature does not verify with any known signing key"))
    }
}

pub fn digest_named(algorithm: &str) -> Result<MessageDigest, Error> {
    if let Some(method) = METHODS.iter().find(|it| it.name.digest_uri() == algorithm) {
        return Ok((method.digest)());
    }
    Err(untrusted(if algorithm == uri::SHA1 {
        "the signature uses a SHA-1 digest, which is no longer safe; SHA-256 or stronger is required"
    } else {
        "the signature's digest is not SHA-256, SHA-384 or SHA-512"
    }))
}
