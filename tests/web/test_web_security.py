"""Headers, cookies and forms keep other sites and other browsers out."""

import re
from urllib.parse import urljoin

import pytest


@pytest.fixture(scope="module")
def pages(demo, sp, shared_account):
    browser = demo.browser()
    login = sp.start(browser)
    consent = login.log_in(shared_account)
    others = {
        path: browser.get(demo.url(path)) for path in ("/", "/privacy", "/terms", "/help", "/logout", "/nonesuch")
    }
    return others | {
        "login": login,
        "consent": consent,
        "answer": consent.accept(),
        "account": browser.get(demo.url("/account")),
        "refusal": browser.get(demo.sso_url("Redirect")),
    }


def policy(page):
    directives = (part.split() for part in page.headers["Content-Security-Policy"].split(";") if part.strip())
    return {name: sources for name, *sources in directives}


def test_every_page_has_a_strict_policy_and_refuses_framing(pages):
    for page in pages.values():
        directives = policy(page)
        assert directives["default-src"] == ["'none'"], page
        assert directives["frame-ancestors"] == ["'none'"], page
        assert "base-uri" in directives, page
        assert not re.search(r"unsafe-|\*", page.headers["Content-Security-Policy"]), page
        assert page.headers["X-Content-Type-Options"] == "nosniff", page
        assert page.headers["Referrer-Policy"] == "same-origin", page


def test_the_page_that_posts_the_answer_has_no_form_action(pages):
    assert "form-action" not in policy(pages["answer"])


def test_personal_pages_are_not_cached(pages):
    for name in ("login", "consent", "answer", "account"):
        assert "no-store" in pages[name].headers["Cache-Control"], name


def test_nothing_loads_from_another_origin(demo, pages):
    for page in pages.values():
        for source in page.html.xpath("//@src | //link/@href"):
            assert urljoin(page.url, source).startswith((demo.base_url + "/", "data:")), page


def test_public_pages_answer_and_an_unknown_path_is_a_page_too(pages):
    assert [pages[path].status for path in ("/", "/privacy", "/terms", "/help")] == [200] * 4
    pages["/nonesuch"].assert_refused(404)


def test_cookies_are_http_only_and_same_site(pages):
    headers = pages["answer"].browser.set_cookie_headers
    assert headers
    for header in headers:
        assert "; httponly" in header.lower()
        assert re.search("; samesite=(lax|strict)", header.lower())


def test_the_account_page_needs_a_login(demo, browser):
    assert browser.get(demo.url("/account")).asks_password


def open_form(name, demo, sp, browser, account):
    """One of the forms that change something, filled in."""
    page = sp.start(browser)
    if name == "login":
        return page.form(field="password"), {"username": account.username, "password": account.password}
    page = page.log_in(account)
    if name == "consent":
        return page.form(field="decision"), {"decision": "accept"}
    page.accept()
    return browser.get(demo.url("/logout" if name == "logout" else "/account")).form(action=name), {}


@pytest.mark.parametrize("name", ["login", "consent", "withdraw", "logout"])
def test_a_form_needs_this_browser_s_csrf_token(demo, sp, browser, account, name):
    form, typed = open_form(name, demo, sp, browser, account)
    foreign = sp.start(demo.browser()).form(field="csrf").fields["csrf"]
    for token in (None, "", foreign):
        form.submit(csrf=token, **typed).assert_refused(403)
    demo.browser().post(form.action, form.fields | typed).assert_refused(403)
    assert form.submit(**typed).status == 200


def test_a_sign_in_cannot_be_finished_in_another_browser(demo, sp, browser, account, shared_account):
    consent = sp.start(browser).log_in(account)
    other = demo.browser()
    sp.sign_in(other, shared_account)
    for url in (consent.url, consent.url.replace("/consent", "/login")):
        page = other.get(url)
        assert not page.has_answer
        assert not page.asks_consent


def test_consent_cannot_be_given_without_a_login(sp, browser):
    login = sp.start(browser)
    form = login.form(field="password")
    form.action = login.url.replace("/login", "/consent")
    assert not form.submit(decision="accept").has_answer


@pytest.mark.parametrize("path", ["/login", "/consent"])
@pytest.mark.parametrize("flow", ["x", "A" * 200, "é\0"])
def test_a_damaged_link_gets_a_page(demo, browser, path, flow):
    page = browser.get(demo.url(path, flow=flow))
    assert (page.status, page.asks_password) == {"/login": (200, True), "/consent": (400, False)}[path]
    assert page.text_at("//h1")
    assert not page.has_answer
