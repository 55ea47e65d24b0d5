"""Guessing passwords is slowed down, without letting a stranger lock anyone out."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.browser import Browser, new_address
from support.idp import Account
from support.system import unique


def guess(idp, name, **browser):
    return idp.browser(**browser).get(idp.url("/login")).log_in(Account(name, "not the password"))


def try_right_password(idp, account, browser):
    return browser.get(idp.url("/login")).log_in(account)


@pytest.mark.parametrize("exists", [True, False])
def test_five_failures_for_a_name_stop_that_address(demo, account, exists):
    address, name = new_address(), account.username if exists else unique("nobody")
    spellings = [name, name.upper(), name.title(), f" {name}", name]
    assert [guess(demo, spelling, address=address).status for spelling in spellings] == [200] * 5
    page = try_right_password(demo, Account(name, account.password), Browser(address=address))
    assert page.status == 429
    assert int(page.headers["Retry-After"]) > 0
    assert try_right_password(demo, account, Browser()).path == "/account"


def test_a_browser_that_signed_in_before_is_not_locked_out(demo, browser, account):
    try_right_password(demo, account, browser)
    demo.log_out(browser)
    assert [guess(demo, account.username, address=browser.address).status for _ in range(6)][-1] == 429
    assert try_right_password(demo, account, browser).path == "/account"


def test_thirty_failures_stop_an_address_whatever_the_name(demo, account):
    address = new_address()
    statuses = [guess(demo, unique("nobody"), address=address).status for _ in range(36)]
    assert statuses[:30] == [200] * 30
    # The allowance refills slowly, so a slow run may have earned a few more.
    assert 429 in statuses[30:]
    assert try_right_password(demo, account, Browser()).path == "/account"


def test_guesses_sent_together_are_all_counted(demo, account):
    address = new_address()
    with ThreadPoolExecutor(12) as pool:
        statuses = list(pool.map(lambda _: guess(demo, account.username, address=address).status, range(12)))
    assert set(statuses) == {200, 429}
    assert statuses.count(200) <= 5


def test_x_forwarded_for_from_a_stranger_is_ignored(demo, account):
    address = new_address()
    pages = [
        guess(demo, account.username, address=address, headers={"X-Forwarded-For": new_address()}) for _ in range(6)
    ]
    assert pages[-1].status == 429


def test_the_wait_ends_when_retry_after_says(demo, clock, account):
    with demo.second_server(clock=clock) as idp:
        address = new_address()
        page = [guess(idp, account.username, address=address) for _ in range(6)][-1]
        clock.advance(seconds=int(page.headers["Retry-After"]) + 1)
        assert try_right_password(idp, account, Browser(address=address)).path == "/account"
