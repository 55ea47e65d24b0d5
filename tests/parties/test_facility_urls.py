"""Facilities added by URL, and `metadata check`."""

import datetime
import textwrap

import pytest
from lxml import etree

from support import metadata
from support.cli import Cli
from support.clock import now, saml_time
from support.demo import run_demo
from support.federation import CATEGORY, IDENTIFIER, with_entity_attributes
from support.file_server import file_server
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp
from support.system import REPOSITORY, wait_until
from support.xmltools import sign, validate


def signed(keys, *sps, **attributes):
    return sign(metadata.group(*(sp.metadata for sp in sps), ID="_feed", **attributes), keys)


def renamed(sp):
    return ScriptedSp(sp.idp, entity_id=sp.entity_id)


def shown(idp, sp):
    return idp.cli.json("facility", "show", sp.entity_id)


def test_a_refresh_takes_new_metadata_but_never_adds_or_changes_an_entity_id(demo, sp):
    first, stranger = ScriptedSp(demo), ScriptedSp(demo)
    with file_server(first.metadata) as server:
        demo.cli.run("facility", "add", server.url, "--release", "pass")
        second = renamed(first)
        server.text = metadata.group(second.metadata, stranger.metadata, renamed(sp).metadata)
        refreshed = demo.cli.json("facility", "refresh", first.entity_id)
        assert (refreshed["name"], refreshed["release"], refreshed["metadata_url"]) == (second.name, "pass", server.url)
        server.text = stranger.metadata
        assert "no longer lists" in demo.cli.fails("facility", "refresh", first.entity_id)
    assert shown(demo, first)["name"] == second.name
    assert shown(demo, sp)["name"] == sp.name
    assert stranger.entity_id not in demo.cli.run("facility", "list")
    demo.cli.run("facility", "add", demo.metadata_file(first.metadata))
    assert "not added by URL" in demo.cli.fails("facility", "refresh", first.entity_id)


def test_a_bad_refresh_keeps_the_last_good_copy_and_says_why(demo, keys, other_keys):
    good = ScriptedSp(demo)
    new = renamed(good)
    with file_server(signed(keys, good)) as server:
        demo.cli.run("facility", "add", server.url, "--cert", keys.cert_file)
        for server.status, server.text, cause in (
            (500, "", "status 500"),
            (302, "", "redirect"),
            (200, new.metadata, "not signed"),
            (200, signed(other_keys, new), "signature"),
            (200, signed(keys, good).replace(good.name, new.name), "signature"),
            (200, signed(keys, new, validUntil="2001-01-01T00:00:00Z"), "expired"),
            (200, " " * 5 * 1024 * 1024, "4 MiB"),
        ):
            assert cause in demo.cli.fails("facility", "refresh", good.entity_id)
            facility = shown(demo, good)
            assert (facility["name"], facility["needs_attention"]) == (good.name, True)
            assert cause in facility["warnings"][0]
        assert demo.serves(good.entity_id)
        server.text = signed(keys, new)
        assert not demo.cli.json("facility", "refresh", good.entity_id)["needs_attention"]


def test_a_facility_cannot_refresh_itself_into_a_wider_category(demo):
    old = ScriptedSp(demo)
    new = renamed(old)
    anonymous, personalized = ([f"https://refeds.org/category/{it}"] for it in ("anonymous", "personalized"))
    with file_server(with_entity_attributes(old.metadata, {CATEGORY: anonymous})) as server:
        demo.cli.run("facility", "add", server.url, "--release", "categories")
        for claims in ({CATEGORY: personalized}, {IDENTIFIER: ["subject-id"]}):
            server.text = with_entity_attributes(new.metadata, claims)
            assert "add the URL again" in demo.cli.fails("facility", "refresh", old.entity_id)
            assert shown(demo, old)["name"] == old.name
        demo.cli.run("facility", "add", server.url)
        assert (shown(demo, old)["name"], shown(demo, old)["needs_attention"]) == (new.name, False)
        server.text = old.metadata
        assert demo.cli.json("facility", "refresh", old.entity_id)["name"] == old.name


def test_settings_edited_during_a_refresh_are_kept_and_count(demo):
    old = ScriptedSp(demo)
    new = renamed(old)
    with file_server(old.metadata) as server:
        demo.cli.run("facility", "add", server.url)
        server.text = new.metadata
        server.meanwhile = lambda: demo.cli.run("facility", "edit", old.entity_id, "--release", "pass")
        refreshed = demo.cli.json("facility", "refresh", old.entity_id)
        assert (refreshed["name"], refreshed["release"]) == (new.name, "pass")

        server.text = with_entity_attributes(old.metadata, {IDENTIFIER: ["subject-id"]})
        server.meanwhile = lambda: demo.cli.run("facility", "edit", old.entity_id, "--release", "categories")
        assert "add the URL again" in demo.cli.fails("facility", "refresh", old.entity_id)
        assert shown(demo, old)["name"] == new.name


