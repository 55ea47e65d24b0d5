//! The SAML parameters of a query or a form. They stay encoded as received until they are read.

use std::io::Read;

use flate2::read::DeflateDecoder;
use percent_encoding::percent_decode;

use super::{
    Error, MAX_MESSAGE, MAX_RELAY_STATE,
    error::{malformed, too_large, untrusted},
    signature::QuerySignature,
    xml::value::from_base64,
};

#[derive(Default)]
pub struct Parameters<'a> {
    request: Option<&'a [u8]>,
    response: Option<&'a [u8]>,
    relay_state: Option<&'a [u8]>,
    algorithm: Option<&'a [u8]>,
    signature: Option<&'a [u8]>,
}

impl<'a> Parameters<'a> {
    pub fn of(encoded: &'a [u8]) -> Result<Self, Error> {
        let mut parameters = Self::default();
        for pair in encoded.split(|byte| *byte == b'&') {
            let mut halves = pair.splitn(2, |byte| *byte == b'=');
            let name = percent_decode(halves.next().unwrap_or_default()).decode_utf8_lossy();
            let slot = match &*name {
                "SAMLRequest" => &mut parameters.request,
                "SAMLResponse" => &mut parameters.response,
                "RelayState" => &mut parameters.relay_state,
                "SigAlg" => &mut parameters.algorithm,
                "Signature" => &mut parameters.signature,
                _ => continue,
            };
            // Given two values, one could be verified and the other used.
            if slot.replace(halves.next().unwrap_or_default()).is_some() {
                return Err(malformed(format!("the parameter {name} is repeated")));
            }
        }
        Ok(parameters)
    }

    pub fn query_message(&self) -> Result<Vec<u8>, Error> {
        let (name, message) = self.message()?;
        query_base64(name, message)
    }

    pub fn form_message(&self) -> Result<Vec<u8>, Error> {
        if self.signature.is_some_and(|value| !value.is_empty()) {
            return Err(untrusted(
                "the form has a Signature field, but a posted message is signed inside its XML",
            ));
        }
        let (name, message) = self.message()?;
        from_base64(form_decode(message)).ok_or_else(|| not_base64(name))
    }

    pub fn has_response(&self) -> bool {
        self.response.is_some()
    }

    pub fn relay_state(&self) -> Result<Option<String>, Error> {
        let state = form_decode(self.relay_state.unwrap_or_default());
        if state.len() > MAX_RELAY_STATE {
            return Err(too_large("RelayState", MAX_RELAY_STATE as u64));
        }
        let state =
            String::from_utf8(state).map_err(|_| malformed("RelayState is not UTF-8 text"))?;
        Ok(Some(state).filter(|state| !state.is_empty()))
    }

    /// Returns the query's signature, if it has one. The signed parameters have a fixed order,
    /// whatever their order in the URL (Bindings 3.4.4.1).
    pub fn query_signature(&self) -> Result<Option<QuerySignature>, Error> {
        let (algorithm, value) = match (self.algorithm, self.signature) {
            (None, None) => return Ok(None),
            (Some(algorithm), Some(value)) => (algorithm, value),
            _ => return Err(untrusted("only one of SigAlg and Signature is present")),
        };
        let (name, message) = self.message()?;
        let mut signed = vec![name.as_bytes(), b"=", message];
        if let Some(state) = self.relay_state {
            signed.extend([b"&RelayState=", state]);
        }
        signed.extend([b"&SigAlg=", algorithm]);
        Ok(Some(QuerySignature {
            signed: signed.concat(),
            algorithm: percent_decode(algorithm).decode_utf8_lossy().into_owned(),
            value: query_base64("Signature", value)?,
        }))
    }

    fn message(&self) -> Result<(&'static str, &'a [u8]), Error> {
        match (self.request, self.response) {
            (Some(request), None) => Ok(("SAMLRequest", request)),
            (None, Some(response)) => Ok(("SAMLResponse", response)),
            (None, None) => Err(malformed("there is no SAMLRequest parameter")),
            _ => Err(malformed("both SAMLRequest and SAMLResponse are present")),
        }
    }
}

/// Decompresses a message. Stops at the size limit, however much more the data would give.
pub fn inflate(deflated: &[u8]) -> Result<Vec<u8>, Error> {
    let mut message = Vec::new();
    DeflateDecoder::new(deflated)
        .take(MAX_MESSAGE as u64 + 1)
        .read_to_end(&mut message)
        .map_err(|_| malformed("the message is cut short or not DEFLATE-compressed"))?;
    if message.len() > MAX_MESSAGE {
        return Err(too_large("the message", MAX_MESSAGE as u64));
    }
    Ok(message)
}

/// Decodes a base64 query parameter. An unescaped plus sign is a base64 digit here, not a space.
fn query_base64(name: &str, encoded: &[u8]) -> Result<Vec<u8>, Error> {
    from_base64(percent_decode(encoded).collect::<Vec<u8>>()).ok_or_else(|| not_base64(name))
}

fn form_decode(encoded: &[u8]) -> Vec<u8> {
    let space = |byte: &u8| if *byte == b'+' { b' ' } else { *byte };
    percent_decode(&encoded.iter().map(space).collect::<Vec<_>>()).collect()
}

fn not_base64(name: &str) -> Error {
    malformed(format!("{name} is not valid base64"))
}
