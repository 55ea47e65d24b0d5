"""The takeover guide, run as written on a made-up Shibboleth site whose service providers do not change."""

import base64
import contextlib
import dataclasses
import re
import subprocess
import types

import pytest

from support import hashes, names
from support.appliance import Appliance
from support.computed_ids import computed_id
from support.idp import Account
from support.keys import KeyPair
from support.mail import SmtpServer
from support.node_saml import NodeSamlSp
from support.pysaml2 import Pysaml2Sp
from support.shibboleth import shibboleth_sp
from support.system import REPOSITORY, free_port

GUIDE = (REPOSITORY / "docs/operators/takeover.md").read_text()
ENTITY_ID = "https://login.example.org/idp/shibboleth"
LIBRARY = "https://library.example.org/shibboleth"
SALT = "sample salt/with+spaces=and$signs"
PASSWORD = "quartz heron over the lake"


@dataclasses.dataclass
class Person:
    uid: str
    number: int
    password_hash: str = hashes.slappasswd("SSHA", PASSWORD)
    affiliations: tuple = ("member",)
    more: str = ""
    unit: str = "people"

    def __post_init__(self):
        self.eaa_hash = f"ABCDEF0{self.number}-0000-4000-8000-00000000000A"
        self.eaa_key = f"00000000-0000-4000-8000-00000000000{self.number}"
        self.mail = f"{self.uid.lower()}@example.org"
        self.account = Account(self.uid.lower(), PASSWORD)

    def ldif(self):
        affiliations = "".join(f"eduPersonAffiliation: {it}\n" for it in self.affiliations)
        return (
            f"dn: uid={self.uid},ou={self.unit},dc=example,dc=org\nobjectClass: inetOrgPerson\nuid: {self.uid}\n"
            f"sn: Sample\nmail: {self.mail}\nEAAHash: {self.eaa_hash}\nEAAKey: {self.eaa_key}\n"
            "eduPersonEntitlement: urn:mace:dir:entitlement:common-lib-terms\n"
            f"departmentNumber: D{self.number}\nuserPassword: {self.password_hash}\n{affiliations}{self.more}\n"
        )


ACTIVE = [
    Person("sample.one", 1, affiliations=("staff", "member")),
    Person("Sample.Two", 2, hashes.opendj("PBKDF2-HMAC-SHA256", "sha256", PASSWORD)),
]
SHUT_OUT = [
    Person("sample.locked", 3, more="ds-pwp-account-disabled: true\n"),
    Person("sample.expired", 4, more="ds-pwp-account-expiration-time: 20200101000000Z\n"),
    Person("sample.unconfirmed", 5, unit="newpeople"),
]


def old_idp(base_url, keys):
    """The Shibboleth IdP as its service providers know it. They never get to see our metadata."""
    sso = base_url + "/idp/profile/SAML2/Redirect/SSO"
    metadata = f"""<EntityDescriptor xmlns="{names.NAMESPACES["md"]}" entityID="{ENTITY_ID}">
      <IDPSSODescriptor protocolSupportEnumeration="{names.NAMESPACES["samlp"]}">
        <Extensions><Scope xmlns="{names.NAMESPACES["shibmd"]}" regexp="false">example.org</Scope></Extensions>
        <KeyDescriptor use="signing"><KeyInfo xmlns="{names.NAMESPACES["ds"]}"><X509Data>
          <X509Certificate>{keys.cert_base64}</X509Certificate>
        </X509Data></KeyInfo></KeyDescriptor>
        <SingleSignOnService Binding="{names.REDIRECT}" Location="{sso}"/>
      </IDPSSODescriptor>
    </EntityDescriptor>"""
    known = {"entity_id": ENTITY_ID, "metadata": metadata.encode(), "cert_file": keys.cert_file}
    return types.SimpleNamespace(**known, sso_url=lambda _: sso)


def follow_guide(appliance, base_url, start_service):
    """Runs each command of the guide, and adds its settings. Only the address and the folders are the test's own."""
    own = {
        "--base-url https://login.example.org": f"--base-url {base_url} --state-dir {appliance.state}",
        "/etc/umbrella-idp": str(appliance.config.parent),
        "YOUR_USERNAME": ACTIVE[0].uid,
    }
    program = " ".join(appliance.cli.command())
    output = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", GUIDE, re.M | re.S):
        if language == "toml":
            appliance.config.write_text(appliance.config.read_text() + "\n" + block)
            continue
        for written in block.replace("\\\n", "").splitlines():
            if written.startswith("systemctl enable --now"):
                start_service()
                continue
            line = re.sub("^umbrella-idp", program, written)
            for sample, ours in own.items():
                line = line.replace(sample, ours)
            done = subprocess.run(line, shell=True, cwd=appliance.folder, capture_output=True, text=True, timeout=120)
            assert done.returncode == 0, f"{written}\n{done.stdout}{done.stderr}"
            output[written] = done.stdout
    return output


