"""`doctor` finds what version 1's import made of markers and locks."""

import json
import re
import uuid

import pytest

from support.appliance import found
from support.demo import run_demo
from support.hashes import argon2, can_bind, imported, slappasswd, stored_with
from support.system import REPOSITORY


@pytest.fixture
def demo(folder):
    with run_demo(folder) as running:
        yield running


def names(message):
    return set(re.findall(r"\bpw[0-9a-f]{8}\b", message))


def searched_in_full(demo):
    findings = json.loads(demo.cli.attempt("doctor", "--all-passwords", "--json").stdout)["findings"]
    return {it["status"]: it["message"] for it in findings if it["check"] == "passwords"}


def test_markers_and_locks_are_found_until_they_are_put_right(demo):
    def add(value, **more):
        return stored_with(demo.ldap, value, **more)[0].username

    star, star_dn = stored_with(demo.ldap, "{ARGON2}" + argon2("*"), umbrellaSource="0" * 32)
    others = {add("{ARGON2}" + argon2("x")), add("*"), add("{SSHA}!" + slappasswd("SSHA", "locked")[6:])}
    elsewhere = add("{SASL}someone")
    for harmless in ("{ARGON2}" + argon2("a real password"), slappasswd("SSHA", "a real password"), "{CRYPT}x"):
        add(harmless)
    add("{CRYPT}!", umbrellaStatus="disabled")
    assert names(found(demo.cli, "passwords")) == others | {star.username}
    assert names(found(demo.cli, "passwords", "warning")) == {elsewhere}

    manual = (REPOSITORY / "docs/operators/directory.md").read_text()
    record = re.search(r"^dn: uid=NAME.*?(?=```)", manual, re.S | re.M)[0]
    demo.cli.run("directory", "import", "-", stdin=record.replace("NAME", star.username))
    assert not can_bind(demo.ldap.url, star_dn, "*")
    for name in others | {elsewhere}:
        demo.cli.run("account", "disable", name)
    assert set(searched_in_full(demo)) == {"ok"}


def test_the_full_search_covers_every_account(demo):
    account, _ = stored_with(demo.ldap, "{ARGON2}" + argon2("*K*"), umbrellaCreated="20260101000000Z")
    imported(demo, "a real password")
    assert found(demo.cli, "passwords", "ok")
    assert names(searched_in_full(demo)["failure"]) == {account.username}


def test_a_hashed_lock_mark_is_reported_as_a_lock(demo):
    account, _ = stored_with(demo.ldap, "{ARGON2}" + argon2("!!"))
    assert found(demo.cli, "passwords").endswith(f"lock mark in their password: {account.username}")


def test_a_plain_run_stops_early_and_says_so(demo):
    value = "{ARGON2}" + argon2("a real password")
    entry = (
        "dn: EAAHash={0},ou=people,{1}\nobjectClass: umbrellaAccount\nEAAHash: {0}\nuid: u{0}\nuserPassword: {2}\n\n"
    )
    demo.ldap.run("ldapadd", stdin="".join(entry.format(uuid.uuid4(), demo.ldap.base_dn, value) for _ in range(2000)))
    assert "2000 hashes from version 1" in found(demo.cli, "passwords", "unknown")
