"""umbrella-idp with many accounts and facilities: the state of a demo, under `directory run` and `serve`."""

import contextlib
import itertools
import random
import ssl
import subprocess
import sys
import time
import uuid
from base64 import b64decode
from collections.abc import Iterator
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

from bench import bare
from bench.signin import CONSENT, ECDSA_SHA256, Facility, Person, Server, run_batch
from support import metadata, names, settings, usage
from support.cli import Cli
from support.demo import Demo, run_demo
from support.idp import Idp, serve
from support.keys import KeyPair
from support.system import Process, free_port, is_listening, program, scratch_folder
from support.traffic import Visitor
from support.xmltools import find

# The server gives back the memory of password hashes after two seconds.
SETTLE_SECONDS = 3


def progress(text: str) -> None:
    print(time.strftime("%H:%M:%S"), text, file=sys.stderr, flush=True)


def _load_accounts(demo: Demo, count: int) -> None:
    password, file = bare.stored_password(), demo.folder / "accounts.ldif"
    with file.open("w") as out:
        for number in range(count):
            identifier = uuid.uuid4()
            out.write(
                f"dn: EAAHash={identifier},ou=people,{demo.ldap.base_dn}\nobjectClass: umbrellaAccount\n"
                f"EAAHash: {identifier}\nEAAKey: {uuid.uuid4()}\nuid: sample{number}\nuserPassword: {password}\n"
                f"umbrellaStatus: active\nmail: sample{number}@example.org\ngivenName: Sample\nsn: Number {number}\n"
                "umbrellaBirthdate: 1990-01-01\numbrellaCreated: 20200101000000Z\n\n"
            )
    subprocess.run([program("slapadd"), "-q", "-f", demo.folder / "directory/slapd.conf", "-l", file], check=True)
    file.unlink()


def _entity(facility: Facility, keys: KeyPair) -> str:
    children = [metadata.key_descriptor(keys), metadata.endpoint(facility.acs)]
    xml = metadata.entity(facility.entity_id, children, name=f"Sample Source {facility.number}")
    namespace = "urn:oasis:names:tc:SAML:metadata:algsupport"
    method = f'<SigningMethod xmlns="{namespace}" Algorithm="{facility.signature_method}"/>'
    return xml.replace("</md:Extensions>", method + "</md:Extensions>")


def _certificates(idp: Idp, folder: Path) -> dict[str, Path]:
    files = {}
    for text in find(etree.XML(idp.metadata), "md:IDPSSODescriptor/md:KeyDescriptor//ds:X509Certificate/text()"):
        key = x509.load_der_x509_certificate(b64decode(text)).public_key()
        method, bits = (names.RSA_SHA256, 3072) if isinstance(key, rsa.RSAPublicKey) else (ECDSA_SHA256, 256)
        assert key.key_size == bits
        files[method] = folder / f"signing-{bits}.crt"
        files[method].write_text(ssl.DER_cert_to_PEM_cert(b64decode(text)))
    return files


class Population:
    """Hands out people who have not signed in yet: accounts in a seeded random order, at each facility in turn."""

    def __init__(self, port: int, accounts: int, facilities: list[Facility]) -> None:
        self._port = port
        self._numbers = itertools.cycle(random.Random(1).sample(range(accounts), accounts))
        self._facilities = itertools.cycle(random.Random(1).sample(facilities, len(facilities)))

    def take(self, count: int) -> list[Person]:
        return [
            Person(f"sample{next(self._numbers)}", next(self._facilities), Visitor(self._port)) for _ in range(count)
        ]


class Installation:
    def __init__(self, demo: Demo, idp: Idp, server: Server, accounts: int, facilities: list[Facility]) -> None:
        self.demo, self.idp, self.server, self.accounts = demo, idp, server, accounts
        self.facilities = {
            method: [facility for facility in facilities if facility.signature_method == method]
            for method in server.certificates
        }
        self.newcomers = Population(server.port, accounts, self.facilities[names.RSA_SHA256])

    def log_in(self, count: int) -> list[Person]:
        people = self.newcomers.take(count)
        for person in people:
            with person.browser.connected() as browser:
                page = browser.submit(browser.get("/login"), password=bare.PASSWORD, username=person.username)
                assert page.target == "/account", page
        return people

    def consenting(self, people: list[Person], method: str, spread: int, clients: int) -> list[Person]:
        """Copies of these people's browsers, each with consent for one facility, over up to `spread` facilities."""
        facilities = self.facilities[method][:spread]
        pairs = zip(itertools.cycle(people), itertools.cycle(facilities))
        copies = [
            Person(person.username, facility, Visitor(self.server.port, person.browser.cookies))
            for person, facility in itertools.islice(pairs, max(len(people), len(facilities)))
        ]
        run_batch(self.server, copies, CONSENT, clients)
        return copies

    def seconds_to_ready(self) -> float:
        """Of one more server on the same directory."""
        port = free_port()
        values = settings.merged(self.idp.settings, settings.listening_on(port))
        config = settings.write(self.demo.folder / "start.toml", values)
        began = time.perf_counter()
        with Process(Cli(config).command("serve"), config.with_suffix(".log")) as process:
            while not (is_listening(port) and Visitor(port).visit("/readyz").status == 200):
                assert time.perf_counter() - began < 60, process.log()
                time.sleep(0.002)
            return time.perf_counter() - began


@contextlib.contextmanager
def install(accounts: int, facility_count: int, keys: KeyPair) -> Iterator[Installation]:
    """Every second facility declares ECDSA. All hold `keys`."""
    progress(f"Loading {accounts:,} accounts and {facility_count:,} facilities")
    facilities = [Facility(n, ECDSA_SHA256 if n % 2 else names.RSA_SHA256) for n in range(facility_count)]
    with scratch_folder() as folder:
        with run_demo(folder) as demo:
            demo.cli.run("keys", "publish", "signing-ecdsa")
            demo.cli.run("keys", "switch", "signing-ecdsa", "--force")
            file = demo.metadata_file(metadata.group(*(_entity(facility, keys) for facility in facilities)))
            added = subprocess.run(demo.cli.command("facility", "add", file), capture_output=True, text=True)
            assert added.returncode == 0, added.stderr
        _load_accounts(demo, accounts)
        with Process(demo.cli.command("directory", "run"), folder / "directory.log") as directory:
            directory.wait_for(lambda: is_listening(int(demo.ldap.url.rpartition(":")[2])))
            port = free_port()
            with serve(demo.folder, settings.merged(demo.settings, settings.listening_on(port))) as idp:
                server = Server(
                    port=port,
                    sso_path="/idp/profile/SAML2/Redirect/SSO",
                    consent_fields={"decision": "accept"},
                    certificates=_certificates(idp, folder),
                    facility_keys=keys,
                    pids=[idp.process.pid],
                    directory_pids=usage.session_members(directory.pid),
                )
                progress(f"The server is process {idp.process.pid}")
                yield Installation(demo, idp, server, accounts, facilities)
                assert "panicked" not in idp.log()
