"""The REFEDS MFA profile: who gets it, and that a password alone never does."""

from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from support.cluster import run_cluster
from support.factors import Passkey, add_app, asks_factor, enrol, give_code, is_signed_in
from support.hand_off import Service
from support.mail import demo_mailbox
from support.names import MFA
from support.scripted_sp import requested_context
from support.shibboleth import shibboleth_sp
from support.staff import signed_in

PROTECTED = "PasswordProtectedTransport"
ASK = requested_context(MFA)
NO_CONTEXT, NO_PASSIVE = ("Responder", "NoAuthnContext"), ("Responder", "NoPassive")


@pytest.fixture(scope="module")
def shibboleth(demo):
    with shibboleth_sp(demo) as sp:
        yield demo.add_facility(sp)


def ask_for_mfa(shibboleth, browser):
    query = urlencode({"authnContextClassRef": MFA, "target": shibboleth.protected_url})
    return browser.get(shibboleth.handler(f"Login?{query}"))


def context_at(shibboleth, browser):
    return browser.get(shibboleth.handler("Session")).response.json().get("authncontext_class")


def offers_enrolment(page):
    return page.path == "/login/enrol" and not page.has_answer


def test_shibboleth_gets_mfa_after_a_step_up_with_enrolment(demo, shibboleth, browser, account):
    browser.get(shibboleth.protected_url).proceed(account).deliver()
    assert context_at(shibboleth, browser).endswith(PROTECTED)
    page = ask_for_mfa(shibboleth, browser)
    assert offers_enrolment(page)
    page.form(action="/link").submit()
    browser.get(demo_mailbox(demo).wait_for(account.mail, "second factor").link()).form(field="token").submit()
    assert offers_enrolment(browser.get(page.url))
    app, codes = add_app(demo, browser)
    assert codes.follow("I have saved them").deliver().text == "Protected page"
    assert context_at(shibboleth, browser) == MFA

    page = ask_for_mfa(shibboleth, demo.browser()).log_in(account)
    assert asks_factor(page)
    assert ask_for_mfa(shibboleth, page.browser).asks_password
    give_code(page, app.next_code()).accept().deliver()
    assert context_at(shibboleth, page.browser) == MFA


def test_shibboleth_is_told_when_the_person_will_not_enrol(shibboleth, browser, account):
    page = ask_for_mfa(shibboleth, browser).log_in(account).form(action="/login/enrol").submit()
    assert "NoAuthnContext" in page.deliver().text
    assert context_at(shibboleth, browser) is None


def test_a_reset_link_does_not_bypass_the_factor(demo, shibboleth, browser):
    person, new = enrol(demo), "tungsten otter walks north"
    form = browser.get(demo.url("/recover")).form()
    form.submit(username=person.account.username)
    link = demo_mailbox(demo).wait_for(person.account.mail, number=2).link()
    page = browser.get(link)
    assert (asks_factor(page), page.asks_password) == (True, False)
    direct = {"csrf": form.fields["csrf"], "token": link.partition("token=")[2], "password": new}
    assert asks_factor(browser.post(demo.url("/recover/reset"), direct))
    assert is_signed_in(demo, person.browser)

    reset = give_code(page, person.factor.next_code()).form(field="password")
    assert reset.submit(password="short").status == 400
    assert "is set" in reset.submit(password=new).text
    person.account.password = new
    assert asks_factor(ask_for_mfa(shibboleth, browser).log_in(person.account))
    person.log_in(ask_for_mfa(shibboleth, browser)).accept().deliver()
    assert context_at(shibboleth, browser) == MFA


def test_skipping_to_the_consent_form_gets_no_assertion(demo, sp, browser, account):
    shown = sp.start(browser).log_in(account).form(field="decision")
    flow = sp.start(browser, ASK).form(field="flow").fields["flow"]
    assert offers_enrolment(shown.submit(decision="accept", flow=flow))
    assert offers_enrolment(browser.get(demo.url("/consent", flow=flow)))


def test_a_facility_s_setting_requires_it_whatever_the_request(demo, new_sp, account):
    sp = new_sp("--require-mfa", "on")
    browser = signed_in(demo, account)
    assert offers_enrolment(browser.get(demo.unsolicited_url(sp.entity_id)))
    page = sp.start(browser, requested_context(PROTECTED))
    assert sp.answer(page.form(action="/login/enrol").submit()).status == NO_CONTEXT
    person = enrol(demo, account)
    assert sp.sign_in(person.browser, account).context == MFA
    person.browser.get(demo.url("/account/factors")).form(action="/remove").submit()
    assert offers_enrolment(sp.start(person.browser))


