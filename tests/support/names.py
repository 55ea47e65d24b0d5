"""The URIs of SAML, written out here so that the product is not its own reference."""

NAMESPACES = {
    "samlp": "urn:oasis:names:tc:SAML:2.0:protocol",
    "saml": "urn:oasis:names:tc:SAML:2.0:assertion",
    "md": "urn:oasis:names:tc:SAML:2.0:metadata",
    "mdui": "urn:oasis:names:tc:SAML:metadata:ui",
    "shibmd": "urn:mace:shibboleth:metadata:1.0",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "xenc": "http://www.w3.org/2001/04/xmlenc#",
}

POST = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
REDIRECT = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
ARTIFACT = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact"

TRANSIENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
PERSISTENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
UNSPECIFIED = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified"
EMAIL_ADDRESS = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"

STATUS = "urn:oasis:names:tc:SAML:2.0:status:"
CONTEXT = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
MFA = "https://refeds.org/profile/mfa"
URI_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
BASIC_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:basic"

RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
AES128_CBC = "http://www.w3.org/2001/04/xmlenc#aes128-cbc"

ATTRIBUTES = {
    "uid": "urn:oid:0.9.2342.19200300.100.1.1",
    "EAAHash": "urn:oid:1.3.6.1.4.1.42750.1.1.1",
    "EAAKey": "urn:oid:1.3.6.1.4.1.42750.1.1.3",
    "eduPersonAssurance": "urn:oid:1.3.6.1.4.1.5923.1.1.1.11",
    "umbrellaVerifiedBy": "urn:oid:2.25.147695131200013911900951809806877809201.1.5",
    "umbrellaVerifiedAt": "urn:oid:2.25.147695131200013911900951809806877809201.1.6",
    "umbrellaFormerHash": "urn:oid:2.25.147695131200013911900951809806877809201.1.18",
    "displayName": "urn:oid:2.16.840.1.113730.3.1.241",
    "givenName": "urn:oid:2.5.4.42",
    "sn": "urn:oid:2.5.4.4",
    "mail": "urn:oid:0.9.2342.19200300.100.1.3",
    "employeeNumber": "urn:oid:2.16.840.1.113730.3.1.3",
    "eduPersonPrincipalName": "urn:oid:1.3.6.1.4.1.5923.1.1.1.6",
    "eduPersonScopedAffiliation": "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
    "eduPersonUniqueId": "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
}


def friendly(name):
    """The usual name of an attribute, or its URI if it has none here."""
    return next((short for short, uri in ATTRIBUTES.items() if uri == name), name)
