//! The text of an X509Certificate element. It should be plain base64, but it is often pasted by
//! hand from a PEM file, a mail, a web page or a JSON setting.

use crate::saml::{Error, PublicKey, error::malformed, xml::value::from_base64};

/// Line breaks and tabs that were escaped once too often.
const ESCAPES: [&str; 7] = ["\\r", "\\n", "\\t", "&#13;", "&#10;", "&#xD;", "&#xA;"];

/// Reads the key of the first certificate in the text. Any others are those of its issuers.
pub fn pasted_key(text: &str) -> Result<PublicKey, Error> {
    let mut der = from_base64(text).or_else(|| decode(text));
    // A whole PEM file may have been encoded again. DER is never UTF-8.
    if let Some(Ok(pem)) = der.as_deref().map(str::from_utf8) {
        der = decode(pem).or(der);
    }
    PublicKey::from_certificate(&der.ok_or_else(|| malformed("a certificate is not valid base64"))?)
}

fn decode(text: &str) -> Option<Vec<u8>> {
    let text = (ESCAPES.iter()).fold(text.replace("\\/", "/"), |text, it| text.replace(it, ""));
    let text: String = text.chars().filter(|c| !is_filler(*c)).collect();
    // Word processors change the hyphens of a PEM line, so their kind and number do not count.
    let parts = text.split(['-', '\u{2010}', '\u{2011}', '\u{2013}', '\u{2014}']);
    let is_header = |part: &str| part.starts_with("BEGIN") && part.ends_with("CERTIFICATE");
    let mut parts = parts.filter(|part| !part.is_empty());
    let first = parts.clone().next();
    let body = match parts.find(|part| is_header(part)) {
        Some(_) => parts.next(),
        None => first,
    };
    // Padding ends the first certificate of a chain that has lost its PEM lines.
    from_base64(body?.split('=').next()?)
}

/// Returns whether the character is a space, an invisible mark or a quotation mark.
fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{ad}' | '"' | '\'')
}