@pytest.fixture(scope="module")
def site(shared_folder, keys, other_keys):
    authority, appliance = KeyPair(shared_folder, authority=True), Appliance(shared_folder)
    tls, base_url = KeyPair(shared_folder, issuer=authority), f"https://localhost:{free_port()}"
    old = old_idp(base_url, keys)
    with contextlib.ExitStack() as stack:
        site = types.SimpleNamespace(
            library=stack.enter_context(shibboleth_sp(old, application={"entityID": LIBRARY})),
            user_office=Pysaml2Sp(old, other_keys),
            wiki=NodeSamlSp(old, entity_id="https://wiki.example.org", acs="https://wiki.example.org/saml/acs"),
        )
        # As in the old Umbrella, it insists on signed assertions, and its metadata does not say so.
        user_office_metadata, asked = re.subn(' WantAssertionsSigned="true"', "", site.user_office.metadata)
        assert asked
        collected = {
            "fullchain.pem": tls.cert_file.read_text(),
            "key.pem": tls.key_file.read_text(),
            "idp-signing.key": keys.key_file.read_text(),
            "idp-signing.crt": keys.cert_file.read_text(),
            "secrets.properties": f"#idp.persistentId.salt = changethis\nidp.persistentId.salt = {SALT}\n",
            "people.ldif": "".join(person.ldif() for person in ACTIVE + SHUT_OUT),
            "library.xml": site.library.metadata,
            "user-office.xml": user_office_metadata,
        }
        for name, text in collected.items():
            (shared_folder / name).touch(mode=0o600)
            (shared_folder / name).write_text(text)
        smtp = stack.enter_context(SmtpServer(shared_folder))

        def start_service():
            appliance.change(smtp.settings)
            site.idp = stack.enter_context(appliance.serve(ca_file=authority.cert_file))

        site.output = follow_guide(appliance, base_url, start_service)
        yield site


@pytest.mark.parametrize("person", ACTIVE, ids=lambda it: it.uid)
def test_each_service_provider_sees_the_same_person_with_the_same_identifiers(site, person):
    browser = site.idp.browser()
    page = browser.get(site.library.protected_url).proceed(person.account).deliver()
    assert "Protected page" in page.text, site.library.log()
    seen = site.library.attributes(browser)
    assert set(seen.pop("persistent-id")) == {f"{ENTITY_ID}!{LIBRARY}!{computed_id(LIBRARY, person.uid, SALT)}"}
    assert {name: sorted(values) for name, values in seen.items()} == {
        "pairwise-id": [computed_id(LIBRARY, person.uid, SALT, base64.b32encode) + "@example.org"],
        "affiliation": sorted(it + "@example.org" for it in person.affiliations),
        "entitlement": ["urn:mace:dir:entitlement:common-lib-terms"],
    }

    response = site.user_office.receive(site.user_office.start(browser).proceed(person.account))
    assert (response.name_id.format, response.name_id.text) == (names.PERSISTENT, person.eaa_hash)
    assert sorted(response.ava.values()) == sorted([[person.uid], [person.eaa_hash], [person.eaa_key]])

    profile = site.wiki.receive(site.wiki.start(browser).proceed(person.account))
    assert (profile["nameIDFormat"], profile["nameID"]) == (names.EMAIL_ADDRESS, person.mail)
    assert profile["attributes"] == {"email": person.mail, "department": f"D{person.number}"}


@pytest.mark.parametrize("person", SHUT_OUT, ids=lambda it: it.uid)
def test_whoever_could_not_sign_in_before_cannot_now(site, person):
    page = site.wiki.start(site.idp.browser()).log_in(person.account)
    assert page.asks_password if person.unit == "newpeople" else "is disabled" in page.text
    assert not page.asks_consent
    assert not page.has_answer


def test_the_preview_shows_the_old_identifier_and_nothing_shows_the_salt(site):
    preview = next(text for line, text in site.output.items() if "facility preview" in line)
    assert f"NameID (persistent): {computed_id(LIBRARY, ACTIVE[0].uid, SALT)}" in preview
    assert SALT not in "".join(site.output.values()) + site.idp.log()
