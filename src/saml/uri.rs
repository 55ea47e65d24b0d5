//! The identifiers that SAML and XML Security define.

use crate::base::config::NameFormat;

pub const NAMEID_TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";
pub const NAMEID_PERSISTENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";
pub const NAMEID_UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";
pub const NAMEID_EMAIL: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";

/// The name of eduPersonTargetedID, whose values are NameID elements.
pub const TARGETED_ID: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.10";

pub const BINDING_POST: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST";
pub const BINDING_REDIRECT: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";

pub const CONTEXT_MFA: &str = "https://refeds.org/profile/mfa";
pub const CONTEXT_PASSWORD: &str = "urn:oasis:names:tc:SAML:2.0:ac:classes:Password";
pub const CONTEXT_PASSWORD_PROTECTED_TRANSPORT: &str =
    "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport";
pub const CONTEXT_UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified";

pub(super) const ATTRIBUTE_NAME_URI: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri";
pub(super) const BEARER: &str = "urn:oasis:names:tc:SAML:2.0:cm:bearer";
pub(super) const CONTACT_SECURITY: &str = "http://refeds.org/metadata/contactType/security";

pub(super) const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
pub(super) const EXCLUSIVE_C14N: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
pub(super) const SHA1: &str = "http://www.w3.org/2000/09/xmldsig#sha1";
pub(super) const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";
pub(super) const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
pub(super) const ECDSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256";

/// Returns a NameID format under its proper name. The formats of SAML 1.1 are often written with
/// `2.0`, as Core 3.4.1.1 itself once did.
pub(super) fn name_id_format(written: &str) -> &str {
    match written.strip_prefix("urn:oasis:names:tc:SAML:2.0:nameid-format:") {
        Some("unspecified") => NAMEID_UNSPECIFIED,
        Some("emailAddress") => NAMEID_EMAIL,
        _ => written,
    }
}

/// Returns the URI of an attribute's NameFormat (Core 8.2).
pub(super) fn name_format(format: NameFormat) -> &'static str {
    match format {
        NameFormat::Uri => ATTRIBUTE_NAME_URI,
        NameFormat::Basic => "urn:oasis:names:tc:SAML:2.0:attrname-format:basic",
        NameFormat::Unspecified => "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified",
    }
}

/// Namespaces, named after their usual prefixes.
pub mod ns {
    pub const ALG: &str = "urn:oasis:names:tc:SAML:metadata:algsupport";
    pub const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
    pub const IDPDISC: &str = "urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol";
    pub const INIT: &str = "urn:oasis:names:tc:SAML:profiles:SSO:request-init";
    pub const MD: &str = "urn:oasis:names:tc:SAML:2.0:metadata";
    pub const MDATTR: &str = "urn:oasis:names:tc:SAML:metadata:attribute";
    pub const MDRPI: &str = "urn:oasis:names:tc:SAML:metadata:rpi";
    pub const MDUI: &str = "urn:oasis:names:tc:SAML:metadata:ui";
    pub const REMD: &str = "http://refeds.org/metadata";
    pub const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
    pub const SAMLP: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
    pub const SHIBMD: &str = "urn:mace:shibboleth:metadata:1.0";
    pub const XENC: &str = "http://www.w3.org/2001/04/xmlenc#";
    pub const XML: &str = "http://www.w3.org/XML/1998/namespace";

    /// The prefixes that we write.
    pub const PREFIXES: [(&str, &str); 13] = [
        ("alg", ALG),
        ("ds", DS),
        ("idpdisc", IDPDISC),
        ("init", INIT),
        ("md", MD),
        ("mdattr", MDATTR),
        ("mdrpi", MDRPI),
        ("mdui", MDUI),
        ("remd", REMD),
        ("saml", SAML),
        ("samlp", SAMLP),
        ("shibmd", SHIBMD),
        ("xenc", XENC),
    ];
}
