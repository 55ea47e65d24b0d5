"""pysaml2 as a service provider, in this process. It demands a signed response and a signed assertion."""

import lxml.html
from saml2.client import Saml2Client
from saml2.config import SPConfig
from saml2.metadata import entity_descriptor

from support import names
from support.system import program, unique


class Pysaml2Sp:
    def __init__(self, idp, keys, **service):
        self.entity_id = f"https://{unique('pysaml')}.example.org/sp"
        self._idp = idp
        self._outstanding = {}
        pair = {"key_file": str(keys.key_file), "cert_file": str(keys.cert_file)}
        usual = {
            "endpoints": {"assertion_consumer_service": [(self.entity_id + "/acs", names.POST)]},
            "authn_requests_signed": True,
            "want_response_signed": True,
            "want_assertions_signed": True,
        }
        config = SPConfig().load(
            {
                "entityid": self.entity_id,
                **pair,
                "encryption_keypairs": [pair],
                "xmlsec_binary": program("xmlsec1"),
                "allow_unknown_attributes": True,
                "metadata": {"inline": [idp.metadata.decode()]},
                "service": {"sp": usual | service},
            }
        )
        self.client = Saml2Client(config)
        self.metadata = str(entity_descriptor(config))

    def start(self, browser, binding=names.REDIRECT, **options):
        request_id, message = self.client.prepare_for_authenticate(
            self._idp.entity_id, binding=binding, sigalg=names.RSA_SHA256, digest_alg=names.SHA256, **options
        )
        self._outstanding[request_id] = "/"
        if binding == names.REDIRECT:
            return browser.get(dict(message["headers"])["Location"])
        form = lxml.html.document_fromstring(message["data"]).forms[0]
        return browser.post(form.action, dict(form.form_values()))

    def receive(self, page):
        """pysaml2's reading of the response on `page`. It raises on anything that it does not accept."""
        encoded = page.form(field="SAMLResponse").fields["SAMLResponse"]
        return self.client.parse_authn_request_response(encoded, names.POST, self._outstanding)
