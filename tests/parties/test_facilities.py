"""The IdP's metadata, and facilities from `facility add` and the metadata folder."""

import os
import re

import pytest
from cryptography import x509
from lxml import etree

from support import metadata, names
from support.demo import run_demo
from support.scripted_sp import ScriptedSp
from support.system import unique, wait_until
from support.xmltools import find, one, validate


def test_our_metadata_is_valid_and_complete(demo, browser):
    root = etree.XML(demo.metadata)
    validate(root)
    assert root.get("entityID") == demo.url("/idp/shibboleth")
    role = one(root, "md:IDPSSODescriptor")
    assert one(role, "md:Extensions/shibmd:Scope/text()") == demo.settings["scope"]
    assert find(role, "md:Extensions/mdui:UIInfo/mdui:DisplayName/text()")
    assert {"technical", "support"} <= set(find(root, "md:ContactPerson[md:EmailAddress]/@contactType"))
    assert set(find(role, "md:NameIDFormat/text()")) == {names.TRANSIENT, names.PERSISTENT}
    services = {service.get("Binding"): service.get("Location") for service in find(role, "md:SingleSignOnService")}
    assert services == {names.REDIRECT: demo.sso_url("Redirect"), names.POST: demo.sso_url("POST")}
    for url in (role.get("errorURL"), one(role, ".//mdui:PrivacyStatementURL/text()")):
        assert browser.get(url).status == 200
    assert x509.load_pem_x509_certificate(demo.cert_file.read_bytes()).public_key().key_size == 3072


def test_a_facility_is_stored_in_the_directory_and_listed(demo, sp):
    assert sp.entity_id in str(demo.ldap.search())
    assert sp.entity_id in demo.cli.run("facility", "list")
    assert sp.entity_id in str(demo.cli.json("facility", "list"))
    assert sp.name in demo.cli.run("facility", "show", sp.entity_id)


def test_a_running_server_follows_disable_enable_and_remove(demo, new_sp, browser):
    sp = new_sp()
    for command, served in (("disable", False), ("enable", True), ("remove", False)):
        demo.cli.run("facility", command, sp.entity_id)
        demo.wait_for_facility(sp.entity_id, served=served)
    sp.start(browser).assert_refused()


def test_a_facility_disabled_during_a_sign_in_gets_nothing(demo, new_sp, browser, shared_account):
    sp = new_sp()
    consent = sp.start(browser).log_in(shared_account)
    demo.cli.run("facility", "disable", sp.entity_id)
    demo.wait_for_facility(sp.entity_id, served=False)
    consent.accept().assert_refused()


def test_editing_a_facility_changes_what_it_gets(demo, new_sp, browser, shared_account):
    sp = new_sp()
    demo.cli.run("facility", "edit", sp.entity_id, "--release", "pass", "--encryption", "off")
    wait_until(lambda: sp.sign_in(browser, shared_account).cipher is None, "the edit to be seen", 5)
    assert "mail" in sp.sign_in(browser, shared_account).attributes


def test_adding_a_legacy_facility_warns(demo):
    done = demo.cli.attempt("facility", "add", demo.metadata_file(ScriptedSp(demo).metadata), "--legacy")
    assert done.returncode == 0
    assert "warning" in (done.stdout + done.stderr).lower()


def test_an_aggregate_gives_its_usable_entities_whatever_the_others_are(demo, browser):
    usable = [
        ScriptedSp(demo),
        ScriptedSp(demo, entity_id=unique("no URL (*) \\ , +"), name=None, privacy_url=None),
        ScriptedSp(
            demo, endpoints=[metadata.endpoint("http://plain.example.org/acs"), '<x:y xmlns:x="urn:example:x"/>']
        ),
    ]
    unusable = [
        ScriptedSp(demo, protocolSupportEnumeration="urn:oasis:names:tc:SAML:1.1:protocol"),
        ScriptedSp(demo, endpoints=[metadata.endpoint("https://sp.example.org/", binding=names.ARTIFACT)]),
        ScriptedSp(demo, endpoints=[metadata.endpoint("javascript:void(0)")]),
        ScriptedSp(demo, valid_until="2001-01-01T00:00:00Z"),
    ]
    inner = metadata.group(*(sp.metadata for sp in usable), "<md:EntityDescriptor/>")
    aggregate = metadata.group(*(sp.metadata for sp in unusable), inner)
    demo.cli.run("facility", "add", demo.metadata_file(aggregate))
    for sp in usable:
        demo.wait_for_facility(sp.entity_id)
        assert sp.start(browser).asks_password
    for sp in unusable:
        sp.start(browser).assert_refused()


