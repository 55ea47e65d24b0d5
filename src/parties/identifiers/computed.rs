//! The computed IDs of Shibboleth IdP: a digest of `entityID!source!salt`.

use anyhow::Context;
use data_encoding::{BASE32, BASE64};
use ring::digest;

use crate::{
    base::{
        config::{DigestAlgorithm, DigestEncoding, ShibbolethSettings},
        failure::Result,
    },
    directory::Account,
    parties::entry_text::entry_text,
    services::core::Core,
};

/// Those of our own attributes that people cannot change, and so cannot use to become someone else.
const FIXED: [&str; 3] = ["uid", "EAAHash", "employeeNumber"];

/// Returns the persistent NameID and the `pairwise-id`, or `None` for a person who has no source
/// value, and so never had either.
pub(super) fn ids(core: &Core, account: &Account, entity_id: &str) -> Result<Option<[String; 2]>> {
    // This is logged beside an account, so it must not name the facility.
    let settings = (core.config.identifiers.shibboleth.as_ref())
        .context("a facility needs [identifiers.shibboleth], which is not in the settings")?;
    let salt = core.shibboleth_salt()?;
    Ok(source_value(settings, account).map(|source| {
        let digest = digest_of(settings.algorithm, entity_id, &source, salt.expose());
        [settings.encoding, settings.pairwise_encoding].map(|encoding| encode(encoding, digest))
    }))
}

/// Returns the value from which a person's identifiers are computed. The one that an import kept
/// comes first, so that they outlast any later change.
pub fn source_value(settings: &ShibbolethSettings, account: &Account) -> Option<String> {
    let name = settings.source.as_str();
    let is_fixed =
        || FIXED.iter().any(|it| it.eq_ignore_ascii_case(name)) || !Account::manages(name);
    let values = match account.imported_attribute(name) {
        [] if is_fixed() => account.attribute(name),
        kept => kept,
    };
    let value = entry_text(name, values.first()?);
    (!value.is_empty()).then_some(value)
}

fn digest_of(
    algorithm: DigestAlgorithm,
    entity_id: &str,
    source: &str,
    salt: &[u8],
) -> digest::Digest {
    let algorithm = match algorithm {
        DigestAlgorithm::Sha1 => &digest::SHA1_FOR_LEGACY_USE_ONLY,
        DigestAlgorithm::Sha256 => &digest::SHA256,
        DigestAlgorithm::Sha384 => &digest::SHA384,
        DigestAlgorithm::Sha512 => &digest::SHA512,
    };
    let input = [entity_id.as_bytes(), source.as_bytes(), salt].join(&b'!');
    digest::digest(algorithm, &input)
}

fn encode(encoding: DigestEncoding, digest: digest::Digest) -> String {
    match encoding {
        DigestEncoding::Base32 => BASE32.encode(digest.as_ref()),
        DigestEncoding::Base64 => BASE64.encode(digest.as_ref()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shibboleth IdP has held its computed IDs to these values since version 2.
    #[test]
    fn the_digest_is_the_one_that_shibboleth_computes() {
        let salt: Vec<u8> = (0..16).collect();
        let digest = digest_of(
            DigestAlgorithm::Sha1,
            "https://sp.example.org/sp",
            "at1-Data",
            &salt,
        );
        assert_eq!(
            encode(DigestEncoding::Base64, digest),
            "Vl6z6K70iLc4AuBoNeb59Dj1rGw="
        );
        assert_eq!(
            encode(DigestEncoding::Base32, digest),
            "KZPLH2FO6SELOOAC4BUDLZXZ6Q4PLLDM"
        );
    }
}
