"""One password serves many facilities, until the session ends."""

import pytest

from support.system import unique


@pytest.fixture
def timed(demo, sp, clock):
    """The shared facility, at a server whose clock the test moves."""
    with demo.second_server({"session": {"idle": "1h", "lifetime": "3h"}}, clock=clock) as idp:
        yield sp.at(idp)


def test_a_second_facility_needs_no_password(sp, pass_sp, browser, account):
    sp.sign_in(browser, account)
    assert pass_sp.answer(pass_sp.start(browser).accept()).attributes["mail"] == [account.mail]


def test_an_idle_session_ends(timed, clock, browser, account):
    timed.sign_in(browser, account)
    clock.advance(minutes=61)
    assert timed.start(browser).asks_password


def test_use_keeps_a_session_alive_but_not_past_its_lifetime(timed, clock, browser, account):
    first = timed.sign_in(browser, account)
    for _ in range(3):
        clock.advance(minutes=55)
        assert timed.answer(timed.start(browser)).authenticated_at == first.authenticated_at
    clock.advance(minutes=16)
    assert timed.start(browser).asks_password


def test_a_forced_sign_in_reports_the_new_time(timed, clock, browser, account):
    first = timed.sign_in(browser, account)
    clock.advance(minutes=10)
    again = timed.sign_in(browser, account, ForceAuthn="true")
    assert (again.authenticated_at - first.authenticated_at).total_seconds() >= 600


def test_a_login_page_left_open_for_days_gives_no_assertion(timed, clock, browser, account):
    page = timed.start(browser)
    clock.advance(days=3)
    page = page.log_in(account)
    assert (page.status, page.path) == (200, "/account")
    assert not page.asks_consent
    assert not page.has_answer


def test_logout_ends_this_session_even_for_a_copied_cookie(demo, sp, browser, account):
    elsewhere = demo.browser()
    for each in (browser, elsewhere):
        sp.sign_in(each, account)
    copied = browser.copy()
    browser.get(demo.url("/logout"))
    assert sp.start(copied).has_answer, "looking at the logout page changes nothing"

    assert demo.log_out(browser).status == 200
    assert sp.start(browser).asks_password
    assert sp.start(copied).asks_password
    assert copied.get(demo.url("/account")).asks_password
    assert sp.start(elsewhere).has_answer


def test_a_consent_page_left_open_is_useless_after_logout(demo, sp, browser, account):
    consent = sp.start(browser).log_in(account)
    demo.log_out(browser)
    assert not consent.accept().has_answer


def test_a_changed_password_ends_the_session(demo, sp, browser, account):
    sp.sign_in(browser, account)
    demo.ldap.run("ldappasswd", "-s", unique("a new password "), demo.account_dn(account))
    assert sp.start(browser).asks_password


def test_a_deleted_account_ends_the_session(demo, sp, browser, account):
    sp.sign_in(browser, account)
    demo.ldap.run("ldapdelete", "-r", demo.account_dn(account))
    assert sp.start(browser).asks_password


def test_damaged_cookies_are_no_session(sp, browser, shared_account):
    sp.sign_in(browser, shared_account)
    for cookie in browser.cookies:
        cookie.value = cookie.value[:-8] + "AAAAAAAA"
    assert sp.start(browser).asks_password


def test_two_sign_ins_in_one_browser_do_not_collide(sp, pass_sp, browser, account):
    first, second = sp.start(browser, relay_state="first"), pass_sp.start(browser, relay_state="second")
    second, first = second.log_in(account), first.log_in(account)
    assert pass_sp.answer(second.accept()).relay_state == "second"
    assert sp.answer(first.accept()).relay_state == "first"


def test_any_server_serves_any_step(demo, sp, browser, account):
    with demo.second_server({"base_url": demo.base_url}) as other:
        form = sp.start(browser).form(field="password")
        form.action = form.action.replace(demo.base_url, other.direct_url)
        form.submit(username=account.username, password=account.password, follow=False)
    assert sp.answer(sp.start(browser).accept()).status == ("Success",)
