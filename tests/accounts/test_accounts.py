"""The `account` commands, and what they keep in the directory."""

import subprocess
import uuid

import pytest

from support.ldap import Ldap
from support.system import unique

STRONG = "ferrite quay 81 obelisk"


def add_fails(demo, name, mail, password=STRONG):
    return demo.cli.fails("account", "add", name, "--mail", mail, "--password-stdin", stdin=password + "\n")


def test_show_and_list_report_an_account_without_its_secrets(demo, account):
    shown = demo.cli.json("account", "show", account.username.upper())
    assert (shown["username"], shown["mail"]) == (account.username, account.mail)
    assert uuid.UUID(shown["id"]).version == 4
    key = demo.ldap.read(demo.account_dn(account))["EAAKey"][0]
    for arguments in (["show", account.username], ["show", account.username, "--json"], ["list"], ["list", "--json"]):
        output = demo.cli.run("account", *arguments)
        assert account.username in output
        assert "argon2" not in output.lower()
        assert key not in output


def test_the_password_is_stored_as_argon2id_that_slapd_can_check(demo, account):
    dn = demo.account_dn(account)
    assert demo.ldap.read(dn)["userPassword"][0].startswith("{ARGON2}$argon2id$v=19$m=19456,t=2,")
    assert dn.lower() in Ldap(demo.ldap.url, dn, dn, account.password).run("ldapwhoami").lower()


def test_anonymous_readers_see_nothing(demo, account):
    done = subprocess.run(["ldapsearch", "-xLLL", "-H", demo.ldap.url, "-b", demo.ldap.base_dn], capture_output=True)
    assert done.stdout == b""
    assert done.returncode == 32, done.stderr


def test_a_taken_name_or_mail_is_refused_in_any_case(demo, account):
    add_fails(demo, account.username.upper(), unique("other") + "@example.org")
    add_fails(demo, unique("other"), account.mail.upper())
    assert len(demo.ldap.search(f"(|(uid={account.username})(mail={account.mail}))")) == 1


@pytest.mark.parametrize(
    "password", ["", "x7#q", "password12345678", STRONG * 50], ids=["empty", "short", "guessable", "over 1,024 bytes"]
)
def test_an_unfit_password_is_refused(demo, password):
    name = unique("user")
    assert "password" in add_fails(demo, name, name + "@example.org", password).lower()
    assert demo.ldap.search(f"(uid={name})") == {}


@pytest.mark.parametrize("name", ["", "two words", "someone@example.org", "a,ou=b"])
def test_an_unfit_username_is_refused(demo, name):
    assert "name" in add_fails(demo, name, unique("mail") + "@example.org").lower()


def test_an_unfit_mail_address_is_refused(demo):
    assert "mail" in add_fails(demo, unique("user"), "no-at-sign").lower()


@pytest.mark.parametrize("command", ["show", "enable", "disable"])
def test_an_unknown_account_is_named(demo, command):
    assert "nonesuch*" in demo.cli.fails("account", command, "nonesuch*")


def test_disabling_takes_effect_at_once_and_enabling_undoes_it(demo, sp, browser, account):
    sp.sign_in(browser, account)
    assert demo.cli.json("account", "show", account.username)["status"] == "active"
    demo.cli.run("account", "disable", account.username)
    assert demo.cli.json("account", "show", account.username)["status"] == "disabled"
    assert not sp.start(browser).has_answer
    page = sp.start(demo.browser()).log_in(account)
    assert not page.asks_consent
    assert not page.has_answer

    demo.cli.run("account", "enable", account.username)
    assert sp.sign_in(browser, account).attributes["uid"] == [account.username]
