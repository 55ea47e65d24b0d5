"""Single logout, message by message, in a browser without JavaScript."""

import hashlib

import pytest

from support import metadata, names
from support.logout_sp import LogoutMessage, LogoutSp, encrypted_id, outcomes, subject_of
from support.xmltools import one


@pytest.fixture(scope="module")
def first(demo, keys):
    return demo.add_facility(LogoutSp(demo, keys))


@pytest.fixture(scope="module")
def posting(demo, keys):
    return demo.add_facility(LogoutSp(demo, keys, binding=names.POST), "--legacy")


@pytest.mark.parametrize("binding", ["Redirect", "POST"])
def test_a_request_ends_the_session_and_is_answered_signed(demo, first, posting, browser, account, binding):
    sp = first if binding == "Redirect" else posting
    answer = sp.sign_in(browser, account)
    copied, state = browser.copy(), "https://sp.example.org/?a=é&b=+ <"
    response = LogoutMessage(sp.log_out(browser, answer, binding=binding, relay_state=state, ID="_out"), demo)
    assert (response.status, response.relay_state) == (("Success",), state)
    assert response.root.get("InResponseTo") == "_out"
    assert response.root.get("Destination") == sp.slo
    assert sp.start(copied).asks_password


def test_other_facilities_get_the_names_that_they_know(demo, first, posting, browser, account):
    answers = {sp: sp.sign_in(browser, account) for sp in (first, posting)}
    page = demo.log_out(browser)
    for sp, binding in ((first, "Redirect"), (posting, "POST")):
        request = sp.asked(page)
        name, known = one(request.root, "saml:NameID"), answers[sp].name_id
        assert (name.text, dict(name.attrib)) == (known.text, dict(known.attrib))
        assert f">{one(request.root, 'samlp:SessionIndex/text()')}<" in subject_of(answers[sp])[1]
        page = sp.respond(browser, request, binding=binding)
    assert outcomes(page) == {first.name: "done", posting.name: "done"}


def test_the_initiator_is_answered_once_the_others_have_confirmed(demo, first, posting, browser, account):
    answer = first.sign_in(browser, account)
    posting.sign_in(browser, account)
    page = first.log_out(browser, answer, relay_state="x" * 4096)
    assert all(len(header) < 4096 for header in browser.set_cookie_headers)
    response = LogoutMessage(posting.respond(browser, posting.asked(page)), demo)
    assert (response.status, response.relay_state) == (("Success",), "x" * 4096)


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [({"status": "Responder"}, "failed"), ({"signer": None}, "silent"), ({"InResponseTo": "_other"}, "silent")],
)
def test_a_partial_logout_is_shown_and_reported(demo, first, posting, sp, browser, account, reply, outcome):
    answer, *_ = (each.sign_in(browser, account) for each in (first, posting, sp))
    page = posting.respond(browser, posting.asked(first.log_out(browser, answer, relay_state="back")), **reply)
    assert outcomes(page) == {first.name: "done", posting.name: outcome, sp.name: "unsupported"}
    for action in ("/logout/return", "/logout/answered"):
        browser.post(demo.url(action), {"answered": ""}).assert_refused(403)
    response = LogoutMessage(page.form(action="/logout/return").submit(follow=False), demo)
    assert (response.status, response.relay_state) == (("Success", "PartialLogout"), "back")


def test_a_bad_request_ends_nothing(first, other_keys, browser, account):
    answer = first.sign_in(browser, account)
    for binding in ("Redirect", "POST"):
        for fault in (
            {"signer": None, "Destination": "https://other.example.org/slo"},
            {"signer": other_keys},
            {"IssueInstant": "2020-01-01T00:00:00Z"},
            {"NotOnOrAfter": "2020-01-01T00:00:00Z"},
            {"Destination": "https://other.example.org/slo"},
            {"issuer": "https://unknown.example.org/sp"},
        ):
            first.log_out(browser, answer, binding=binding, **fault).assert_refused(400)
    assert first.start(browser).has_answer


