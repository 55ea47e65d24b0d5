"""The PHP and Java sides of the update handshake, against the test vectors and the real server."""

import contextlib
import re
import ssl
import uuid
from base64 import b64decode

import pytest
from lxml import etree

from support.browser import Browser
from support.demo import run_demo
from support.receivers import fields, send
from support.scripted_sp import ScriptedSp
from support.system import REPOSITORY, Process, free_port, is_listening, program, run, unique, wait_until
from support.xmltools import find

EXAMPLES, SUPPORT = REPOSITORY / "examples", REPOSITORY / "tests/support"
VECTORS = dict(line.split("=", 1) for line in (EXAMPLES / "vectors.txt").read_text().splitlines()[1:])
NOW = int(VECTORS["time"])


@pytest.fixture(scope="module", params=["php", "java"])
def example(request, shared_folder):
    """Runs the example. Gives its port, a function that posts to it, and its file of certificates."""
    if request.param == "java":
        run("javac", "-d", shared_folder / "classes", EXAMPLES / "UmbrellaUpdates.java", SUPPORT / "ExampleSite.java")

    @contextlib.contextmanager
    def start(centre, facility):
        port, folder = free_port(), shared_folder / unique("example")
        folder.mkdir()
        (folder / "centre.pem").write_text((EXAMPLES / "vectors.crt").read_text())
        name, *arguments = {
            "php": ["php", "-d", "display_errors=1", "-S", f"127.0.0.1:{port}", SUPPORT / "example_site.php"],
            "java": ["java", "-cp", shared_folder / "classes", "ExampleSite", port],
        }[request.param]

        def post(path, body):
            page = Browser().post(f"http://127.0.0.1:{port}{path}", body.encode())
            return page.status, page.source

        with Process([program(name), *arguments], folder / "log", {"CENTRE": centre, "FACILITY": facility}) as process:
            process.wait_for(lambda: is_listening(port))
            yield port, post, folder / "centre.pem"

    return start


def test_the_specification_shows_the_vectors():
    page = (REPOSITORY / "docs/facilities/updater.md").read_text()
    assert [name for name, value in VECTORS.items() if value.partition("&signature=")[0] not in page] == []


def test_the_vectors(example):
    challenge, update, key = VECTORS["challenge"], VECTORS["update"], VECTORS["key"]
    with example(VECTORS["from"], VECTORS["to"]) as (_, post, _):

        def is_wrong_answer():
            status, text = post(f"/at?now={NOW}", challenge)
            return status == 200 and re.fullmatch("[0-9a-f]{64}", text) and text != VECTORS["proof"]

        assert is_wrong_answer(), "an unknown person"
        post("/keys", key)
        assert post(f"/at?now={NOW + 300}", challenge) == (200, VECTORS["proof"])
        for now in (NOW - 301, NOW + 301):
            assert post(f"/at?now={now}", update) == (403, "not fresh")
        unsigned = update.partition("&signature=")[0]
        for bad in ("", unsigned, unsigned + "&signature=%", update.replace("time=18", "time=19"), update + "&to=x"):
            assert post(f"/at?now={NOW}", bad) == (403, "not signed by the centre")
        assert post("/details", key)[1] == ""
        assert post(f"/at?now={NOW}", update) == (200, "ok")
        assert fields(post("/details", key)[1]) == {name: VECTORS[name] for name in ("last_name", "phone")}
        assert is_wrong_answer(), "an update that is not newer than the last"


def test_a_message_for_another_facility_is_refused(example):
    with example(VECTORS["from"], "https://neutron.example.org/saml") as (_, post, _):
        post("/keys", VECTORS["key"])
        assert post(f"/at?now={NOW}", VECTORS["update"]) == (403, "not for us")


def certificates(demo):
    found = find(etree.XML(demo.get("/idp/shibboleth").response.content), "md:IDPSSODescriptor//ds:X509Certificate")
    return "".join(ssl.DER_cert_to_PEM_cert(b64decode(it.text)) for it in found)


def test_it_finds_a_person_among_100000_and_survives_a_key_rollover(example, folder, browser):
    with run_demo(folder) as demo:
        sp, account = ScriptedSp(demo), demo.add_account()
        with example(demo.entity_id, sp.entity_id) as (port, post, trusted):

            def outcome(phone):
                return send(demo, browser, account, phone=phone)[sp.name]

            demo.add_facility(sp, "--update-url", f"http://127.0.0.1:{port}/update")
            post("/keys", "\n".join(str(uuid.uuid4()) for _ in range(100_000)))
            assert outcome("1") == "silent", "it does not trust this centre yet"
            trusted.write_text(old := certificates(demo))
            assert outcome("2") == "unknown"
            (key,) = sp.sign_in(browser, account).attributes["EAAKey"]
            post("/keys", key)
            assert outcome("3") == "updated"

            demo.cli.run("keys", "publish", "signing")
            wait_until(lambda: certificates(demo) != old, "the next key")
            trusted.write_text(both := certificates(demo))
            demo.cli.run("keys", "switch", "signing", "--force")
            wait_until(lambda: certificates(demo) != both, "the switch")
            assert outcome("+41 00 555 01 23") == "updated"
            assert fields(post("/details", key)[1])["phone"] == "+41 00 555 01 23"
