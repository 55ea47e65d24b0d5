"""The demo's two user offices: single sign-on, matching existing and new users, and receiving updates."""

import pytest

from support import axe
from support.demo import run_demo
from support.idp import Account
from support.receivers import send
from support.system import REPOSITORY, free_port, unique

PHOTON, NEUTRON = "Sample Photon Source", "Sample Neutron Source"
PHONE = "+41 00 555 01 23"


def local_account(demo, url):
    local = Account(unique("local"), "tungsten otter walks north")
    page = demo.browser().get(url).follow("Create a local account").log_in(local, phone="+41 00 555 00 00")
    assert f"local account {local.username}" in page.text
    return local


def sign_in(browser, url, account):
    return browser.get(url + "saml/login").proceed(account).deliver()


def stored_by(demo, slug):
    return (demo.config.parent / f"sample-{slug}-users.json").read_text()


def test_a_new_phone_reaches_the_facility_that_knows_the_person_and_no_other(demo, chromium, account):
    first = demo.info["facility_url"]
    local, before = local_account(demo, first), stored_by(demo, "neutron")
    chromium.open(first)
    chromium.follow("Sign in")
    chromium.log_in(account)
    chromium.decide()
    chromium.follow("Match my existing account")
    assert axe.violations(chromium) == []
    chromium.log_in(local)
    chromium.wait_for_text("+41 00 555 00 00", at=first)

    chromium.follow("Update your contact details")
    chromium.element("[name=agree]").click()
    chromium.element("[name=phone]").send_keys(PHONE + "\n")
    chromium.wait_for_text("That is all")
    assert PHOTON in chromium.element("[data-outcome=updated]").text
    assert f"{NEUTRON}\nDoes not know you" in chromium.text
    chromium.open(first)
    chromium.wait_for_text(PHONE)
    assert stored_by(demo, "neutron") == before
    for path in ("", "local/new"):
        chromium.open(first + path)
        assert axe.violations(chromium) == []


def test_a_new_user_is_matched_updated_and_kept_across_runs(folder, browser):
    port = free_port()
    with run_demo(folder, port=port) as demo:
        account = demo.sample_account()
        for url in demo.info["facility_urls"]:
            sign_in(browser, url, account).follow("I am new here").form().submit()
        assert send(demo, browser, account, phone=PHONE) == {PHOTON: "updated", NEUTRON: "updated"}
    with run_demo(folder, port=port) as demo:
        for url in demo.info["facility_urls"]:
            page = sign_in(demo.browser(), url, account)
            assert f"local account {account.username}" in page.text
            assert PHONE in page.text
        page = demo.browser().get(url).follow("Use a local account").log_in(Account("local.sample", "sample-password"))
        assert "local account local.sample" in page.text
        assert "apply for beamtime" in page.form(action="leave").submit().text


def test_a_passive_request_asks_nothing(demo, browser, account):
    def passively():
        page = browser.get(url + "saml/passive")
        assert not page.asks_password
        return page.deliver()

    url = demo.info["facility_url"]
    assert "no central session" in passively().alert
    sign_in(browser, url, account).follow("I am new here").form().submit()
    browser.cookies.clear(domain="127.0.0.1")
    assert f"local account {account.username}" in passively().text


def test_the_pass_facility_matches_on_any_locator(demo):
    url, number = demo.info["facility_urls"][1], unique("0")
    first, second = demo.add_account(employee_number=number), demo.add_account(surname="Renamed")
    page = sign_in(demo.browser(), url, first).follow("I am new here").form().submit()
    for locator in ("unique-id:", f"eppn:{first.username}", f"employeeid:{number}"):
        assert f"example.org:{locator}" in page.text
    demo.ldap.replace(demo.account_dn(first), employeeNumber=[])
    demo.ldap.replace(demo.account_dn(second), employeeNumber=number)
    page = sign_in(demo.browser(), url, second)
    assert f"local account {first.username}@example.org" in page.text
    assert "Last name Renamed" in page.text


def test_matching_needs_the_local_password_and_an_unmatched_account(demo, account):
    url = demo.info["facility_url"]
    local = local_account(demo, url)
    page = sign_in(demo.browser(), url, account).follow("Match my existing account")
    assert "wrong" in page.log_in(local, password="not the password").alert
    assert demo.account_id(account) in page.log_in(local).text_at("//dl")
    other = sign_in(demo.browser(), url, demo.add_account())
    assert "someone else" in other.follow("Match my existing account").log_in(local).alert
    assert "taken" in other.follow("I am new here").form().submit(username=local.username.upper()).alert


@pytest.mark.parametrize("path", ["existing", "new", "leave"])
@pytest.mark.parametrize("token", ["", "0" * 32])
def test_the_local_forms_need_their_token(demo, browser, path, token):
    url = demo.info["facility_url"] + "local/"
    browser.get(url + "new")
    typed = {"csrf": token, "username": "local.sample", "password": "sample-password"}
    assert browser.post(url + path, typed).status == 403


def test_an_update_from_another_centre_is_refused(demo, browser):
    update = (REPOSITORY / "examples/vectors.txt").read_text().partition("\nupdate=")[2].strip()
    page = browser.post(demo.info["facility_url"] + "update", update)
    assert (page.status, page.source) == (403, "the signature is not the centre's")
