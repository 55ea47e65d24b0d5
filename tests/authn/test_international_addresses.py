"""An address with an international domain is one address, in Unicode or as `xn--`."""

import dataclasses

import pytest

from support.hashes import imported
from support.idp import Account
from support.mail import demo_mailbox
from support.registration import can_sign_in, newcomer, register
from support.staff import old_hash
from support.system import unique

PASSWORD = "tungsten otter walks north"
UNICODE = "münchen.example"
ASCII = UNICODE.encode("idna").decode()
STORED = {
    "address": lambda user: f"{user}@{UNICODE}",
    "hash of Unicode": lambda user: old_hash(f"{user}@{UNICODE}"),
    "hash of ASCII": lambda user: old_hash(f"{user}@{ASCII}"),
}


@pytest.fixture(params=STORED)
def user(demo, request):
    """The local part of an account's address."""
    name = unique("idn")
    imported(demo, PASSWORD, mail=STORED[request.param](name))
    return name


@pytest.mark.parametrize("domain", [UNICODE, ASCII, "MU\u0308NCHEN.example"])
def test_either_spelling_signs_in(demo, user, domain):
    assert not can_sign_in(demo, Account(f"{user}@munchen.example", PASSWORD))
    assert can_sign_in(demo, Account(f"{user}@{domain}", PASSWORD))
    assert demo.cli.json("account", "show", f"{user}@{UNICODE}")["mail"] == f"{user}@{ASCII}"


@pytest.mark.parametrize("domain", [UNICODE, ASCII])
def test_either_spelling_recovers_and_is_taken(demo, browser, user, domain):
    mailbox = demo_mailbox(demo)
    browser.get(demo.url("/recover")).form().submit(username=f"{user}@{domain}")
    assert mailbox.wait_for(f"{user}@{ASCII}", "Recover").link()
    register(demo, browser, newcomer(mail=f"{user}@{domain}"))
    assert "Confirm" not in mailbox.wait_for(f"{user}@{ASCII}", number=2).subject


def test_another_spelling_gets_no_more_guesses(demo, browser):
    user = unique("idn")
    account, _ = imported(demo, PASSWORD, PASSWORD, mail=f"{user}@{UNICODE}")
    page = browser.get(demo.url("/login"))
    for _ in range(5):
        assert page.log_in(Account(f"{user}@{ASCII}", "not the password")).status == 200
    for domain in (UNICODE, "mün\u00adchen\u3002example"):
        assert page.log_in(dataclasses.replace(account, username=f"{user}@{domain}")).status == 429
