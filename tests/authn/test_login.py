"""The login page, and the accounts behind it."""

import base64
import hashlib
import statistics
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.idp import Account
from support.system import unique


def test_the_page_names_the_facility_as_text(new_sp, browser):
    name = 'Texas A&M <b>"Lumière"</b>'
    page = new_sp(name=name).start(browser)
    assert (page.status, page.path) == (200, "/login")
    assert name in page.text


def test_a_facility_without_a_name_is_named_by_its_host(new_sp, browser):
    sp = new_sp(name=None, privacy_url=None)
    assert sp.host in sp.start(browser).text


@pytest.mark.parametrize(
    "typed",
    [lambda a: a.username.upper(), lambda a: a.mail, lambda a: a.mail.upper(), lambda a: f" {a.username} "],
    ids=["upper-case name", "mail", "upper-case mail", "padded"],
)
def test_people_log_in_by_username_or_mail_in_any_case(sp, browser, shared_account, typed):
    page = sp.start(browser).log_in(shared_account, username=typed(shared_account))
    assert sp.answer(page.accept()).attributes["uid"] == [shared_account.username]


def test_a_password_may_hold_any_characters(demo, sp, browser):
    account = demo.add_account(password="Größe & <Ω> +%41 \\*) lattice 李")
    assert sp.start(browser).log_in(account).asks_consent


def test_a_wrong_password_keeps_the_name_and_allows_another_try(sp, browser, account):
    page = sp.start(browser).log_in(account, password="not the password")
    assert page.status == 200
    assert page.alert
    assert page.form(field="password").fields["username"] == account.username
    assert "not the password" not in page.source
    assert page.log_in(account).asks_consent


@pytest.mark.parametrize("password", ["", "*", "\0", "x" * 1025], ids=["empty", "star", "NUL", "over the limit"])
def test_no_special_password_lets_anyone_in(sp, browser, account, password):
    page = sp.start(browser).log_in(account, password=password)
    assert (page.status, page.asks_password) == (200, True)
    assert not page.asks_consent
    assert sp.start(browser).asks_password


@pytest.mark.parametrize("pattern", ["*", "{start}*", "{name})(uid=*", "{name}\0", "{name}\\", '"><i>{name}', ""])
def test_a_username_is_only_text(sp, browser, shared_account, pattern):
    name = pattern.format(name=shared_account.username, start=shared_account.username[:-1])
    page = sp.start(browser).log_in(shared_account, username=name)
    assert page.asks_password
    assert page.alert
    assert not page.html.xpath("//i")


def test_wording_does_not_reveal_which_accounts_exist(demo, sp, account):
    disabled = demo.add_account()
    demo.cli.run("account", "disable", disabled.username)
    names = [account.username, account.mail, disabled.username, unique("nobody")]
    pages = [sp.start(demo.browser()).log_in(Account(name, "not the password")) for name in names]
    assert len({(page.status, page.text) for page in pages}) == 1


def test_timing_does_not_reveal_which_accounts_exist(demo, sp):
    def seconds(name):
        page = sp.start(demo.browser())
        began = time.perf_counter()
        assert page.log_in(Account(name, "not the password")).status == 200
        return time.perf_counter() - began

    names = [demo.add_account().username for _ in range(3)] * 3
    # Pairs are measured back to back, so that load on the machine affects both alike.
    ratio = statistics.median(seconds(unique("nobody")) / seconds(name) for name in names)
    assert 0.5 < ratio < 2


def test_a_bookmarked_login_page_leads_to_the_account(demo, browser, account):
    page = browser.get(demo.url("/login")).log_in(account)
    assert page.path == "/account"
    assert account.username in page.text


def test_a_double_click_on_either_form_still_signs_in(sp, browser, account):
    login = sp.start(browser)
    login.log_in(account)
    consent = login.log_in(account)
    consent.accept()
    assert sp.answer(consent.accept()).status == ("Success",)


def test_many_people_sign_in_at_once_each_as_themselves(demo, sp):
    accounts = [demo.add_account() for _ in range(4)] * 3
    with ThreadPoolExecutor(len(accounts)) as pool:
        pages = list(pool.map(lambda account: sp.start(demo.browser()).proceed(account), accounts))
    assert [sp.answer(page).attributes["uid"] for page in pages] == [[account.username] for account in accounts]


def test_two_entries_for_one_name_let_nobody_in(demo, sp, browser, account):
    twin = str(uuid.uuid4())
    dn = f"EAAHash={twin},ou=people,{demo.ldap.base_dn}"
    hashed = demo.ldap.read(demo.account_dn(account))["userPassword"]
    demo.ldap.add(dn, objectClass="umbrellaAccount", EAAHash=twin, uid=account.username, userPassword=hashed)
    page = sp.start(browser).log_in(account)
    assert not page.asks_consent
    assert not page.has_answer
    demo.ldap.delete(dn)
    assert sp.start(browser).log_in(account).asks_consent


def test_an_older_password_hash_works_and_is_replaced(demo, sp, browser, account):
    dn, salt = demo.account_dn(account), b"salt"
    digest = hashlib.sha1(account.password.encode() + salt).digest()
    demo.ldap.replace(dn, userPassword="{SSHA}" + base64.b64encode(digest + salt).decode())
    for wrong in ("", "not the password"):
        assert sp.start(browser).log_in(account, password=wrong).asks_password
    assert sp.sign_in(browser, account).attributes["uid"] == [account.username]
    assert demo.ldap.read(dn)["userPassword"][0].startswith("{ARGON2}")
    assert sp.start(demo.browser()).log_in(account).asks_consent
