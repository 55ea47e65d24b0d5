"""Sign-ins at any SAML identity provider: made beforehand, timed, and checked afterwards."""

import base64
import dataclasses
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

from lxml import etree

from bench.bare import PASSWORD
from support import clock, names, usage, xmltools
from support.keys import KeyPair
from support.scripted_sp import deflate
from support.system import run, unique
from support.traffic import Reply, Visitor
from support.xmltools import find, one

ECDSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"
UID = "urn:oid:0.9.2342.19200300.100.1.1"
FIRST, CONSENT, RETURNING = ("password", "consent"), ("consent",), ()


@dataclasses.dataclass(frozen=True)
class Facility:
    number: int
    signature_method: str = names.RSA_SHA256

    @property
    def entity_id(self) -> str:
        return f"https://sp{self.number}.example.org/saml"

    @property
    def acs(self) -> str:
        return f"https://sp{self.number}.example.org/acs"


@dataclasses.dataclass
class Server:
    port: int
    sso_path: str
    consent_fields: dict[str, str]
    certificates: dict[str, Path]
    facility_keys: KeyPair
    pids: list[int]
    directory_pids: list[int]


@dataclasses.dataclass
class Person:
    username: str
    facility: Facility
    browser: Visitor


class SignIn:
    """One fresh request. `steps` are the pages that must come before the response."""

    def __init__(self, server: Server, person: Person, steps: tuple[str, ...]) -> None:
        self.server, self.person, self.steps = server, person, steps
        self.request_id = unique("_request")
        xml = (
            f'<samlp:AuthnRequest xmlns:samlp="{names.NAMESPACES["samlp"]}" xmlns:saml="{names.NAMESPACES["saml"]}"'
            f' ID="{self.request_id}" Version="2.0" IssueInstant="{clock.saml_time(clock.now())}"'
            f' Destination="http://localhost:{server.port}{server.sso_path}" ProtocolBinding="{names.POST}"'
            f' AssertionConsumerServiceURL="{person.facility.acs}">'
            f'<saml:Issuer>{person.facility.entity_id}</saml:Issuer><samlp:NameIDPolicy AllowCreate="1"/>'
            "</samlp:AuthnRequest>"
        )
        message = quote(base64.b64encode(deflate(xml.encode())), safe="")
        self._url = f"{server.sso_path}?SAMLRequest={message}&RelayState={unique('state')}"
        self._page: Reply

    def perform(self) -> float:
        """Milliseconds from connecting to having the response."""
        began, known = time.perf_counter(), self.person.browser
        with Visitor(known.port, known.cookies, known.address).connected() as browser:
            page = browser.get(self._url)
            if "password" in self.steps:
                page = browser.submit(page, password=PASSWORD, username=self.person.username)
            if "consent" in self.steps:
                page = browser.submit(page, **self.server.consent_fields)
        known.cookies, self._page = browser.cookies, page
        return (time.perf_counter() - began) * 1000

    def check(self) -> bytes:
        assert self._page.status == 200, self._page
        _, action, values = self._page.form("SAMLResponse")
        xml = base64.b64decode(values["SAMLResponse"])
        response = etree.XML(xml)
        assert action == self.person.facility.acs
        assert response.get("InResponseTo") == self.request_id
        assert find(response, "samlp:Status//samlp:StatusCode/@Value") == [names.STATUS + "Success"]
        assert one(response, "ds:Signature//ds:SignatureMethod/@Algorithm") == self.person.facility.signature_method
        assert find(response, "saml:EncryptedAssertion")
        return xml

    def check_in_full(self) -> None:
        xml, facility = self.check(), self.person.facility
        root = ["--id-attr:ID", names.NAMESPACES["samlp"] + ":Response"]
        key = ["--pubkey-cert-pem", self.server.certificates[facility.signature_method]]
        run("xmlsec1", "--verify", *xmltools.ONLY_GIVEN_KEY, *root, *key, "-", stdin=xml)
        assertion = one(etree.XML(xmltools.decrypt(xml, self.server.facility_keys)), "//saml:Assertion")
        assert not find(assertion, "ds:Signature"), "a second signature would make the comparison unfair"
        assert one(assertion, ".//saml:Audience/text()") == facility.entity_id
        assert one(assertion, ".//saml:SubjectConfirmationData/@InResponseTo") == self.request_id
        assert one(assertion, f".//saml:Attribute[@Name='{UID}']/*/text()") == self.person.username


@dataclasses.dataclass
class Batch:
    cpu_ms: float
    directory_cpu_ms: float
    per_second: float
    times_ms: list[float]


def run_batch(server: Server, people: Sequence[Person], steps: tuple[str, ...], clients: int) -> Batch:
    """Signs each in once. `cpu_ms` is for one sign-in, and includes the directory's."""

    def counters() -> list[float]:
        cpu = (sum(map(usage.cpu_seconds, pids)) for pids in (server.pids, server.directory_pids))
        return [*cpu, time.perf_counter()]

    sign_ins = [SignIn(server, person, steps) for person in people]
    with ThreadPoolExecutor(clients) as pool:
        before = counters()
        times = list(pool.map(SignIn.perform, sign_ins))
        own, directory, wall = ((end - start) / len(people) for start, end in zip(before, counters(), strict=True))
    for sign_in in sign_ins:
        sign_in.check()
    sign_ins[-1].check_in_full()
    return Batch((own + directory) * 1000, directory * 1000, 1 / wall, times)


def percentile(values: Sequence[float], rank: int) -> float:
    return sorted(values)[math.ceil(len(values) * rank / 100) - 1]
