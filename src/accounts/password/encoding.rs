//! The base64 of password hashes, which servers write in several ways.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};

use super::unusable::Unusable;

const LENIENT: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

/// Decodes base64 with or without padding and line breaks, and with `.` for `+` as passlib writes.
pub fn from_base64(text: &str) -> Result<Vec<u8>, Unusable> {
    let standard = text.replace('.', "+").replace(['\r', '\n'], "");
    LENIENT.decode(standard).map_err(|_| Unusable::Malformed)
}
