"""A SAML response, read only after xmlsec1, the schemas and the Web SSO profile's rules have accepted it."""

import base64
import datetime

from lxml import etree

from support import clock, names, xmltools
from support.xmltools import find, one


def _time(text):
    assert text.endswith("Z"), "SAML core 1.3.3: times are in UTC"
    return datetime.datetime.fromisoformat(text)


class Answer:
    """The response on `page`, from `idp` to `entity_id`. `keys` decrypt it.

    The response must be signed, or with `signed` off, it must not be and the assertion must.
    """

    def __init__(self, page, idp, entity_id, keys=None, *, signed=True):
        form = page.form(field="SAMLResponse")
        self.acs = form.action
        self.relay_state = form.fields.get("RelayState")
        self.xml = base64.b64decode(form.fields["SAMLResponse"], validate=True)
        self.response = etree.XML(self.xml)
        if signed:
            xmltools.verify(self.xml, idp.cert_file)
        else:
            assert not find(self.response, "ds:Signature")
        xmltools.validate(self.response)
        assert self.response.get("Destination") == self.acs
        assert one(self.response, "saml:Issuer/text()") == idp.entity_id

        self.in_response_to = self.response.get("InResponseTo")
        codes = find(self.response, "samlp:Status//samlp:StatusCode/@Value")
        self.status = tuple(code.removeprefix(names.STATUS) for code in codes)
        self.message = "".join(find(self.response, "samlp:Status/samlp:StatusMessage/text()"))
        self.cipher = next(iter(find(self.response, ".//xenc:EncryptedData/xenc:EncryptionMethod/@Algorithm")), None)
        if self.status == ("Success",):
            self._read_assertion(idp, keys)
            self._check_profile(idp, entity_id)
            assert signed or self.assertion_is_signed
        else:
            assert self.message, "a refusal says why"
            assert not find(self.response, "saml:Assertion | saml:EncryptedAssertion")

    def _read_assertion(self, idp, keys):
        plain = xmltools.decrypt(self.xml, keys) if self.cipher else self.xml
        self.assertion = one(etree.XML(plain), "//saml:Assertion")
        xmltools.validate(self.assertion)
        self.assertion_is_signed = bool(find(self.assertion, "ds:Signature"))
        if self.assertion_is_signed:
            xmltools.verify(plain, idp.cert_file, "//saml:Assertion")
        self.name_id = one(self.assertion, "saml:Subject/saml:NameID")
        self.authenticated_at = _time(one(self.assertion, "saml:AuthnStatement/@AuthnInstant"))
        self.context = one(self.assertion, ".//saml:AuthnContextClassRef/text()").removeprefix(names.CONTEXT)
        self.by_name = {}
        for attribute in find(self.assertion, "saml:AttributeStatement/saml:Attribute"):
            name = attribute.get("Name")
            assert attribute.get("NameFormat") == (names.URI_FORMAT if ":" in name else names.BASIC_FORMAT)
            assert name not in self.by_name
            self.by_name[name] = ["".join(value.itertext()) for value in attribute]
        self.attributes = {names.friendly(name): values for name, values in self.by_name.items()}

    def _check_profile(self, idp, entity_id):
        """SAML profiles 4.1.4.2."""
        assert one(self.assertion, "saml:Issuer/text()") == idp.entity_id
        assert one(self.assertion, "saml:Conditions/saml:AudienceRestriction/saml:Audience/text()") == entity_id
        bearer = "saml:Subject/saml:SubjectConfirmation[@Method='urn:oasis:names:tc:SAML:2.0:cm:bearer']"
        confirmation = one(self.assertion, bearer + "/saml:SubjectConfirmationData")
        assert confirmation.get("Recipient") == self.acs
        assert confirmation.get("InResponseTo") == self.in_response_to
        assert confirmation.get("NotBefore") is None

        now = clock.now(idp.clock)
        conditions = one(self.assertion, "saml:Conditions")
        assert _time(conditions.get("NotBefore")) < _time(self.assertion.get("IssueInstant")) <= now
        for element in (confirmation, conditions):
            assert now < _time(element.get("NotOnOrAfter")) <= now + datetime.timedelta(minutes=15)
