"""A sign-in that began with version 1 ends where it was meant to, whatever step it had reached."""

import pytest

from support.factors import App, add_app, asks_factor, is_signed_in, recovery_codes
from support.names import MFA
from support.registration import can_sign_in
from support.staff import signed_in
from version_1 import samples
from version_1.assertions import assert_answers_request, assert_hands_off
from version_1.files import recorded

LOGIN = {"username": "sample.password", "password": samples.PASSWORD}


def recovery_code(name, number=0):
    return recorded("facts")["recovery_codes"][name][number]


def passkey_of(idp, name):
    return samples.SamplePasskey(idp, recorded("facts")["ids"][name])


def with_new_password(name):
    person = samples.person(name)
    person.password = samples.NEW_PASSWORD
    return person


def test_a_posted_request_goes_on(idp, old):
    page = old("posted request").follow_link().proceed(samples.person("password"))
    assert_answers_request(idp, page, "sample.password", "PasswordProtectedTransport")


@pytest.mark.parametrize(("name", "status"), [("passive", "NoPassive"), ("impossible", "InvalidNameIDPolicy")])
def test_a_posted_request_gets_the_refusal_that_was_due(idp, old, name, status):
    answer = samples.facility(idp, "photon").answer(old(f"posted {name} request").follow_link())
    assert answer.status[1:] == (status,)
    assert (answer.in_response_to, answer.relay_state) == (samples.REQUEST_ID, samples.RELAY_STATE)


def test_a_forced_request_asks_for_the_password_again(idp, old):
    browser = signed_in(idp, samples.person("password"))
    login = browser.get(idp.url(old("posted forced request")["link"]))
    assert login.asks_password
    assert login.proceed(samples.person("password")).has_answer


def test_a_request_that_names_someone_else_is_refused(idp, old):
    page = old("posted request for someone else").follow_link().proceed(samples.person("password"))
    assert samples.facility(idp, "photon").answer(page).status[1:] == ("UnknownPrincipal",)


def test_a_request_keeps_its_choice_of_attributes(idp, old):
    page = old("SAML login with an index").submit(**LOGIN).accept()
    assert samples.facility(idp, "indexed").answer(page).attributes == {"mail": ["password@example.org"]}


def test_an_open_login_page_leads_to_its_facility(idp, old):
    assert_answers_request(idp, old("SAML login").submit(**LOGIN).accept(), "sample.password")


def test_an_open_consent_page_leads_to_its_facility(idp, old):
    assert_answers_request(idp, old("SAML consent").submit(decision="accept"), "sample.password")


def test_an_open_login_page_leads_to_its_service(idp, old):
    assert_hands_off(idp, old("hand-off login").submit(**LOGIN).accept(), "password@example.org")


def test_an_open_consent_page_leads_to_its_service(idp, old):
    assert_hands_off(idp, old("hand-off consent").submit(decision="accept"), "password@example.org")


def test_a_form_is_still_bound_to_its_browser(old):
    held = old("SAML login")
    held.browser.cookies.clear()
    held.submit(**LOGIN).assert_refused(403)


def test_the_code_of_an_app_leads_to_the_facility(idp, old):
    page = old("factor for SAML").submit(code=App(recorded("facts")["app_key"], idp.clock).code_at(1))
    assert_answers_request(idp, page.accept(), "sample.app", MFA)


def test_a_factor_leads_to_the_service(idp, old):
    page = old("factor for hand-off").submit(code=recovery_code("app", 0))
    assert_hands_off(idp, page.accept(), "app@example.org")


def test_a_factor_leads_to_the_page_that_was_wanted(old):
    assert old("factor for a page").submit(code=recovery_code("app", 1)).path == "/account/groups"


def test_a_spent_recovery_code_stays_spent(old):
    page = old("factor for a page").submit(code=recorded("facts")["spent_recovery_code"])
    assert asks_factor(page)


def test_a_factor_leads_to_the_page_of_factors(old):
    page = old("factor for changes").submit(code=recovery_code("app", 2))
    assert (page.status, page.path) == (200, "/account/factors")


def test_a_factor_leads_to_a_new_password_and_on_to_the_facility(idp, old):
    page = old("factor for a reset").submit(code=recovery_code("reset", 0))
    login = page.form(field="receipt").submit(password=samples.NEW_PASSWORD).follow("Sign in")
    page = login.log_in(with_new_password("reset")).form(field="halfway").submit(code=recovery_code("reset", 1))
    assert_answers_request(idp, page.accept(), "sample.reset")


def test_a_factor_that_was_presented_counts_for_the_new_password(idp, old):
    old("reset after a factor").submit(password=samples.NEW_PASSWORD)
    assert asks_factor(idp.get("/login").log_in(with_new_password("receipt")))


def test_a_factor_leads_to_a_merge(idp, old):
    old("factor for a merge").submit(code=recovery_code("absorbed")).form(field="token").submit()
    assert idp.cli.json("account", "show", "sample.absorbing")["former_ids"] == [recorded("facts")["ids"]["absorbed"]]


@pytest.mark.parametrize("name", ["passkey login", "passkey as second"])
def test_a_passkey_answers_an_open_challenge(idp, old, name):
    assert passkey_of(idp, "passkey").present(old(name)).path == "/account"


def test_an_answered_challenge_stays_answered(idp, old):
    page = passkey_of(idp, "passkey").present(old("answered passkey login"))
    assert "has been used" in page.text
    assert not is_signed_in(idp, page.browser)


def test_a_new_app_leads_back_to_the_facility(idp, old):
    held = old("new app for SAML")
    page = held.submit(code=App(held["key"], idp.clock).next_code()).follow("I have saved them")
    assert_answers_request(idp, page.accept(), "sample.enrolling", MFA, "guarded")


def test_a_new_passkey_leads_back_to_the_page_that_was_wanted(idp, old):
    page = passkey_of(idp, "creating").create(old("new passkey for a page"))
    assert page.follow("I have saved them").path == "/account/groups"
    assert passkey_of(idp, "creating").present(idp.get("/login")).path == "/account"


def test_a_link_allows_a_first_factor(idp, old):
    held = old("first factor link")
    held.follow_link().form(field="token").submit()
    assert len(recovery_codes(add_app(idp, held.browser)[1])) == 10


def test_a_registration_leads_on_to_the_facility(idp, old):
    held = old("registration of the newcomer")
    assert "to continue to Sample Photon Source" in held.get("/register").text
    assert_answers_request(idp, held.follow_link().form(field="token").submit().accept(), "sample.newcomer")
    assert can_sign_in(idp, samples.person("newcomer"))


def test_a_registration_leads_on_to_the_service(idp, old):
    page = old("registration of the depositor").follow_link().form(field="token").submit()
    assert_hands_off(idp, page.accept(), "depositor@example.org")


def test_a_reset_link_leads_on_to_the_facility(idp, old):
    done = old("reset link").follow_link().form(field="password").submit(password=samples.NEW_PASSWORD)
    page = done.follow("Sign in").log_in(with_new_password("forgetful"))
    assert_answers_request(idp, page.accept(), "sample.forgetful")
