//! A service provider that has no metadata, as an administrator describes it.

use super::changes::web_url;
use crate::{
    base::{
        crypto::keys::certificates_in,
        failure::{FieldErrors, Result},
    },
    saml::{MAX_ENTITY_ID, SpDescription},
};

const MAX_ITEMS: usize = 64;
const MAX_NAME_CHARS: usize = 256;

pub struct Description {
    pub entity_id: String,
    pub acs_urls: Vec<String>,
    pub logout_url: Option<String>,
    /// The content of a file with its certificate, in PEM or DER form.
    pub certificate: Option<Vec<u8>>,
    /// The names under which it wants attributes.
    pub attributes: Vec<String>,
}

impl Description {
    /// Checks what was typed, and writes the metadata that the service provider would have.
    pub fn metadata(&self) -> Result<Vec<u8>> {
        let mut errors = FieldErrors::default();
        let entity_id = self.entity_id.trim();
        if !is_line(entity_id, MAX_ENTITY_ID) {
            errors.add("entity_id", "Give its entityID, which it may call issuer or audience, as one line of at most 1,024 characters.");
        }
        let (acs_urls, attributes) = (trimmed(&self.acs_urls), trimmed(&self.attributes));
        if !(1..=MAX_ITEMS).contains(&acs_urls.len()) || !acs_urls.iter().all(|it| is_endpoint(it))
        {
            errors.add("acs_url", "Give the ACS URL whole, such as https://app.example.org/saml/acs, with no password in it. There may be up to 64.");
        }
        let logout_url = self
            .logout_url
            .as_deref()
            .map(str::trim)
            .filter(|it| !it.is_empty());
        if logout_url.is_some_and(|it| !is_endpoint(it)) {
            errors.add("logout_url", "Give the logout URL whole, such as https://app.example.org/saml/logout, with no password in it.");
        }
        if attributes.len() > MAX_ITEMS || !attributes.iter().all(|it| is_line(it, MAX_NAME_CHARS))
        {
            errors.add(
                "attributes",
                "Name up to 64 attributes, each in at most 256 characters.",
            );
        }
        let der = self.certificate.as_deref().and_then(|file| {
            let first = certificates_in(file)
                .first()
                .and_then(|it| it.to_der().ok());
            errors.check(
                "sp_cert",
                first.ok_or("The service's certificate is not in PEM or DER form.".to_owned()),
            )
        });
        errors.finish()?;
        let host = web_url(entity_id).and_then(|url| url.host_str().map(str::to_owned));
        let description = SpDescription {
            entity_id,
            acs_urls: &acs_urls,
            logout_url,
            certificate_der: der.as_deref(),
            attributes: &attributes,
            name: host.as_deref().unwrap_or(entity_id),
        };
        Ok(description.to_xml().into_bytes())
    }
}

fn trimmed(items: &[String]) -> Vec<String> {
    let items = items.iter().map(|it| it.trim()).filter(|it| !it.is_empty());
    items.map(str::to_owned).collect()
}

fn is_line(text: &str, max_chars: usize) -> bool {
    (1..=max_chars).contains(&text.chars().count()) && !text.contains(char::is_control)
}

fn is_endpoint(url: &str) -> bool {
    web_url(url).is_some() && url.contains("://") && !url.contains(char::is_whitespace)
}
