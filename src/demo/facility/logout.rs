//! The sample facility's part in single logout, by the HTTP-Redirect binding.

use std::{
    collections::HashMap,
    io::{Read, Write},
};

use anyhow::{Context, Result};
use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compression, read::DeflateDecoder, write::DeflateEncoder};
use openssl::{hash::MessageDigest, sign::Signer};
use quick_xml::escape::escape;
use url::form_urlencoded::{Serializer, parse};

use super::provider::{AssertedLogin, Provider};
use crate::{
    base::{bytes, clock},
    saml,
};

const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";

/// A logout request from the centre: the session to end, and the URL that carries our response.
pub struct LogoutRequest {
    pub session_index: String,
    pub response_url: String,
}

impl Provider {
    pub fn logout_url(&self, received: &AssertedLogin) -> Result<String> {
        let content = format!(
            "<saml:NameID>{}</saml:NameID><SessionIndex>{}</SessionIndex>",
            escape(received.name_id.as_deref().unwrap_or_default()),
            escape(&received.session_index)
        );
        self.redirect("Request", "", &content, None)
    }

    /// Verifies and reads a logout message. Returns `None` for a response, which needs no answer.
    pub fn receive_logout(&self, query: &str) -> Result<Option<LogoutRequest>> {
        let fields: HashMap<_, _> = parse(query.as_bytes()).collect();
        let (signed, _) = query.split_once("&Signature=").context("no signature")?;
        let signature = STANDARD.decode(&**fields.get("Signature").context("no signature")?)?;
        self.check_signature(signed, &signature)?;
        let fields: HashMap<_, _> = parse(signed.as_bytes()).collect();
        let Some(request) = fields.get("SAMLRequest") else {
            return Ok(None);
        };
        let mut xml = String::new();
        DeflateDecoder::new(&*STANDARD.decode(&**request)?).read_to_string(&mut xml)?;
        let document = roxmltree::Document::parse(&xml)?;
        let id = document.root_element().attribute("ID").context("no ID")?;
        let index = document
            .descendants()
            .find(|it| it.tag_name().name() == "SessionIndex");
        Ok(Some(LogoutRequest {
            session_index: index.and_then(|it| it.text()).context("no SessionIndex")?.into(),
            response_url: self.redirect(
                "Response",
                &format!(" InResponseTo=\"{}\"", escape(id)),
                "<Status><StatusCode Value=\"urn:oasis:names:tc:SAML:2.0:status:Success\"/></Status>",
                fields.get("RelayState").map(|it| &**it),
            )?,
        }))
    }

    fn redirect(
        &self,
        kind: &str,
        attributes: &str,
        content: &str,
        relay_state: Option<&str>,
    ) -> Result<String> {
        let endpoint = self.core.config.url(saml::SLO_REDIRECT_PATH);
        let mut deflater = DeflateEncoder::new(Vec::new(), Compression::default());
        write!(
            deflater,
            "<Logout{kind} xmlns=\"urn:oasis:names:tc:SAML:2.0:protocol\" \
             xmlns:saml=\"urn:oasis:names:tc:SAML:2.0:assertion\" ID=\"_{}\" Version=\"2.0\" \
             IssueInstant=\"{}\" Destination=\"{endpoint}\"{attributes}>\
             <saml:Issuer>{}</saml:Issuer>{content}</Logout{kind}>",
            bytes::random_id(),
            clock::rfc3339(clock::now()),
            self.sample.entity_id,
        )?;
        let query = Serializer::new(String::new())
            .append_pair(&format!("SAML{kind}"), &STANDARD.encode(deflater.finish()?))
            .extend_pairs(relay_state.map(|state| ("RelayState", state)))
            .append_pair("SigAlg", RSA_SHA256)
            .finish();
        let signature = Signer::new(MessageDigest::sha256(), &self.key.key)?
            .sign_oneshot_to_vec(query.as_bytes())?;
        let query = Serializer::for_suffix(query, 0)
            .append_pair("Signature", &STANDARD.encode(signature))
            .finish();
        Ok(format!("{endpoint}?{query}"))
    }
}
