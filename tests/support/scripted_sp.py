"""A service provider that writes whatever request a test asks for, and checks the answer strictly.

It has no server: its endpoints are under example.org, and the answer is read from the page that would post it.
"""

import base64
import copy
import re
import zlib
from urllib.parse import quote
from xml.sax.saxutils import escape

from support import clock, metadata, xmltools
from support.answer import Answer
from support.names import CONTEXT, NAMESPACES
from support.system import unique


def deflate(data):
    return zlib.compress(data, wbits=-15)


def name_id_policy(name_format=None, **attributes):
    return f"<samlp:NameIDPolicy{metadata.xml_attributes({'Format': name_format} | attributes)}/>"


def requested_context(*classes, comparison=None):
    uris = (name if ":" in name else CONTEXT + name for name in classes)
    references = "".join(f"<saml:AuthnContextClassRef>{uri}</saml:AuthnContextClassRef>" for uri in uris)
    attributes = metadata.xml_attributes({"Comparison": comparison})
    return f"<samlp:RequestedAuthnContext{attributes}>{references}</samlp:RequestedAuthnContext>"


class ScriptedSp:
    """By default it has one endpoint, and lists `keys`, if any, for both purposes.

    `key_descriptors` and `endpoints` replace those; other options go to `metadata.entity`.
    """

    def __init__(self, idp, keys=None, *, entity_id=None, key_descriptors=None, endpoints=None, formats=(), **options):
        self.idp = idp
        self.keys = keys
        self.host = unique("sp") + ".example.org"
        self.entity_id = entity_id or f"https://{self.host}/saml"
        self.acs = f"https://{self.host}/acs"
        self.name = options.pop("name", unique("Sample Source "))
        self.privacy_url = options.pop("privacy_url", f"https://{self.host}/privacy")
        if key_descriptors is None:
            key_descriptors = [metadata.key_descriptor(keys)] if keys else []
        children = [
            *key_descriptors,
            *(f"<md:NameIDFormat>{name}</md:NameIDFormat>" for name in formats),
            *(endpoints or [metadata.endpoint(self.acs)]),
        ]
        self.metadata = metadata.entity(
            self.entity_id, children, name=self.name, privacy_url=self.privacy_url, **options
        )

    def at(self, idp):
        """This facility, talking to another server that shares the directory."""
        other = copy.copy(self)
        other.idp = idp
        return other

    def request(self, children="", *, binding="Redirect", issuer=None, **attributes):
        """An AuthnRequest. `attributes` are added to its root; None removes a usual one."""
        usual = {
            "ID": unique("_request"),
            "Version": "2.0",
            "IssueInstant": clock.saml_time(clock.now(self.idp.clock)),
            "Destination": self.idp.sso_url(binding),
        }
        return (
            f'<samlp:AuthnRequest xmlns:samlp="{NAMESPACES["samlp"]}" xmlns:saml="{NAMESPACES["saml"]}"'
            f"{metadata.xml_attributes(usual | attributes)}>"
            f"<saml:Issuer>{escape(issuer or self.entity_id)}</saml:Issuer>{children}</samlp:AuthnRequest>"
        )

    def redirect_url(self, xml, *, relay_state=None, signer=None, digest="sha256", lower_case_escapes=False):
        def encode(fields):
            query = "&".join(f"{name}={quote(value, safe='')}" for name, value in fields.items() if value is not None)
            return re.sub("%..", lambda found: found[0].lower(), query) if lower_case_escapes else query

        fields = {"SAMLRequest": base64.b64encode(deflate(xml.encode())), "RelayState": relay_state}
        query = encode(fields)
        if signer:
            family = NAMESPACES["ds"] if digest == "sha1" else "http://www.w3.org/2001/04/xmldsig-more#"
            query += "&" + encode({"SigAlg": f"{family}rsa-{digest}"})
            query += "&" + encode({"Signature": base64.b64encode(signer.sign(query.encode(), digest))})
        return self.idp.sso_url("Redirect") + "?" + query

    def send(self, browser, xml, *, binding="Redirect", relay_state=None, signer=None, follow=True):
        if binding == "Redirect":
            return browser.get(self.redirect_url(xml, relay_state=relay_state, signer=signer), follow=follow)
        xml = xmltools.sign(xml, signer) if signer else xml
        fields = {"SAMLRequest": base64.b64encode(xml.encode()), "RelayState": relay_state}
        return browser.post(self.idp.sso_url("POST"), fields, follow=follow)

    def start(self, browser, children="", *, binding="Redirect", relay_state=None, signer=None, **attributes):
        """Sends a new request, and returns the page that the person sees."""
        xml = self.request(children, binding=binding, **attributes)
        return self.send(browser, xml, binding=binding, relay_state=relay_state, signer=signer)

    def answer(self, page, **options):
        return Answer(page, self.idp, self.entity_id, self.keys, **options)

    def sign_in(self, browser, account, children="", **options):
        """A whole sign-in, which must succeed. Takes the options of `start`."""
        request_id = unique("_request")
        answer = self.answer(self.start(browser, children, ID=request_id, **options).proceed(account))
        assert answer.status == ("Success",)
        assert answer.in_response_to == request_id
        return answer