def test_a_token_hand_off_is_no_way_round_the_factor(demo, shibboleth, browser, account):
    lenient, strict = Service(demo), Service(demo, "--require-mfa", "on")
    lenient.pair(browser, account)
    assert offers_enrolment(ask_for_mfa(shibboleth, browser))
    page = strict.start(browser)
    assert offers_enrolment(page)
    declined = page.form(action="/login/enrol").submit()
    assert ("Nothing was shared" in declined.text, declined.forms()) == (True, [])

    person = enrol(demo, account)
    for service in (lenient, strict):
        assert asks_factor(service.start(browser).log_in(account))
    assert ask_for_mfa(shibboleth, browser).asks_password
    assert strict.verify(person.log_in(strict.start(browser)).accept().form(field="Token").fields) == 200


def test_saving_the_administrator_s_forms_keeps_the_requirement(demo, new_sp):
    admin = signed_in(demo, demo.sample_account("admin"))
    service, sp = Service(demo, "--require-mfa", "on"), new_sp("--require-mfa", "on")
    key = demo.cli.json("facility", "show", sp.entity_id)["key"]
    for path, command in (
        (f"services/{service.name}", ("service", "show", service.name)),
        (f"facilities/{key}", ("facility", "show", sp.entity_id)),
    ):
        for changes, expected in (({}, True), ({"require_mfa": None}, False)):
            admin.get(demo.url(f"/admin/{path}")).form(field="require_mfa").submit(**changes)
            assert demo.cli.json(*command)["require_mfa"] is expected


def test_each_comparison_gets_a_true_class_or_the_right_status(demo, sp, account):
    key = Passkey(demo)
    with_both = enrol(demo, passkey=key).browser
    browsers = [signed_in(demo, account), with_both, key.present(demo.get("/login")).browser]
    for browser in browsers:
        sp.start(browser).accept()
    # By password, by password and factor, and by a passkey alone.
    for children, expected in [
        ("", [PROTECTED, MFA, MFA]),
        (ASK, [NO_PASSIVE, MFA, MFA]),
        (requested_context(MFA, PROTECTED), [PROTECTED, MFA, MFA]),
        (requested_context(PROTECTED), [PROTECTED, PROTECTED, NO_PASSIVE]),
        (requested_context(PROTECTED, comparison="better"), [NO_CONTEXT, MFA, MFA]),
        (requested_context(MFA, comparison="better"), [NO_CONTEXT] * 3),
        (requested_context(MFA + "/phr"), [NO_CONTEXT] * 3),
    ]:
        answers = [sp.answer(sp.start(browser, children, IsPassive="true")) for browser in browsers]
        assert [it.context if it.status == ("Success",) else it.status for it in answers] == expected, children
    page = sp.start(browsers[2], requested_context(PROTECTED))
    assert (page.asks_password, page.html.xpath("//*[@id='passkey']")) == (True, [])


def test_force_authn_repeats_every_factor(demo, sp, clock):
    with demo.second_server(clock=clock) as idp:
        person, sp = enrol(idp), sp.at(idp)
        before = sp.sign_in(person.browser, person.account, ASK)
        clock.advance(minutes=2)
        login = sp.start(person.browser, ASK, ForceAuthn="true")
        page = login.log_in(person.account)
        assert asks_factor(page)
        assert person.browser.get(login.url).asks_password
        answer = sp.answer(give_code(page, person.factor.next_code()))
        assert answer.context == MFA
        assert (answer.authenticated_at - before.authenticated_at).total_seconds() >= 120


def test_another_node_asks_for_the_factor_and_a_code_works_once_among_them():
    with run_cluster(size=2) as cluster, shibboleth_sp(cluster.nodes[0]) as shibboleth:
        first, second = cluster.nodes
        cluster.add_facility(shibboleth)
        account = first.add_account()
        assert offers_enrolment(ask_for_mfa(shibboleth, second.browser(signed_in(first, account))))
        person = enrol(first, account)
        pages = [ask_for_mfa(shibboleth, node.browser()).log_in(account) for node in (second, first) * 2]
        assert all(map(asks_factor, pages))
        code = person.factor.next_code()
        with ThreadPoolExecutor() as pool:
            results = list(pool.map(lambda page: give_code(page, code), pages))
        assert sorted("has been used" in page.alert for page in results) == [False, True, True, True]

        # The password at one node, and the factor at the other.
        form = ask_for_mfa(shibboleth, first.browser()).log_in(account).form()
        form.browser = second.browser(form.browser)
        form.submit(code=person.recovery_codes[0]).accept().deliver()
        assert context_at(shibboleth, form.browser) == MFA
