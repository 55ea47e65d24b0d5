"""The facility manager's pages, and the settings that they share with the commands."""

import hashlib
import json

import pytest

from support import axe, metadata
from support.browser import Browser
from support.file_server import file_server
from support.scripted_sp import ScriptedSp
from support.system import unique, wait_until

AWKWARD = 'Lumière <b>&amp; "Søn"</b>'


@pytest.fixture(scope="module")
def admin(demo):
    browser = Browser()
    browser.get(demo.url("/admin/facilities")).log_in(demo.sample_account("admin"))
    return browser


def key_of(sp):
    return hashlib.sha1(sp.entity_id.encode()).hexdigest()


def page_of(admin, sp):
    return admin.get(sp.idp.url(f"/admin/facilities/{key_of(sp)}"))


def send(form, file=b"", **changes):
    return form.browser.post(form.action, form.fields | changes, files={"file": ("metadata.xml", file)})


def offer(demo, admin, **fields):
    return send(admin.get(demo.url("/admin/facilities/add")).form(field="pasted"), **fields)


def shown(sp):
    return sp.idp.cli.json("facility", "show", sp.entity_id)


def actions(demo, admin, sp):
    return admin.get(demo.url("/admin/audit", q=sp.entity_id)).text_at(f"//tr[contains(., '{sp.entity_id}')]")


@pytest.mark.parametrize("way", ["file", "pasted", "url"])
def test_a_facility_is_saved_only_after_its_findings_were_shown(demo, admin, way):
    sp, expired = ScriptedSp(demo, name=AWKWARD), ScriptedSp(demo, valid_until="2001-01-01T00:00:00Z")
    xml = metadata.group(sp.metadata, expired.metadata)
    with file_server(xml) as server:
        given = {"file": xml.encode("utf-16"), "pasted": '<?xml version="1.0" encoding="ISO-8859-1"?>' + xml}
        findings = offer(demo, admin, **{way: given.get(way, server.url)})
        for text in ("1 usable, 1 skipped", AWKWARD, sp.acs, "no usable encryption key", "expired at 2001"):
            assert text in findings.text
        assert not demo.serves(sp.entity_id)
        saved = send(findings.form(field="shown"))
    assert saved.text_at("//h1") == AWKWARD
    assert shown(sp)["metadata_url"] == (server.url if way == "url" else None)
    demo.wait_for_facility(sp.entity_id)
    assert "added a facility" in actions(demo, admin, sp)


def test_a_url_that_changes_after_the_findings_saves_nothing(demo, admin):
    other = ScriptedSp(demo)
    with file_server(ScriptedSp(demo).metadata) as server:
        findings = offer(demo, admin, url=server.url)
        server.text = other.metadata
        assert send(findings.form(field="shown")).status == 409
    assert not demo.serves(other.entity_id)


def test_replacing_metadata_is_announced_and_keeps_the_settings(demo, admin, new_sp):
    sp = new_sp("--release", "pass")
    new = ScriptedSp(demo, entity_id=sp.entity_id)
    findings = offer(demo, admin, pasted=new.metadata)
    assert "already here" in findings.text
    send(findings.form(field="shown"), disabled="true")
    assert [shown(sp)[field] for field in ("name", "release", "enabled")] == [new.name, "pass", False]


def test_bad_metadata_is_refused_beside_its_field_and_kept(demo, admin, keys):
    xml = ScriptedSp(demo).metadata
    for fields, field, cause in (
        ({}, "file", "exactly one"),
        ({"pasted": "<a>&</textarea>"}, "pasted", "cannot be used"),
        ({"pasted": xml, "certificate": "nonsense"}, "certificate", "PEM"),
        ({"pasted": xml, "certificate": keys.cert_file.read_text()}, "pasted", "not signed"),
        ({"url": "ftp://127.0.0.1/"}, "url", "https://"),
    ):
        page = offer(demo, admin, **fields)
        assert page.status == 400
        assert cause in page.text_at(f"//*[@id='{field}-error']")
        assert fields.items() <= page.form(field="pasted").fields.items()


def test_settings_are_saved_used_and_audited(demo, admin, new_sp, browser):
    sp = new_sp()
    texts = {
        "name": AWKWARD,
        "contact_name": "Sample Contact",
        "contact_mail": "it@example.org",
        "landing_url": "https://example.org/start",
        "proposal_url": "https://example.org/proposals",
        "update_url": demo.url("/update"),
        "release": "pass",
        "encryption": "cbc",
        "admit": "verified-here",
        "verified_within": "365d",
    }
    form = page_of(admin, sp).form(field="based_on")
    saved = form.submit(**texts, dissemination="true", legacy="true")
    assert "Warning: legacy facilities" in saved.text
    assert texts.items() <= saved.form(field="based_on").fields.items()
    assert (texts | {"dissemination": True, "legacy": True, "enabled": True}).items() <= shown(sp).items()
    assert "update url" in actions(demo, admin, sp)
    assert form.submit(release="umbrella").status == 409
    wait_until(lambda: AWKWARD in sp.start(browser).text, "the new name on the login page", 5)
    saved.form(field="based_on").submit(enabled=None)
    demo.wait_for_facility(sp.entity_id, served=False)
    assert "disabled a facility" in actions(demo, admin, sp)


