"""Rolling and adopting keys, at a server of these tests' own."""

import base64
import contextlib
import json
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import serialization
from lxml import etree

from support import names, settings, xmltools
from support.idp import serve
from support.keys import KeyPair
from support.mail import SmtpServer
from support.pysaml2 import Pysaml2Sp
from support.scripted_sp import ScriptedSp
from support.shibboleth import shibboleth_sp
from support.simplesamlphp import simplesamlphp_sp
from support.system import free_port, run, scratch_folder, wait_until
from support.xmltools import find, one

ADOPTED_ID = "https://old.example.org/idp/shibboleth"
ECDSA = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"
# A running server takes up a change within a second.
TAKEN_UP = 1


@pytest.fixture(scope="module")
def smtp(shared_folder):
    """Not started, so mail waits in the directory."""
    server = SmtpServer(shared_folder)
    yield server
    server.stop()


@pytest.fixture(scope="module")
def running(smtp):
    values = settings.minimal(free_port()) | {"entity_id": ADOPTED_ID}
    with scratch_folder() as folder, serve(folder, settings.merged(values, smtp.settings)) as idp:
        yield idp


@pytest.fixture
def idp(running):
    """Each test leaves one key of each usual kind."""
    yield fetched_again(running)
    for key in running.cli.json("keys", "list"):
        if key["stage"] != "active" or key["kind"] == "signing-ecdsa":
            running.cli.run("keys", "retire", key["kind"], "--id", key["id"], "--force")


def fetched_again(idp):
    time.sleep(TAKEN_UP)
    for cached in ("metadata", "cert_file"):
        vars(idp).pop(cached, None)
    return idp


def stages(idp, kind):
    return {key["stage"]: key["id"] for key in idp.cli.json("keys", "list") if key["kind"] == kind}


def state(idp, name):
    return idp.config.parent / "state" / name


def published(idp):
    return [base64.b64decode(text) for text in find(etree.XML(idp.metadata), "//ds:X509Certificate/text()")]


def certificate(idp, key_id):
    return ssl.PEM_cert_to_DER_cert(idp.cli.run("keys", "certificate", key_id))


def signature_method(page):
    xml = base64.b64decode(page.form(field="SAMLResponse").fields["SAMLResponse"])
    return one(etree.XML(xml), "ds:Signature//ds:SignatureMethod/@Algorithm")


def test_every_key_rolls_under_continuous_sign_ins(idp, browser):
    """Shibboleth reads our metadata from a file, which is renewed as a federation would."""
    account, stop, seen = idp.add_account(), threading.Event(), []
    with shibboleth_sp(idp, sso={"NameIDFormat": names.PERSISTENT}) as sp, ThreadPoolExecutor() as pool:
        idp.add_facility(sp)
        browser.get(sp.protected_url).proceed(account).deliver()
        identifiers = sp.attributes(browser)
        assert {"persistent-id", "EAAKey", "EAAHash"} <= set(identifiers)

        def sign_in_again_and_again():
            while not stop.wait(0.05):
                # Neither the password nor consent is asked for again.
                page = browser.get(sp.handler(f"Login?target={sp.protected_url}"))
                assert page.deliver().text == "Protected page"
                seen.append(sp.attributes(browser))

        def step(verb, *options):
            for kind in ("signing", "federation", "sealing"):
                idp.cli.run("keys", verb, kind, *options)
            if verb != "switch":
                (sp.folder / "idp.new").write_bytes(fetched_again(idp).metadata)
                (sp.folder / "idp.new").replace(sp.folder / "idp.xml")
            time.sleep(TAKEN_UP)
            count = len(seen)
            wait_until(lambda: load.done() or len(seen) > count + 2, "more sign-ins")

        before = {key["id"] for key in idp.cli.json("keys", "list")}
        load = pool.submit(sign_in_again_and_again)
        try:
            step("publish")
            step("switch", "--force")
            step("retire", "--force")
        finally:
            stop.set()
        load.result()
    assert len(seen) >= 9
    assert all(attributes == identifiers for attributes in seen)
    after = {key["id"] for key in idp.cli.json("keys", "list")}
    assert len(after) == 3
    assert not before & after
    in_force = json.loads(state(idp, "keys.json").read_text())["sealing"][0]["id"].encode()
    for name in ("session", "consents", "known", "visited"):
        assert base64.urlsafe_b64decode(browser.cookies[f"umbrella_{name}"][:12])[1:] == in_force


def test_an_unsafe_order_is_refused_and_changes_nothing(idp):
    active = stages(idp, "signing")["active"]
    assert "keys publish signing" in idp.cli.fails("keys", "switch", "signing")
    assert "keys switch signing" in idp.cli.fails("keys", "retire", "signing", "--force")
    assert "in use" in idp.cli.fails("keys", "retire", "signing", "--id", active, "--force")
    assert "no sealing key" in idp.cli.fails("keys", "retire", "sealing", "--id", active)
    idp.cli.run("keys", "publish", "signing")
    before = state(idp, "keys.json").read_bytes()
    assert "already published" in idp.cli.fails("keys", "publish", "signing")
    assert "too early" in idp.cli.fails("keys", "switch", "signing")
    assert state(idp, "keys.json").read_bytes() == before

    idp.cli.run("keys", "switch", "signing", "--force")
    assert "too early" in idp.cli.fails("keys", "retire", "signing")
    now = stages(idp, "signing")
    assert published(fetched_again(idp)) == [certificate(idp, now["active"]), certificate(idp, active)]
    assert f"switched to the signing key {now['active']}, by force" in idp.cli.run("account", "audit")
    idp.cli.run("keys", "switch", "signing", "--id", active)
    assert stages(idp, "signing") == {"active": active, "previous": now["active"]}
    assert "PRIVATE" not in idp.cli.run("keys", "list", "--json")


