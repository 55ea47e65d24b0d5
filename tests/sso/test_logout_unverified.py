"""Ways to ask for a logout that are not a well-formed, signed request, and what a refused facility is told."""

import pytest

from support import axe, names
from support.logout_sp import LogoutMessage, LogoutSp, encrypted_id, outcomes, subject_of
from support.simplesamlphp import simplesamlphp_sp
from support.xmltools import find, one

BINDINGS = pytest.mark.parametrize("binding", ["Redirect", "POST"])
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


@pytest.fixture(scope="module")
def first(demo, keys):
    return demo.add_facility(LogoutSp(demo, keys))


@pytest.fixture(scope="module")
def second(demo, keys):
    return demo.add_facility(LogoutSp(demo, keys))


def confirm(page, **changes):
    """Presses the button, and follows redirects for as long as they stay at the IdP."""
    page = page.form(action="/logout").submit(follow=False, **changes)
    return page.browser.get(page.url, follow=False) if page.headers.get("Location") == "/logout" else page


@pytest.mark.parametrize(
    "path",
    [
        "/idp/profile/Logout",
        "/idp/profile/Logout?return=https://elsewhere.example.org/&SAMLRequest=x",
        "/idp/logout.jsp",
        "/idp/profile/SAML2/Redirect/SLO",
    ],
)
def test_a_link_to_shibboleth_s_logout_asks_and_then_signs_out_everywhere(demo, first, browser, account, path):
    first.sign_in(browser, account)
    page = browser.get(demo.url("") + path)
    assert page.status == 200
    assert account.username in page.text
    assert "elsewhere" not in page.source
    assert first.start(browser.copy()).has_answer
    assert outcomes(confirm(page)) == {first.name: "waiting"}
    assert first.start(browser).asks_password
    assert "You are signed out" in demo.get(path).text


@pytest.mark.parametrize("path", ["/idp/profile/Logout", "/idp/profile/SAML2/POST-SimpleSign/SLO"])
def test_a_post_to_shibboleth_s_logout_only_asks(demo, first, browser, account, path):
    first.sign_in(browser, account)
    assert browser.post(demo.url(path), {"SAMLRequest": "x"}).forms(action="/logout")
    assert first.start(browser).has_answer


@BINDINGS
@pytest.mark.parametrize(
    "empty",
    [
        "<samlp:SessionIndex/>",
        "<samlp:SessionIndex>\n </samlp:SessionIndex>" * 2,
        f'<samlp:SessionIndex {XSI} xsi:nil="true"/>',
    ],
)
def test_an_empty_session_index_is_none(demo, first, browser, account, binding, empty):
    name, _ = subject_of(first.sign_in(browser, account))
    wrong = name + empty + "<samlp:SessionIndex>_other</samlp:SessionIndex>"
    assert LogoutMessage(first.send_logout(browser, "Request", wrong, binding=binding), demo).status[0] == "Requester"
    response = LogoutMessage(first.send_logout(browser, "Request", name + empty, binding=binding), demo)
    assert response.status == ("Success",)
    assert not find(response.root, ".//samlp:StatusMessage")
    assert first.start(browser).asks_password


@BINDINGS
def test_an_unsigned_request_ends_nothing_until_the_person_confirms(demo, first, browser, account, binding):
    answer = first.sign_in(browser, account)
    logged = len(demo.log())
    page = first.log_out(browser, answer, binding=binding, signer=None, relay_state="back", ID="_out", Destination=None)
    assert first.start(browser.copy()).has_answer
    confirm(page, csrf="forged").assert_refused(403)
    response = LogoutMessage(confirm(page), demo)
    assert (response.status, response.relay_state, response.root.get("InResponseTo")) == (("Success",), "back", "_out")
    assert first.start(browser).asks_password
    log = demo.log()[logged:]
    assert any(first.entity_id in line and "sign its logout" in line for line in log.splitlines())
    assert account.username not in log
    assert demo.account_id(account) not in log


@BINDINGS
def test_an_unsigned_request_without_an_index_spares_no_facility(demo, first, browser, account, binding):
    name, _ = subject_of(first.sign_in(browser, account))
    page = confirm(first.send_logout(browser, "Request", name + "<samlp:SessionIndex/>", binding=binding, signer=None))
    assert outcomes(page) == {first.name: "waiting"}
    assert LogoutMessage(first.respond(browser, first.asked(page)), demo).status == ("Success",)


