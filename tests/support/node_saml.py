"""node-saml as a service provider, with only the options that it requires."""

import json
import os
from pathlib import Path

from support.system import run, unique


class RejectedError(Exception):
    """node-saml did not accept a response. The text is its reason."""


class NodeSamlSp:
    def __init__(self, idp, *, entity_id=None, acs=None):
        self.entity_id = entity_id or unique("sample-node-app-")
        self.acs = acs or f"https://{unique('node')}.example.org/login/callback"
        self._options = {
            "issuer": self.entity_id,
            "callbackUrl": self.acs,
            "entryPoint": idp.sso_url("Redirect"),
            "idpCert": idp.cert_file.read_text(),
        }

    def _call(self, method, argument=None):
        modules = os.environ.get("UMBRELLA_IDP_NODE_MODULES")
        assert modules, "UMBRELLA_IDP_NODE_MODULES names no folder; scripts/test installs node-saml"
        call = json.dumps({"options": self._options, "method": method, "argument": argument}).encode()
        outcome = json.loads(run("node", Path(__file__).with_suffix(".js"), stdin=call, env={"NODE_PATH": modules}))
        if "error" in outcome:
            raise RejectedError(outcome["error"])
        return outcome["result"]

    @property
    def metadata(self):
        return self._call("metadata")

    def start(self, browser):
        return browser.get(self._call("login"))

    def receive(self, page):
        """node-saml's profile of the person in the response on `page`."""
        form = page.form(field="SAMLResponse")
        assert form.action == self.acs
        return self._call("receive", form.fields["SAMLResponse"])