def test_more_facilities_than_slapd_s_size_limit_are_all_served(folder):
    with run_demo(folder) as own:
        facilities = [ScriptedSp(own) for _ in range(510)]
        own.cli.run("facility", "add", own.metadata_file(metadata.group(*(sp.metadata for sp in facilities))))
        listed = own.cli.run("facility", "list")
        for sp in facilities:
            assert sp.entity_id in listed
        for sp in (facilities[0], facilities[-1]):
            own.wait_for_facility(sp.entity_id)


@pytest.mark.parametrize(
    "save",
    [
        lambda xml: xml.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda xml: ('<?xml version="1.0" encoding="UTF-16"?>' + xml).encode("utf-16"),
        lambda xml: xml.replace("xmlns:md=", "xmlns=").replace("<md:", "<").replace("</md:", "</").encode(),
    ],
    ids=["byte-order mark and CRLF", "UTF-16", "default namespace"],
)
def test_metadata_is_read_however_it_was_saved(demo, keys, browser, save):
    sp = ScriptedSp(demo, keys, name="Source de lumière")
    sp.metadata = save(sp.metadata)
    assert "Source de lumière" in demo.add_facility(sp).start(browser, signer=keys).text


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda xml: "<!DOCTYPE x>" + xml, "DTD|DOCTYPE|document type"),
        (lambda xml: metadata.group(xml)[:-5], "XML"),
        (lambda xml: metadata.group(xml, validUntil="2001-01-01T00:00:00Z"), "expired|validUntil"),
        (lambda xml: "<html/>", "metadata"),
    ],
    ids=["DTD", "cut short", "expired root", "not metadata"],
)
def test_a_bad_file_adds_nothing_and_says_why(demo, damage, cause):
    sp = ScriptedSp(demo)
    assert re.search(cause, demo.cli.fails("facility", "add", demo.metadata_file(damage(sp.metadata))))
    assert sp.entity_id not in demo.cli.run("facility", "list")


def test_an_entity_over_4_mib_is_skipped_by_name_of_the_limit(demo):
    small, large = ScriptedSp(demo), ScriptedSp(demo, name="x" * 4 * 1024 * 1024)
    done = demo.cli.attempt("facility", "add", demo.metadata_file(metadata.group(large.metadata, small.metadata)))
    assert "4 MiB" in done.stdout + done.stderr
    demo.wait_for_facility(small.entity_id)
    assert not demo.serves(large.entity_id)


def test_an_aggregate_over_512_mib_is_refused_by_name_of_the_limit(demo):
    file = demo.metadata_file(ScriptedSp(demo).metadata)
    os.truncate(file, 512 * 1024 * 1024 + 1)
    try:
        assert "512 MiB" in demo.cli.fails("facility", "add", file)
    finally:
        file.unlink()


def test_commands_name_what_they_cannot_find(demo, sp):
    assert "missing.xml" in demo.cli.fails("facility", "add", "missing.xml")
    assert "nonesuch" in demo.cli.fails("facility", "edit", sp.entity_id, "--release", "nonesuch")
    for command in ("show", "enable", "disable", "remove"):
        assert "urn:example:nonesuch" in demo.cli.fails("facility", command, "urn:example:nonesuch")


def test_files_in_the_metadata_folder_come_and_go(demo, keys, folder, browser, shared_account):
    with demo.second_server({"metadata_dir": folder}) as idp:
        sp, later = ScriptedSp(idp, keys), ScriptedSp(idp)
        (folder / "broken.xml").write_text("<md:")
        (folder / "sample.xml").write_text(sp.metadata)
        idp.wait_for_facility(sp.entity_id)
        assert sp.sign_in(browser, shared_account).attributes["uid"] == [shared_account.username]

        (folder / "sample.xml").write_text(sp.metadata[:100])
        (folder / "later.xml").write_text(later.metadata)
        idp.wait_for_facility(later.entity_id)
        assert idp.serves(sp.entity_id), "a failed refresh keeps the last good copy"

        (folder / "sample.xml").unlink()
        idp.wait_for_facility(sp.entity_id, served=False)
