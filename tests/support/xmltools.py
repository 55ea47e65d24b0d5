"""XML judged by others: signatures and encryption by xmlsec1, structure by the OASIS schemas, all offline."""

import functools
from pathlib import Path

from lxml import etree

from support.names import NAMESPACES, RSA_SHA256, SHA256
from support.system import run

SCHEMA_FOLDERS = [Path("/usr/share/xml", name) for name in ("opensaml", "xmltooling", "shibboleth")]
SCHEMAS = {
    NAMESPACES["samlp"]: "saml-schema-protocol-2.0.xsd",
    NAMESPACES["md"]: "saml-schema-metadata-2.0.xsd",
    NAMESPACES["mdui"]: "sstc-saml-metadata-ui-v1.0.xsd",
    NAMESPACES["shibmd"]: "shibboleth-metadata-1.0.xsd",
    "urn:oasis:names:tc:SAML:metadata:algsupport": "sstc-saml-metadata-algsupport-v1.0.xsd",
    "urn:oasis:names:tc:SAML:metadata:rpi": "saml-metadata-rpi-v1.0.xsd",
    "urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol": "sstc-saml-idp-discovery.xsd",
    "urn:oasis:names:tc:SAML:profiles:SSO:request-init": "sstc-request-initiation.xsd",
    "urn:oasis:names:tc:SAML:metadata:attribute": "sstc-metadata-attr.xsd",
    "http://www.w3.org/2009/xmlenc11#": "xenc11-schema.xsd",
}
# Without this limit, xmlsec1 would trust a key that the message itself carries.
ONLY_GIVEN_KEY = ["--enabled-key-data", "raw-x509-cert", "--enabled-reference-uris", "empty,same-doc"]


def find(element, path):
    """Everything at an XPath, with the usual prefixes."""
    return element.xpath(path, namespaces=NAMESPACES)


def one(element, path):
    found = find(element, path)
    assert len(found) == 1, f"{len(found)} matches of {path} in {etree.tostring(element).decode()}"
    return found[0]


class _InstalledSchemas(etree.Resolver):
    def resolve(self, url, _, context):
        name = url.rpartition("/")[2]
        path = next(folder / name for folder in SCHEMA_FOLDERS if (folder / name).exists())
        return self.resolve_filename(str(path), context)


@functools.cache
def _schema():
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(_InstalledSchemas())
    imports = "".join(f'<import namespace="{uri}" schemaLocation="{file}"/>' for uri, file in SCHEMAS.items())
    return etree.XMLSchema(etree.XML(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>', parser))


def validate(element):
    _schema().assertValid(element)


def _identified(element):
    name = etree.QName(element)
    return ["--id-attr:ID", f"{name.namespace}:{name.localname}"]


def verify(xml, cert_file, path="/*"):
    """Checks that the element at `path` has a signature of its own that covers it, made with SHA-256 and this key."""
    element = one(etree.XML(xml), path)
    assert one(element, "ds:Signature/ds:SignedInfo/ds:Reference/@URI") == "#" + element.get("ID")
    assert one(element, "ds:Signature//ds:SignatureMethod/@Algorithm") == RSA_SHA256
    assert one(element, "ds:Signature//ds:DigestMethod/@Algorithm") == SHA256
    signature = f"//*[@ID='{element.get('ID')}']/*[local-name()='Signature']"
    options = [*ONLY_GIVEN_KEY, *_identified(element), "--pubkey-cert-pem", cert_file, "--node-xpath", signature]
    run("xmlsec1", "--verify", *options, "-", stdin=xml)


def decrypt(xml, keys):
    return run("xmlsec1", "--decrypt", "--privkey-pem", keys.key_file, "-", stdin=xml)


def sign(xml, keys):
    """Signs the root of a SAML message or of metadata, and returns the text."""
    root = etree.XML(xml.encode())
    exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
    template = f"""<Signature xmlns="{NAMESPACES["ds"]}"><SignedInfo>
        <CanonicalizationMethod Algorithm="{exclusive}"/><SignatureMethod Algorithm="{RSA_SHA256}"/>
        <Reference URI="#{root.get("ID")}"><Transforms>
        <Transform Algorithm="{NAMESPACES["ds"]}enveloped-signature"/><Transform Algorithm="{exclusive}"/>
        </Transforms><DigestMethod Algorithm="{SHA256}"/><DigestValue/></Reference>
        </SignedInfo><SignatureValue/><KeyInfo><X509Data/></KeyInfo></Signature>"""
    root.insert(len(find(root, "saml:Issuer")), etree.XML(template))
    options = [*_identified(root), "--privkey-pem", f"{keys.key_file},{keys.cert_file}"]
    signed = run("xmlsec1", "--sign", *options, "-", stdin=etree.tostring(root))
    return signed.decode().partition("?>")[2].strip()