def test_a_request_about_another_session_ends_nothing(demo, first, posting, browser, account):
    name, index = subject_of(first.sign_in(browser, account))
    other_name, other_index = subject_of(first.sign_in(demo.browser(), account))
    for sp, at, children in (
        (first, browser, other_name + index),
        (first, browser, name + other_index),
        (first, browser, name.replace('SPNameQualifier="', 'SPNameQualifier="x') + index),
        (first, browser, "<saml:NameID>_ééééé</saml:NameID>"),
        (posting, browser, name + index),
        (first, demo.browser(), name + index),
    ):
        assert LogoutMessage(sp.send_logout(at, "Request", children), demo).status == ("Requester", "UnknownPrincipal")
    assert first.start(browser).has_answer


def test_only_a_browser_that_is_logging_out_is_sent_to_a_facility(demo, first, browser, account):
    first.sign_in(browser, account)
    link = demo.url("/logout/facility", key=hashlib.sha1(first.entity_id.encode()).hexdigest())
    assert browser.get(link, follow=False).headers["Location"] == "/logout"


@pytest.mark.parametrize("mode", [None, "gcm", "cbc"])
def test_the_name_may_be_earlier_unqualified_or_encrypted(demo, first, browser, account, mode):
    answer = first.sign_in(browser, account)
    first.sign_in(browser, account)
    name = f"<saml:NameID>{answer.name_id.text}</saml:NameID>"
    name = encrypted_id(demo, name.encode(), mode) if mode else name
    page = first.send_logout(browser, "Request", name + subject_of(answer)[1])
    assert LogoutMessage(page, demo).status == ("Success",)
    assert first.start(browser).asks_password


@pytest.mark.parametrize("signs_in_again", [False, True])
def test_logout_reaches_the_facilities_after_the_session_has_idled_out(
    demo, first, posting, clock, browser, account, signs_in_again
):
    with demo.second_server(clock=clock) as idp:
        answer = first.at(idp).sign_in(browser, account)
        posting.at(idp).sign_in(browser, account)
        clock.advance(minutes=61)
        assert first.at(idp).start(browser).asks_password
        if signs_in_again:
            browser.get(idp.url("/login")).log_in(account)
        assert outcomes(idp.log_out(browser.copy())) == {first.name: "waiting", posting.name: "waiting"}
        assert outcomes(first.at(idp).log_out(browser, answer)) == {first.name: "done", posting.name: "waiting"}


def test_logout_ends_a_copy_of_a_session_that_idled_out_in_this_browser(demo, first, clock, browser, account):
    with demo.second_server(clock=clock) as idp:
        first.at(idp).sign_in(browser, account)
        copied = browser.copy()
        for _ in range(2):
            clock.advance(minutes=40)
            assert not copied.get(idp.url("/account")).asks_password
        browser.get(idp.url("/login")).log_in(account)
        idp.log_out(browser)
        assert copied.get(idp.url("/account")).asks_password


def test_the_next_person_does_not_inherit_the_list(demo, first, posting, browser, account):
    answer = first.sign_in(browser, account)
    posting.sign_in(browser, demo.add_account(), ForceAuthn="true")
    assert LogoutMessage(first.log_out(browser, answer), demo).status == ("Requester", "UnknownPrincipal")
    assert outcomes(demo.log_out(browser)) == {posting.name: "waiting"}


def test_any_server_serves_any_step_and_none_records_the_facilities(demo, first, posting, browser, account):
    answer = first.sign_in(browser, account)
    posting.sign_in(browser, account)
    before = len(demo.log())
    with demo.second_server() as other:
        request = posting.at(other).asked(first.log_out(browser, answer))
        assert LogoutMessage(posting.respond(browser, request), demo).status == ("Success",)
        assert browser.get(other.url("/account")).asks_password
    ended = str(demo.ldap.search("(umbrellaKind=ended-session)")) + demo.log()[before:] + other.log()
    for sp in (first, posting):
        assert sp.entity_id not in ended
        assert hashlib.sha1(sp.entity_id.encode()).hexdigest() not in ended
    assert demo.account_id(account) not in ended


def test_the_list_drops_its_oldest_facilities_to_stay_in_one_cookie(demo, browser, account):
    many = [LogoutSp(demo, None) for _ in range(55)]
    demo.cli.run("facility", "add", demo.metadata_file(metadata.group(*(sp.metadata for sp in many))))
    for sp in many:
        assert sp.start(browser).proceed(account).has_answer
    assert all(len(header) < 4096 for header in browser.set_cookie_headers)
    listed = list(outcomes(demo.log_out(browser)))
    assert 48 <= len(listed) < len(many)
    assert listed == [sp.name for sp in reversed(many)][: len(listed)]
