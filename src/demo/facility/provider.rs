//! The sample facility's SAML side. It is samael's service provider, so none of our own SAML code
//! judges our responses.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, anyhow, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use openssl::{hash::MessageDigest, sign::Verifier, x509::X509};
use samael::{
    crypto::{AllowedSignatureAlgorithm, ReduceMode},
    schema::Assertion,
    service_provider::ServiceProvider,
};
use serde::Serialize;

use crate::{
    base::{
        bytes, clock,
        crypto::keys::{Algorithm, KeyPair},
        os::files,
        sync::lock,
    },
    demo::samples::SampleFacility,
    parties, saml,
    services::core::Core,
};

const METADATA: &str = include_str!("metadata.xml");

/// The size of the replay cache: more than the demo can issue while an assertion is valid.
const REPLAY_CACHE_SIZE: usize = 100_000;

pub struct Provider {
    pub core: Arc<Core>,
    pub sample: &'static SampleFacility,
    url: String,
    pub key: KeyPair,
    used_assertions: Mutex<VecDeque<String>>,
}

/// What the facility keeps of an accepted assertion.
#[derive(Clone, Serialize)]
pub struct AssertedLogin {
    pub name_id: Option<String>,
    pub session_index: String,
    pub attributes: Vec<(String, Vec<String>)>,
}

impl AssertedLogin {
    pub fn values(&self, name: &str) -> &[String] {
        let found = self.attributes.iter().find(|(known, _)| known == name);
        found.map_or(&[], |(_, values)| values.as_slice())
    }
}

impl Provider {
    pub fn new(core: &Arc<Core>, sample: &'static SampleFacility, url: &str) -> Result<Self> {
        let path = core
            .config
            .state_dir
            .join(format!("sample-{}-key.json", sample.slug));
        if !path.try_exists()? {
            let key = KeyPair::generate(Algorithm::Rsa, sample.name, clock::now())?;
            files::write(&path, serde_json::to_vec(&key)?, files::OWNER_ONLY)?;
        }
        let key = serde_json::from_str(&files::read_text(&path)?)?;
        Ok(Self {
            core: core.clone(),
            sample,
            url: url.to_owned(),
            key,
            used_assertions: Mutex::default(),
        })
    }

    pub fn metadata(&self) -> String {
        METADATA
            .replace("@ENTITY_ID@", self.sample.entity_id)
            .replace("@NAME@", self.sample.name)
            .replace("@NAME_FORMAT@", self.name_format())
            .replace("@URL@", &self.url)
            .replace("@CERTIFICATE@", &STANDARD.encode(&self.key.certificate_der))
    }

    /// Returns the NameID format to ask for. Without an EAAKey, a facility needs the persistent
    /// NameID to receive updates.
    fn name_format(&self) -> &'static str {
        match self.sample.release {
            "pass" => "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent",
            _ => "urn:oasis:names:tc:SAML:2.0:nameid-format:transient",
        }
    }

    pub fn request_url(&self, is_passive: bool) -> Result<String> {
        let endpoint = self.core.config.url(saml::SSO_REDIRECT_PATH);
        let mut request = self
            .samael()?
            .make_authentication_request(&endpoint)
            .map_err(|error| anyhow!("{error}"))?;
        request.id = format!("_{}", bytes::random_id());
        request.is_passive = is_passive.then_some(true);
        let url = request.redirect("").map_err(|error| anyhow!("{error}"))?;
        Ok(url.context("the request has no destination")?.into())
    }

    /// Validates a SAML response. Returns `None` if a passive request found nobody.
    pub fn receive(&self, encoded: &str) -> Result<Option<AssertedLogin>> {
        let xml = String::from_utf8(STANDARD.decode(encoded)?)?;
        // samael reads in libxml2's recovery mode, which must never see a DTD or broken XML.
        let xml = saml::signed_root(&xml, &self.idp_certificates()).map(|_| xml)?;
        if xml.contains("status:NoPassive\"") {
            return Ok(None);
        }
        ensure!(
            !xml.contains("status:RequestDenied"),
            "you declined to share your details"
        );
        let assertion = self
            .samael()?
            .parse_xml_response_with_mode(&xml, None, ReduceMode::PreDigest)
            .map_err(|error| anyhow!("{error}"))?;

        let mut used = lock(&self.used_assertions);
        ensure!(
            !used.contains(&assertion.id),
            "this response has been used before"
        );
        used.push_front(assertion.id.clone());
        used.truncate(REPLAY_CACHE_SIZE);
        Ok(Some(AssertedLogin::from(assertion)))
    }

    /// Verifies a signature of the centre. Any of its keys will do, so that a rollover disturbs
    /// nothing.
    pub fn check_signature(&self, signed: &str, signature: &[u8]) -> Result<()> {
        let verifies = |der: &Vec<u8>| -> Result<bool> {
            let key = X509::from_der(der)?.public_key()?;
            let mut verifier = Verifier::new(MessageDigest::sha256(), &key)?;
            Ok(verifier.verify_oneshot(signature, signed.as_bytes())?)
        };
        ensure!(
            self.idp_certificates()
                .iter()
                .any(|der| verifies(der).unwrap_or(false)),
            "the signature is not the centre's"
        );
        Ok(())
    }

    fn idp_certificates(&self) -> Vec<Vec<u8>> {
        let _ = self.core.keys.refresh();
        self.core
            .keys
            .current()
            .signing
            .iter()
            .map(|slot| slot.key.certificate_der.clone())
            .collect()
    }

    fn samael(&self) -> Result<ServiceProvider> {
        Ok(ServiceProvider {
            entity_id: Some(self.sample.entity_id.into()),
            key: Some(self.key.key.clone()),
            acs_url: Some(format!("{}saml/acs", self.url)),
            idp_metadata: parties::idp_metadata(&self.core)
                .parse()
                .map_err(|error| anyhow!("{error}"))?,
            authn_name_id_format: Some(self.name_format().into()),
            allow_idp_initiated: true,
            allowed_signature_algorithms: Some(vec![AllowedSignatureAlgorithm::RsaSha256]),
            ..ServiceProvider::default()
        })
    }
}

impl From<Assertion> for AssertedLogin {
    fn from(assertion: Assertion) -> Self {
        let attributes = assertion
            .attribute_statements
            .into_iter()
            .flatten()
            .flat_map(|statement| statement.attributes);
        let attributes = attributes.map(|attribute| {
            let values = attribute
                .values
                .into_iter()
                .filter_map(|value| value.value)
                .collect();
            (
                attribute
                    .friendly_name
                    .or(attribute.name)
                    .unwrap_or_default(),
                values,
            )
        });
        let name_id = assertion.subject.and_then(|subject| subject.name_id);
        let mut statements = assertion.authn_statements.into_iter().flatten();
        Self {
            session_index: statements
                .find_map(|it| it.session_index)
                .unwrap_or_default(),
            name_id: name_id.map(|name_id| name_id.value),
            attributes: attributes.collect(),
        }
    }
}
