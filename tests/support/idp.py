"""A running identity provider, seen from outside: its pages, metadata, log and commands."""

import contextlib
import dataclasses
import functools
import secrets
import ssl
import tomllib
from base64 import b64decode
from urllib.parse import urlencode

import requests
from lxml import etree

from support import settings
from support.browser import Browser
from support.cli import Cli
from support.system import Process, unique, wait_until
from support.xmltools import find

# The product promises two seconds. The rest is room for a busy machine.
CHANGE_SECONDS = 5


@dataclasses.dataclass
class Account:
    username: str
    password: str
    mail: str = ""


class Idp:
    def __init__(self, process, config, *, ca_file=None, clock=None):
        self.process = process
        self.config = config
        self.clock = clock
        self.settings = tomllib.loads(config.read_text())
        self.base_url = self.settings["base_url"].rstrip("/")
        self.entity_id = self.settings.get("entity_id", self.url("/idp/shibboleth"))
        # Where this very process listens, which behind a proxy or load balancer is not `base_url`.
        http = self.settings["http"]
        self.direct_url = f"{'https' if 'tls_key' in http else 'http'}://localhost:{http['listen'].rpartition(':')[2]}"
        self.cli = Cli(config)
        self._ca_file = ca_file

    def url(self, path, **query):
        return self.base_url + path + ("?" + urlencode(query) if query else "")

    def sso_url(self, binding):
        return self.url(f"/idp/profile/SAML2/{binding}/SSO")

    def unsolicited_url(self, entity_id, **query):
        return self.url("/idp/profile/SAML2/Unsolicited/SSO", providerId=entity_id, **query)

    def browser(self, **options):
        return Browser(ca_file=self._ca_file, **options)

    def get(self, path):
        return self.browser().get(self.url(path))

    def answers(self, path="/readyz"):
        try:
            return self.browser().get(self.direct_url + path).status == 200
        except requests.ConnectionError:
            return False

    def log(self):
        return self.process.log()

    @functools.cached_property
    def metadata(self):
        page = self.get("/idp/shibboleth")
        assert page.status == 200, page
        return page.response.content

    @functools.cached_property
    def cert_file(self):
        """The signing certificate, taken from the metadata as a service provider would."""
        path = "md:IDPSSODescriptor/md:KeyDescriptor[not(@use='encryption')]//ds:X509Certificate/text()"
        file = self.process.log_file.with_name(unique("signing-") + ".crt")
        file.write_text(ssl.DER_cert_to_PEM_cert(b64decode(find(etree.XML(self.metadata), path)[0])))
        return file

    def add_account(self, username=None, *, mail=None, password=None, **details):
        """A new account. `details` are options of `account add`, such as `given_name`."""
        username = username or unique("user")
        account = Account(username, password or secrets.token_urlsafe(18), mail or unique("mail") + "@example.org")
        details = {"given_name": "Sample", "surname": "Person", "mail": account.mail} | details
        options = [f"--{name.replace('_', '-')}={value}" for name, value in details.items() if value is not None]
        self.cli.run("account", "add", username, *options, "--password-stdin", stdin=account.password + "\n")
        return account

    def account_id(self, account):
        return self.cli.json("account", "show", account.username)["id"]

    def metadata_file(self, xml):
        file = self.process.log_file.with_name(unique("metadata-") + ".xml")
        file.write_bytes(xml if isinstance(xml, bytes) else xml.encode())
        return file

    def add_facility(self, sp, *options):
        """Registers anything that has `entity_id` and `metadata`, and waits until the server knows it."""
        self.cli.run("facility", "add", self.metadata_file(sp.metadata), *options)
        self.wait_for_facility(sp.entity_id)
        return sp

    def serves(self, entity_id):
        page = self.browser().get(self.unsolicited_url(entity_id), follow=False)
        return page.status == 303 or "signed requests" in page.text

    def wait_for_facility(self, entity_id, *, served=True):
        wait_until(lambda: self.serves(entity_id) == served, f"{entity_id} to have served={served}", CHANGE_SECONDS)

    def log_out(self, browser):
        return browser.get(self.url("/logout")).form(action="/logout").submit()


@contextlib.contextmanager
def serve(folder, values, *, ca_file=None, clock=None, ready="/readyz"):
    """Runs `serve` from a settings file written into `folder`, until the path `ready` answers."""
    config = settings.write(folder / (unique("serve-") + ".toml"), values)
    with Process(Cli(config).command("serve"), config.with_suffix(".log"), clock and clock.environment) as process:
        idp = Idp(process, config, ca_file=ca_file, clock=clock)
        process.wait_for(lambda: idp.answers(ready))
        yield idp
