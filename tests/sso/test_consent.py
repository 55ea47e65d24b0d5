"""Nothing is released until the person has seen it and agreed."""

import pytest

from support import metadata
from support.scripted_sp import ScriptedSp

WITHDRAW = "/account/consents/withdraw"


@pytest.mark.parametrize("facility", ["sp", "pass_sp"])
def test_the_page_shows_the_facility_its_privacy_statement_and_each_value(demo, request, browser, facility):
    sp = request.getfixturevalue(facility)
    account = demo.add_account(given_name="Zoë", surname="<b>A&M</b>", employee_number="004711")
    page = sp.start(browser).log_in(account)
    assert page.path == "/consent"
    assert sp.name in page.text
    assert sp.privacy_url in page.links
    assert "urn:oid" not in page.text
    for name, values in sp.answer(page.accept()).attributes.items():
        # Assurance is a set of URIs, which the page puts into words.
        if name != "eduPersonAssurance":
            assert all(value in page.text for value in values), name


def test_a_privacy_statement_is_linked_only_if_it_is_a_web_address(new_sp, browser, shared_account):
    page = new_sp(privacy_url="javascript:void(0)").start(browser).log_in(shared_account)
    assert page.asks_consent
    assert not [link for link in page.links if link.startswith("javascript")]


def test_acceptance_is_remembered_by_this_browser_for_this_facility(demo, sp, pass_sp, browser, account):
    sp.start(browser).log_in(account).accept()
    assert sp.start(browser).has_answer
    assert pass_sp.start(browser).asks_consent
    assert sp.start(demo.browser()).log_in(account).asks_consent

    demo.log_out(browser)
    browser.cookies.clear_session_cookies()
    assert sp.start(browser).log_in(account).has_answer


def test_accepting_once_asks_again(sp, browser, account):
    assert sp.answer(sp.start(browser).log_in(account).accept(remember="no")).status == ("Success",)
    assert sp.start(browser).asks_consent


def test_declining_tells_the_facility_and_asks_again(sp, browser, account):
    answer = sp.answer(sp.start(browser, ID="_declined", relay_state="kept").log_in(account).decline())
    assert answer.status == ("Responder", "RequestDenied")
    assert (answer.in_response_to, answer.relay_state) == ("_declined", "kept")
    assert account.username.encode() not in answer.xml
    assert sp.start(browser).asks_consent


@pytest.mark.parametrize("decision", [None, "", "maybe"])
def test_anything_but_accept_releases_nothing(sp, browser, shared_account, decision):
    page = sp.start(browser).log_in(shared_account).form(field="decision").submit(decision=decision)
    page.assert_refused(400)
    assert sp.start(browser).asks_consent


@pytest.mark.parametrize("change", [{"sn": "Changed"}, {"employeeNumber": "17"}], ids=["value", "name"])
def test_it_asks_again_when_what_is_released_changes(demo, sp, pass_sp, browser, account, change):
    for facility in (sp, pass_sp):
        facility.sign_in(browser, account)
    demo.ldap.replace(demo.account_dn(account), **change)
    assert pass_sp.start(browser).asks_consent
    assert sp.start(browser).has_answer


def test_a_value_that_changed_behind_the_open_page_is_not_released_unseen(demo, pass_sp, browser, account):
    page = pass_sp.start(browser).log_in(account)
    demo.ldap.replace(demo.account_dn(account), sn="Unseen")
    page = page.accept()
    assert not page.has_answer
    assert "Unseen" in page.text


def test_the_order_of_values_does_not_ask_again(demo, pass_sp, browser, account):
    dn = demo.account_dn(account)
    demo.ldap.replace(dn, givenName=["Ada", "Bea"])
    pass_sp.sign_in(browser, account)
    demo.ldap.replace(dn, givenName=["Bea", "Ada"])
    assert pass_sp.start(browser).has_answer


def test_one_person_s_consent_is_not_another_s(demo, sp, browser, account, shared_account):
    sp.sign_in(browser, account)
    demo.log_out(browser)
    assert sp.start(browser).log_in(shared_account).asks_consent
    assert sp.name not in browser.get(demo.url("/account")).text


def test_terms_are_accepted_once_per_version(demo, sp, pass_sp, browser, account):
    def shows_terms(page):
        assert page.asks_consent
        return "terms of use" in page.text_at("//main").lower()

    page = sp.start(browser).log_in(account)
    assert shows_terms(page)
    page.decline()
    page = sp.start(browser)
    assert shows_terms(page)
    page.accept()
    assert not shows_terms(pass_sp.start(demo.browser()).log_in(account))

    with demo.second_server({"terms": {"version": "next"}}) as idp:
        sp = sp.at(idp)
        assert sp.answer(sp.start(browser, IsPassive="true")).status == ("Responder", "NoPassive")
        page = sp.start(browser)
        assert shows_terms(page)
        page.accept()
        assert sp.start(browser).has_answer


def test_the_account_page_lists_consents_and_withdraws_one(demo, sp, pass_sp, browser, account):
    for facility in (sp, pass_sp):
        facility.sign_in(browser, account)
    page = browser.get(demo.url("/account"))
    assert sp.name in page.text
    assert pass_sp.name in page.text
    assert len(page.forms(action=WITHDRAW)) == 2

    page.form(action=WITHDRAW).submit()
    page = browser.get(demo.url("/account"))
    kept, withdrawn = (sp, pass_sp) if sp.name in page.text else (pass_sp, sp)
    assert withdrawn.name not in page.text
    assert withdrawn.start(browser).asks_consent
    assert kept.start(browser).has_answer


def test_cookies_stay_under_4_kib_however_many_facilities_are_visited(demo, browser, account):
    facilities = [
        ScriptedSp(demo, entity_id=f"https://{account.username}.example.org/{n}/" + "x" * 200) for n in range(120)
    ]
    demo.cli.run("facility", "add", demo.metadata_file(metadata.group(*(sp.metadata for sp in facilities))))
    for sp in facilities:
        demo.wait_for_facility(sp.entity_id)
        assert sp.start(browser).proceed(account).has_answer
    assert max(map(len, browser.set_cookie_headers)) < 4096
    assert facilities[-1].start(browser).has_answer


def test_someone_else_can_take_over_the_sign_in(sp, browser, account, shared_account):
    login = sp.start(browser).log_in(account).follow("Not you?")
    assert sp.answer(login.log_in(shared_account).accept()).attributes["uid"] == [shared_account.username]