@pytest.mark.parametrize("kind", ["another's", "encrypted", "damaged on the way"])
def test_an_unsigned_request_that_names_nobody_here_goes_unanswered(demo, first, browser, account, kind):
    name, index = subject_of(first.sign_in(browser, account))
    name = {
        "another's": "<saml:NameID>_other</saml:NameID>",
        "encrypted": encrypted_id(demo, name.encode(), "cbc"),
    }.get(kind, name)
    page = first.send_logout(browser, "Request", name + index, signer=None)
    page = confirm(page, **({"unsigned": "x"} if kind == "damaged on the way" else {}))
    assert outcomes(page) == {first.name: "waiting"}
    assert not page.forms(action="/logout/return")


def test_an_unsigned_request_gets_no_signature_from_a_browser_without_a_session(demo, first, browser, account):
    page = first.log_out(demo.browser(), first.sign_in(browser, account), signer=None)
    assert page.status == 200
    assert "You are signed out" in page.text


@BINDINGS
def test_a_refused_request_is_no_dead_end(demo, first, other_keys, browser, account, binding):
    name, index = subject_of(first.sign_in(browser, account))
    for children, fault, status in (
        (name, {"signer": other_keys}, 400),
        (name, {"signer": None, "IssueInstant": "2020-01-01T00:00:00Z"}, 400),
        (name, {"signer": None, "issuer": "https://unknown.example.org/sp"}, 400),
        ("", {"signer": None}, 400),
        (name + index * 50, {"signer": None}, 413),
    ):
        page = first.send_logout(browser, "Request", children, binding=binding, **fault)
        page.assert_refused(status)
        offer = browser.get(demo.url(one(page.html, "//a[.='Sign out here']/@href")))
        assert account.username in offer.text
    confirm(offer)
    assert first.start(browser).asks_password


@pytest.mark.parametrize("fix", ["as the assertion gave them", "NameQualifier", "must sign its LogoutResponse"])
def test_a_refusal_gives_the_fix_to_the_facility_and_the_log_but_not_the_person(
    demo, first, second, browser, account, fix
):
    name, index = subject_of(first.sign_in(browser, account))
    second.sign_in(browser, account)
    logged = len(demo.log())
    if fix == "NameQualifier":
        page = first.send_logout(browser, "Request", name.replace(names.TRANSIENT, "urn:other") + index)
    elif fix == "as the assertion gave them":
        page = first.send_logout(browser, "Request", name + "<samlp:SessionIndex>_other</samlp:SessionIndex>")
    else:
        page = first.send_logout(browser, "Request", name + index).form(action="/logout/return").submit(follow=False)
    message = one(LogoutMessage(page, demo).root, "samlp:Status/samlp:StatusMessage/text()")
    assert fix in message
    assert len(message) <= 256
    log = demo.log()[logged:]
    assert any(first.entity_id in line and message in line for line in log.splitlines())
    for secret in (account.username, demo.account_id(account), second.host, second.name):
        assert secret not in log + message


def test_simplesamlphp_signs_out_with_its_default_of_no_signature(demo, chromium, account):
    with simplesamlphp_sp(demo) as sp:
        demo.add_facility(sp)
        chromium.open(sp.protected_url)
        chromium.log_in(account)
        chromium.decide()
        chromium.wait_for_text(account.username, at=sp.base_url)
        done = sp.base_url + "/logout.php"
        chromium.open(f"{sp.base_url}/module.php/core/as_logout.php?AuthId=default-sp&ReturnTo={done}")
        chromium.wait_for_text(account.username, at=demo.base_url)
        chromium.element("main button").click()
        chromium.wait_for_text("", at=done)
        assert chromium.policy_violations() == []
        chromium.open(sp.protected_url)
        chromium.element("[name=password]")
    chromium.open(demo.url("/idp/profile/SAML2/Redirect/SLO", SAMLRequest="damaged"))
    assert axe.violations(chromium) == []
    chromium.follow("Sign out here")
    chromium.wait_for_text("You are signed out")