def test_https_needs_a_certificate_from_a_known_authority(demo, folder, monkeypatch):
    sp, authority = ScriptedSp(demo), KeyPair(folder, authority=True)
    with file_server(sp.metadata, tls=KeyPair(folder, issuer=authority)) as server:
        assert "certificate" in demo.cli.fails("facility", "add", server.url)
        assert server.requests == 0
        monkeypatch.setenv("SSL_CERT_FILE", str(authority.cert_file))
        demo.cli.run("facility", "add", server.url)
    assert shown(demo, sp)["metadata_url"] == server.url


def test_a_pinned_certificate_is_read_however_it_was_saved(demo, keys, folder):
    file, pem = demo.metadata_file(signed(keys, ScriptedSp(demo))), keys.cert_file.read_text()
    for saved in (textwrap.indent(pem, "    ").encode(), pem.replace("\n", "\r\n").encode("utf-16")):
        (folder / "pin").write_bytes(saved)
        assert Cli().json("metadata", "check", file, "--cert", folder / "pin")["usable"] == 1


@pytest.mark.parametrize("url", ["http://sp.example.invalid/metadata", "ftp://127.0.0.1/a", "https://a:b@localhost/"])
def test_a_url_that_proves_nothing_is_refused_unfetched(demo, url):
    assert "must begin with https://" in demo.cli.fails("facility", "add", url)


def test_one_node_refreshes_in_the_background(folder, clock):
    with run_demo(folder) as own, own.second_server(clock=clock), own.second_server(clock=clock):
        sp = ScriptedSp(own)
        with file_server(sp.metadata) as server:
            own.cli.run("facility", "add", server.url)
            new = renamed(sp)
            server.text = new.metadata
            clock.advance(minutes=61)
            wait_until(lambda: new.name in own.get("/federation/metadata.xml").source, "the refresh", 15)
            assert server.requests == 2


def test_expiry_is_warned_of_ahead(demo, new_sp, clock):
    sp = new_sp(valid_until=saml_time(now() + datetime.timedelta(days=40)))
    assert not shown(demo, sp)["needs_attention"]
    clock.advance(days=15)
    with demo.second_server(clock=clock) as later:
        wait_until(lambda: sp.entity_id in later.log(), "the warning in the log", 10)
    soon = new_sp(valid_until=saml_time(now() + datetime.timedelta(days=5)))
    assert f"{soon.entity_id}: its metadata expires at" in demo.cli.attempt("facility", "list").stderr
    for facility in (sp, soon):
        demo.cli.run("facility", "remove", facility.entity_id)


def test_check_needs_no_settings_and_finds_what_adding_would(demo, keys, other_keys):
    cli = Cli("missing.toml")
    brief, idle = ScriptedSp(demo, valid_until="2090-01-01T00:00:00Z"), ScriptedSp(demo)
    idle.metadata = idle.metadata.replace("SPSSODescriptor", "IDPSSODescriptor")
    file = demo.metadata_file(signed(keys, brief, idle, validUntil="2091-01-01T00:00:00Z"))
    found = cli.json("metadata", "check", file, "--cert", keys.cert_file)
    assert found["usable"] == 1
    assert found["skipped"] == [{"entity_id": idle.entity_id, "reason": "it is not a service provider"}]
    (added,) = demo.cli.json("facility", "add", file)["added"]
    assert [finding["warning"] for finding in found["warnings"]] == added["warnings"] != []
    assert "expires at 2090" in cli.run("metadata", "check", file, "--at", "2089-12-25T00:00:00+01:00")
    assert cli.json("metadata", "check", file, "--at", "2090-06-01T00:00:00Z")["usable"] == 0
    assert "expired" in cli.fails("metadata", "check", file, "--at", "2092-01-01T00:00:00Z")
    assert "signature" in cli.fails("metadata", "check", file, "--cert", other_keys.cert_file)
    assert "PEM" in cli.fails("metadata", "check", file, "--cert", file)
    assert "RFC 3339" in cli.fails("metadata", "check", file, "--at", "tomorrow")
    saved_on_windows = demo.metadata_file(keys.cert_file.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert cli.json("metadata", "check", file, "--cert", saved_on_windows) == found


def test_the_example_facility_is_valid_and_usable():
    example = REPOSITORY / "metadata/example-facility.xml"
    validate(etree.parse(example).getroot())
    assert Cli().json("metadata", "check", example)["usable"] == 1