def test_after_the_wait_no_force_is_needed_and_the_certificate_file_follows(idp, clock):
    idp.cli.run("keys", "publish", "federation")
    new = stages(idp, "federation")["next"]
    for verb in ("switch", "retire"):
        # As a crash between the two files would leave it.
        state(idp, "federation.crt").write_text("stale")
        clock.advance(days=15)
        run(*idp.cli.command("keys", verb, "federation"), env=clock.environment)
        assert state(idp, "federation.crt").read_text() == idp.cli.run("keys", "certificate", new)
    assert stages(idp, "federation") == {"active": new}


def test_commands_at_once_take_turns(idp):
    kinds = ["sealing", "signing-ecdsa", "federation"] * 2
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    commands = [subprocess.Popen(idp.cli.command("keys", "publish", kind), **quiet) for kind in kinds]
    assert sorted(command.wait() for command in commands) == [0, 0, 0, 1, 1, 1]
    assert sorted(key["kind"] for key in idp.cli.json("keys", "list") if key["stage"] == "next") == sorted(set(kinds))


def test_waiting_mail_outlives_its_sealing_key(idp, smtp):
    kept, closed = idp.add_account(), idp.add_account()
    idp.cli.run("account", "merge", "--keep", kept.username, "--close", closed.username, "--reason", "A sample")
    idp.cli.run("keys", "publish", "sealing")
    for verb in ("switch", "retire"):
        idp.cli.run("keys", verb, "sealing", "--force")
    time.sleep(TAKEN_UP)
    smtp.start()
    assert smtp.wait_for(kept.mail).link()


def test_ecdsa_is_used_only_where_it_is_declared(idp, keys):
    rsa = published(idp)
    idp.cli.run("keys", "publish", "signing-ecdsa")
    idp.cli.run("keys", "switch", "signing-ecdsa", "--force")
    assert published(fetched_again(idp)) == [*rsa, certificate(idp, stages(idp, "signing-ecdsa")["active"])]
    xmltools.validate(etree.XML(idp.metadata))
    account, browser = idp.add_account(), idp.browser()
    idp.add_facility(ScriptedSp(idp, keys)).sign_in(browser, account)
    with contextlib.ExitStack() as stack:
        for start, method in ((shibboleth_sp, ECDSA), (simplesamlphp_sp, names.RSA_SHA256)):
            sp = idp.add_facility(stack.enter_context(start(idp)))
            page = browser.get(sp.protected_url).proceed(account)
            assert signature_method(page) == method
            page.deliver()
            assert sp.attributes(browser)["uid"] == [account.username]
    pysaml2 = idp.add_facility(Pysaml2Sp(idp, keys))
    page = pysaml2.start(browser).proceed(account)
    assert signature_method(page) == ECDSA
    assert pysaml2.receive(page).ava["uid"] == [account.username]


def test_an_adopted_key_and_entity_id_need_no_change_at_the_facility(idp, keys, folder):
    old = KeyPair(folder)
    idp.cli.run("keys", "import", "signing", "--key", old.key_file, "--cert", old.cert_file, "--switch")
    fetched_again(idp).cert_file = old.cert_file
    answer = idp.add_facility(ScriptedSp(idp, keys)).sign_in(idp.browser(), idp.add_account())
    assert one(answer.response, "saml:Issuer/text()") == ADOPTED_ID


def test_a_key_pair_is_imported_however_it_was_saved(idp, other_keys, folder):
    old, file, passphrase = KeyPair(folder), folder / "pair.pem", folder / "passphrase"
    passphrase.write_bytes(b"a sample phrase\r\n")
    plain, locked = (
        old.key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL, how).decode()
        for how in (serialization.NoEncryption(), serialization.BestAvailableEncryption(b"a sample phrase"))
    )
    chain = "Bag Attributes\n  friendlyName: idp\n" + other_keys.cert_file.read_text() + old.cert_file.read_text()
    for content in (
        (chain + plain).replace("\n", "\r\n").encode("utf-16"),
        (plain + chain).replace("\n", "\n    ").strip().encode("utf-8-sig"),
        (locked + chain).encode(),
    ):
        file.write_bytes(content)
        idp.cli.run("keys", "import", "signing", "--key", file, "--passphrase-file", passphrase)
        new = stages(idp, "signing")["next"]
        assert certificate(idp, new) == base64.b64decode(old.cert_base64)
        assert "already here" in idp.cli.fails(
            "keys", "import", "federation", "--key", old.key_file, "--cert", old.cert_file
        )
        idp.cli.run("keys", "retire", "signing", "--id", new)

    weak = KeyPair(folder, bits=1024)
    for kind, key, cert, cause in (
        ("signing", file, file, "passphrase"),
        ("signing", old.key_file, other_keys.cert_file, "does not belong"),
        ("signing", old.cert_file, old.cert_file, "no private key"),
        ("signing", old.key_file, old.key_file, "no certificate"),
        ("signing", weak.key_file, weak.cert_file, "2,048"),
        ("signing-ecdsa", old.key_file, old.cert_file, "P-256"),
        ("sealing", old.key_file, old.cert_file, "cannot be imported"),
    ):
        assert cause in idp.cli.fails("keys", "import", kind, "--key", key, "--cert", cert)
