"""The demo's data repository: token login, who sees what, and the user office's announcements."""

import pytest

from support import axe
from support.idp import Account
from support.proposals import editor, local_part, opened, proposal

DATA = "https://data.example.org/run-1"


@pytest.fixture(scope="module")
def site(demo):
    return demo.info["facility_url"]


def enter(demo, site, account):
    login = demo.browser().get(site).follow("Open the data repository").browser.get(site + "repository/login")
    return login.proceed(account).form(field="Token").submit()


def act(page, action, **fields):
    return page.browser.post(page.url, {"csrf": page.form().fields["csrf"], "action": action} | fields)


def test_the_first_login_makes_a_user_and_a_later_one_finds_it(demo, site, account):
    first = enter(demo, site, account)
    assert all(words in first.text for words in ("first login", "Person Sample", account.mail))
    guest = first.form(action="leave").submit()
    assert "You are a guest" in guest.text
    pair = guest.browser.get(site + "repository/login").form(field="Token")
    later = pair.submit()
    assert ("first login" in later.text, account.mail in later.text) == (False, True)
    assert "did not confirm" in pair.submit().text


def test_each_kind_of_user_sees_and_does_only_their_part(demo, site):
    helper, reader = demo.add_account(surname="Helper"), demo.add_account()
    title = "A sample study of thin films"
    helpers, readers, pi = (enter(demo, site, it) for it in (helper, reader, demo.sample_account("hard")))
    page = pi.follow(title)
    assert "signed in here yet" in act(page, "associate", mail="nobody@example.org").alert
    assert "whole URL" in act(page, "register", asset="x", url="javascript:x").alert
    assert "Helper Sample" in page.form(field="mail").submit(mail=helper.mail.upper()).text
    helping = helpers.follow(title).form(field="asset").submit(asset="Run <1>", url=DATA)
    assert (DATA in helping.links, "Run <1>" in helping.text) == (True, True)
    assert DATA not in readers.follow(title).source

    reading = readers.follow(title)
    csrf = readers.form().fields["csrf"]
    for action, fields in [("register", {"asset": "x", "url": DATA + "x"}), ("publish", {"url": DATA})]:
        assert "does not allow" in reading.browser.post(page.url, {"csrf": csrf, "action": action} | fields).alert
    for action, fields in [("publish", {"url": DATA}), ("associate", {"mail": reader.mail})]:
        assert "does not allow" in act(helping, action, **fields).alert
    assert pi.browser.post(page.url, {"action": "publish", "url": DATA}).status == 403

    page = act(page, "publish", url=DATA)
    assert (DATA in readers.follow(title).links, "Helper" in readers.follow(title).text) == (True, False)
    guest = demo.browser().get(page.url)
    assert all(words in guest.text for words in (title, "Hard Sample", page.path.rpartition("/")[2]))
    assert not any(words in guest.source for words in (DATA, "Helper", "@example.org"))
    page.form(field="user").submit()
    assert not helpers.follow(title).forms()


def test_management_announces_a_proposal_and_sees_what_was_not_received(demo, site, account, browser):
    title = "Announced <proposal>"
    local = local_part(opened(editor(demo, account), proposal(title)), account, "Photon")
    local.form(field="shifts").submit(instrument="Spectrometer", shifts="3")
    assert local.browser.get(site + "decisions").status == 403
    office = browser.get(site + "local/existing").log_in(Account("local.management", "sample-password"))
    page = act(office.follow("Decide on proposals"), "break").form(field="mail").submit(mail=account.mail)
    assert "Not received: the repository answered 500" in page.text
    assert title not in browser.get(site + "repository").text

    bearer = {"Authorization": "Bearer " + demo.cli.json("service", "new-secret", "photon-data")["secret"]}
    (waiting,) = browser.get(site + "api/proposal/not_received", headers=bearer).response.json()
    assert (waiting["projectId"], waiting["proposalDescription"]["title"]) == (None, title)
    assert browser.get(site + "api/proposal/" + waiting["proposalId"], headers=bearer).response.json() == waiting
    for path in ("not_received", waiting["proposalId"]):
        assert browser.get(site + "api/proposal/" + path).status == 401

    page = act(act(page, "mend"), "resend")
    assert "Not received" not in page.text
    assert enter(demo, site, account).follow(title).text_at("//*[@id='standing']") == "The PI"
    data = {"proposalData": waiting["proposalDescription"]}
    for status, options in [
        (401, {"json": data}),
        (400, {"json": {}, "headers": bearer}),
        (409, {"json": data, "headers": bearer}),
    ]:
        assert browser.request("PUT", site + "repository/proposals", **options).status == status
    page.forms(field="id")[1].submit()
    assert title not in browser.get(site + "repository").text


def test_chromium_posts_the_token_by_itself_and_the_pages_are_accessible(demo, chromium):
    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == [], text

    site = demo.info["facility_urls"][1]
    chromium.open(site + "repository")
    check("You are a guest")
    chromium.element("main .button").click()
    chromium.log_in(demo.sample_account("hard"))
    chromium.decide()
    check("first login")
    chromium.follow("A sample study of thin films")
    check("The PI")
    chromium.open(site + "local/existing")
    chromium.log_in(Account("local.management", "sample-password"))
    chromium.follow("Decide on proposals")
    check("Announced")
    assert chromium.policy_violations() == []
