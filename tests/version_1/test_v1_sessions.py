"""A browser that signed in to version 1 stays signed in, and every facility knows its owner by the same names."""

import pytest

from support.factors import is_signed_in
from support.logout_sp import LogoutMessage, outcomes
from support.names import MFA, PERSISTENT
from support.scripted_sp import name_id_policy, requested_context
from support.xmltools import one
from version_1 import samples
from version_1.assertions import assert_token_is_good, asserted
from version_1.files import recorded

SESSIONS = ["password", "password and app", "passkey alone"]


def test_a_hand_off_token_is_still_taken(idp):
    """It comes first, because the token lasts two minutes."""
    assert_token_is_good(idp, recorded("facts")["hand_off"], "password@example.org")


def test_the_metadata_has_the_same_entity_and_key(idp):
    assert b'entityID="https://login.example.org/idp/shibboleth"' in idp.metadata
    assert idp.cert_file.read_text() == recorded("facts")["signing_certificate"]


@pytest.mark.parametrize("facility", ["photon", "neutron", "legacy"])
@pytest.mark.parametrize("session", SESSIONS)
def test_a_session_asserts_the_same_with_no_login_and_no_consent(idp, old, session, facility):
    held, sp = old(session), samples.facility(idp, facility)
    assert asserted(sp.answer(sp.start(held.browser, name_id_policy(PERSISTENT)))) == held["asserted"][facility]


@pytest.mark.parametrize("service", ["archive", "portal"])
@pytest.mark.parametrize("session", SESSIONS)
def test_a_session_hands_off_the_same_user_with_no_login_and_no_consent(idp, old, session, service):
    held = old(session)
    form = held.browser.get(samples.service_url(idp, service)).form(field="Token")
    assert form.fields["UserId"] == held["user_ids"][service]


@pytest.mark.parametrize(
    ("session", "context", "is_met"),
    [
        ("password", "PasswordProtectedTransport", True),
        ("password", MFA, False),
        ("password and app", "PasswordProtectedTransport", True),
        ("password and app", MFA, True),
        ("passkey alone", "PasswordProtectedTransport", False),
        ("passkey alone", MFA, True),
    ],
)
def test_a_session_proves_no_more_and_no_less_than_it_did(idp, old, session, context, is_met):
    sp = samples.facility(idp, "photon")
    page = sp.start(old(session).browser, name_id_policy(PERSISTENT) + requested_context(context))
    assert page.has_answer == is_met
    if is_met:
        assert sp.answer(page).context == context
    else:
        assert page.path == ("/login/enrol" if context == MFA else "/login")


def test_a_new_login_gets_the_same_identifiers_and_is_not_asked_for_the_terms(idp, old):
    sp, before = samples.facility(idp, "neutron"), old("password")["asserted"]["neutron"]
    consent = sp.start(idp.browser(), name_id_policy(PERSISTENT)).log_in(samples.person("password"))
    assert "sample terms" not in consent.text
    now = asserted(sp.answer(consent.accept()))
    assert (now["name_id"], now["attributes"]) == (before["name_id"], before["attributes"])
    assert "sample terms" in sp.start(idp.browser()).log_in(samples.person("novice")).text


def test_remembered_consents_are_listed_and_can_be_withdrawn(idp, old):
    held = old("password")
    page = held.get("/account")
    for name in ("Photon Source", "Neutron Source", "Legacy Source", "Archive", "Portal"):
        assert f"Sample {name} since 2026-01-15" in page.text
    for form in page.forms(action="/consents/withdraw"):
        form.submit()
    assert held.browser.get(samples.service_url(idp, "archive")).asks_consent


def test_an_ended_session_stays_ended(idp, old):
    assert not is_signed_in(idp, old("ended session").browser)


def test_a_known_browser_gets_past_a_strangers_guesses(idp, old):
    known, person = old("known browser").browser, samples.person("known")
    login = idp.browser(address=known.address).get(idp.url("/login"))
    for _ in range(5):
        login.log_in(person, password="a wrong guess")
    assert login.log_in(person).status == 429
    assert known.get(idp.url("/login")).log_in(person).path == "/account"


def test_a_look_is_kept_and_a_link_still_brings_one(idp, old):
    assert "Sample Photon Look" not in idp.get("/login").text
    assert "Sample Photon Look" in old("look").get("/login").text
    assert "Sample Photon Look" in old("look link").follow_link().text


def assert_asked_by_its_name(sp, page, before):
    request = sp.asked(page).root
    assert one(request, "saml:NameID/text()") == before["name_id"]["value"]
    assert one(request, "samlp:SessionIndex/text()") == before["session_index"]


def assert_returns_to_initiator(idp, held, status):
    page = held.get("/logout", follow=False)
    if page.status == 200:
        page = page.form(action="/logout/return").submit(follow=False)
    response = LogoutMessage(page, idp)
    assert (response.root.get("InResponseTo"), response.relay_state) == (samples.REQUEST_ID, samples.RELAY_STATE)
    assert response.url.startswith("https://photon.example.org/slo")
    assert response.status == status


def test_a_logout_reaches_the_facilities_that_were_visited(idp, old):
    held = old("visited")
    page = idp.log_out(held.browser)
    for name, before in held["asserted"].items():
        assert_asked_by_its_name(samples.facility(idp, name), page, before)
    assert not is_signed_in(idp, old("visited").browser)


def test_a_logout_round_goes_on(idp, old):
    held = old("logout round")
    page = held.get("/logout")
    assert outcomes(page) == {"Sample Photon Source": "done", "Sample Neutron Source": "waiting"}
    assert_asked_by_its_name(samples.facility(idp, "neutron"), page, held["asserted"]["neutron"])
    assert_returns_to_initiator(idp, held, ("Success", "PartialLogout"))


def test_a_posted_logout_request_ends_the_session(idp, old):
    assert is_signed_in(idp, old("posted logout request").browser)
    page = old("posted logout request").follow_link()
    assert outcomes(page) == {"Sample Photon Source": "done", "Sample Neutron Source": "waiting"}
    assert not is_signed_in(idp, old("posted logout request").browser)


def test_a_posted_logout_response_completes_its_round(idp, old):
    held = old("posted logout response")
    assert held.follow_link(follow=False).status == 303
    assert_returns_to_initiator(idp, held, ("Success",))