def test_bad_settings_change_nothing_and_are_kept_beside_their_errors(admin, sp):
    before = shown(sp)
    bad = {
        "contact_mail": "nobody",
        "landing_url": "javascript:alert(1)",
        "proposal_url": "http://example.org/proposals",
        "update_url": "http://example.org/update",
        "release": "nonesuch",
        "verified_within": "long",
    }
    page = page_of(admin, sp).form(field="based_on").submit(**bad)
    assert page.status == 400
    assert set(page.html.xpath("//*[@aria-invalid]/@name")) == set(bad)
    assert bad.items() <= page.form(field="based_on").fields.items()
    assert shown(sp) == before


def test_an_update_url_turns_dissemination_on_and_clearing_it_off(demo, admin, new_sp):
    sp = new_sp("--update-url", demo.url("/update"))
    assert shown(sp)["dissemination"]
    assert not demo.cli.json("facility", "edit", sp.entity_id, "--dissemination", "off")["dissemination"]
    secure = demo.url("/").replace("http:", "https:")
    assert demo.cli.json("facility", "edit", sp.entity_id, "--update-url", secure)["dissemination"]
    assert not demo.cli.json("facility", "edit", sp.entity_id, "--update-url", "")["dissemination"]
    assert "needs an update URL" in demo.cli.fails("facility", "edit", sp.entity_id, "--dissemination", "on")
    assert "https://" in demo.cli.fails("facility", "edit", sp.entity_id, "--update-url", "http://example.org/")
    assert "(command line)" in actions(demo, admin, sp)


def test_the_last_ping_is_shown_and_goes_with_its_facility(demo, admin, new_sp):
    sp = new_sp()
    name, at = f"facility-ping:{key_of(sp)}", "2026-01-31T12:00:00Z"
    record = {"objectClass": "umbrellaRecord", "cn": name, "umbrellaKind": "facility-ping", "umbrellaFormat": "1"}
    data = json.dumps({"facility": key_of(sp), "at": at})
    demo.ldap.add(f"cn={name},ou=records,{demo.ldap.base_dn}", **record, umbrellaData=data)
    assert shown(sp)["last_ping"] == at
    assert at in page_of(admin, sp).text
    assert sp.name in admin.get(demo.url("/admin/facilities", q=sp.name.upper())).text_at("//table")
    assert "removed" in page_of(admin, sp).follow("Remove the facility").form(action="/remove").submit().text
    assert page_of(admin, sp).status == 404
    assert name not in str(demo.ldap.search())


def test_a_preview_shows_what_a_sign_in_releases_and_records_nothing(demo, admin, sp, new_sp, account, browser):
    released, strict = sp.sign_in(browser, account).attributes, new_sp("--admit", "hard")
    form = page_of(admin, sp).form(field="account")
    entries, log = demo.ldap.search(), demo.log()
    page = form.submit(account=account.mail)
    preview = demo.cli.json("facility", "preview", sp.entity_id, account.username)
    values = {attribute["friendly_name"]: attribute["values"] for attribute in preview["attributes"]}
    assert values == released | {"EAAKey": ["(a secret, not shown)"]}
    assert released["EAAHash"][0] in page.text
    assert released["EAAKey"][0] not in page.source
    assert page.url == demo.url("/admin/facilities/preview")
    assert "does not admit" in form.submit(account=account.username, entity_id=strict.entity_id).text
    assert "no account" in form.submit(account=unique("nobody")).alert
    assert "entityID" in form.submit(account=account.username, entity_id="urn:example:nonesuch").alert
    assert [entry for entry in demo.ldap.search("(!(umbrellaKind=facility-ping))") if entry not in entries] == []
    assert demo.log() == log


def test_only_an_administrator_with_a_form_of_ours_gets_in(demo, admin, sp):
    own = f"/{key_of(sp)}"
    pages = ["", "/add", "/preview", own, own + "/remove"]
    posts = ["/add", "/save", "/preview", own, own + "/refresh", own + "/remove"]
    officer = Browser()
    officer.get(demo.url("/login")).log_in(demo.sample_account("officer"))
    token = officer.get(demo.url("/logout")).form(action="/logout").fields["csrf"]
    for path in pages:
        assert Browser().get(demo.url("/admin/facilities" + path)).asks_password
        assert officer.get(demo.url("/admin/facilities" + path)).status == 403
    for path in posts:
        assert "role" in officer.post(demo.url("/admin/facilities" + path), {"csrf": token}).text
        assert admin.post(demo.url("/admin/facilities" + path), {"csrf": token}).status == 403
    assert demo.serves(sp.entity_id)


def test_the_pages_work_in_a_browser_and_are_accessible(demo, chromium, shared_account):
    def accessible(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == []

    sp = ScriptedSp(demo)
    chromium.open(demo.url("/admin/facilities"))
    chromium.log_in(demo.sample_account("admin"))
    accessible("Dissemination")
    chromium.follow("Add a facility")
    accessible("Upload a file")
    chromium.element("#file").send_keys(str(demo.metadata_file(sp.metadata)))
    chromium.element("main button").click()
    accessible("1 usable")
    chromium.element("main button").click()
    accessible("Saved.")
    chromium.element("#account").send_keys(shared_account.username + "\n")
    accessible("by the profile umbrella")
    chromium.open(demo.url(f"/admin/facilities/{key_of(sp)}/remove"))
    accessible("will be deleted")
    assert chromium.policy_violations() == []
