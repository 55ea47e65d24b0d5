"""The centre knows who a person is, and keeps no record of where they go."""

import re

import pytest

from support.demo import run_demo
from support.scripted_sp import ScriptedSp

TIME = re.compile(r"\d{14}(\.\d+)?Z")


@pytest.fixture(scope="module")
def own_demo(shared_folder):
    """A demo that only these tests use, so that all of its log and directory is their doing."""
    (shared_folder / "privacy").mkdir()
    with run_demo(shared_folder / "privacy") as demo:
        yield demo


@pytest.fixture(scope="module")
def facilities(own_demo, keys):
    return [own_demo.add_facility(ScriptedSp(own_demo, keys), "--release", name) for name in ("umbrella", "pass")]


def mentions(text, facilities):
    return any(word in text for sp in facilities for word in (sp.host, sp.name))


def changed_entries(before, after):
    return {dn: entry for dn, entry in after.items() if before.get(dn) != entry}


def test_neither_a_dump_nor_a_log_nor_a_file_links_an_account_to_a_facility(own_demo, facilities, browser):
    account = own_demo.add_account()
    identifiers = [account.username, account.mail, own_demo.account_id(account)]
    before, logged = own_demo.ldap.search(), len(own_demo.log())

    answers = [sp.sign_in(browser, account) for sp in facilities * 2]
    browser.get(own_demo.url("/account")).form(action="withdraw").submit()
    own_demo.log_out(browser)

    dump = own_demo.ldap.search()
    assert mentions(str(dump), facilities), "the dump reaches the facilities' entries"
    changed = changed_entries(before, dump)
    assert changed, "that the account consented is kept"
    assert not mentions(str(changed), facilities)
    for entry in dump.items():
        assert not (mentions(str(entry), facilities) and any(word in str(entry) for word in identifiers))

    log = own_demo.log()[logged:]
    assert any(word in log for word in identifiers), "the log does record the login"
    assert not mentions(log, facilities)

    # The database files hold the dump, which was judged above.
    files = [file for file in own_demo.folder.rglob("*") if file.is_file() and file.suffix != ".mdb"]
    texts = {file.name: file.read_text(errors="replace") for file in files}
    assert "slapd.log" in texts
    assert [name for name, text in texts.items() if mentions(text, facilities)] == []

    everything = str(dump) + own_demo.log() + "".join(texts.values())
    given = [answers[0].attributes["EAAKey"][0], *(answer.name_id.text for answer in answers), account.password]
    assert [secret for secret in given if secret in everything] == []


def test_what_a_sign_in_stores_does_not_depend_on_the_facility(own_demo, facilities):
    """A hash of the pair, keyed or not, would recur at one facility and differ at the other."""
    account = own_demo.add_account()

    def stored_by_sign_in(sp):
        before = own_demo.ldap.search()
        sp.sign_in(own_demo.browser(), account)
        entries = changed_entries(before, own_demo.ldap.search()).values()
        return {value for entry in entries for values in entry.values() for value in values if not TIME.match(value)}

    first, second = facilities
    stored_by_sign_in(second)
    once, elsewhere, again = map(stored_by_sign_in, (first, second, first))
    assert once & again <= elsewhere


def test_a_sign_in_that_fails_does_not_log_both_either(own_demo, facilities, browser):
    account, (sp, _) = own_demo.add_account(), facilities
    logged = len(own_demo.log())
    sp.start(browser).log_in(account, password="not the password").log_in(account).decline()
    log = own_demo.log()[logged:]
    assert not (mentions(log, facilities) and (account.username in log or own_demo.account_id(account) in log))
    assert "not the password" not in log


def test_cookies_and_addresses_are_sealed(own_demo, facilities, browser):
    account, (sp, _) = own_demo.add_account(), facilities
    consent = sp.start(browser).log_in(account)
    consent.accept()
    visible = consent.url + str(browser.set_cookie_headers)
    for word in (sp.host, account.username, own_demo.account_id(account)):
        assert word not in visible


def test_an_operator_can_log_the_link_and_the_privacy_page_then_says_so(demo, sp, browser, account):
    with demo.second_server({"privacy": {"log_facility_use": True}}) as idp:
        sp.at(idp).sign_in(browser, account)
        lines = [line for line in idp.log().splitlines() if sp.entity_id in line]
        assert any(account.username in line or demo.account_id(account) in line for line in lines)
        assert idp.get("/privacy").text != demo.get("/privacy").text
