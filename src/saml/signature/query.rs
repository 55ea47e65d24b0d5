//! The signature of the HTTP-Redirect binding (Bindings 3.4.4.1).

use openssl::{bn::BigNum, ecdsa::EcdsaSig, sign::Verifier};

use super::algorithm::Method;
use crate::saml::{Error, PublicKey, public_key::KeyKind};

pub struct QuerySignature {
    /// The signed parameters, exactly as received, because senders differ in how they write
    /// escapes.
    pub signed: Vec<u8>,
    pub algorithm: String,
    pub value: Vec<u8>,
}

impl QuerySignature {
    pub fn verify(&self, keys: &[PublicKey]) -> Result<(), Error> {
        let method = Method::named(&self.algorithm)?;
        // The binding does not say how ECDSA's two numbers are written, and both ways are in use.
        let as_der = (method.kind == KeyKind::Ec).then(|| pair_as_der(&self.value));
        let as_der = as_der.flatten();
        method.with_any_key(keys, |key| {
            let key = key.load().ok()?;
            let verifies = |value: &Vec<u8>| {
                Verifier::new((method.digest)(), key)
                    .and_then(|mut verifier| verifier.verify_oneshot(value, &self.signed))
                    .unwrap_or(false)
            };
            (as_der.iter().chain([&self.value]).any(verifies)).then_some(())
        })
    }
}

fn pair_as_der(pair: &[u8]) -> Option<Vec<u8>> {
    let (r, s) = pair.split_at(pair.len() / 2);
    let (r, s) = (BigNum::from_slice(r).ok()?, BigNum::from_slice(s).ok()?);
    EcdsaSig::from_private_components(r, s).ok()?.to_der().ok()
}
