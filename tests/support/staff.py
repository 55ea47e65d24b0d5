"""Staff, and the steps that tests of their pages share."""

import hashlib

from support.system import unique

DOCUMENT = {"given_name": "Sample", "surname": "Traveller", "birthdate": "1984-02-29", "gender": "other", "seen": "yes"}


def signed_in(idp, account):
    browser = idp.browser()
    assert browser.get(idp.url("/login")).log_in(account).path == "/account"
    return browser


def with_roles(idp, *roles):
    account = idp.add_account()
    for role in roles:
        idp.cli.run("account", "grant", account.username, role)
    return account


def show(idp, account):
    return idp.cli.json("account", "show", account.username)


def new_code(idp, browser):
    return browser.get(idp.url("/account/verification")).form().submit().text_at("//*[@id='code']")


def enter_code(idp, officer, code, **fields):
    return officer.get(idp.url("/office")).form(field="code").submit(code=code, **fields)


def verify(idp, officer, person, **changes):
    """Takes the browsers of both, and gives the page that the officer ends on."""
    return enter_code(idp, officer, new_code(idp, person)).form(field="seen").submit(**DOCUMENT | changes)


def make_hard(demo, account, facility, at="20200101120000Z"):
    classes = ["umbrellaAccount", "umbrellaVerified"]
    demo.ldap.replace(demo.account_dn(account), objectClass=classes, umbrellaVerifiedBy=facility, umbrellaVerifiedAt=at)


def old_hash(address):
    return hashlib.sha1(address.lower().encode()).hexdigest()


def add_entry(demo, **attributes):
    """An account as a directory admin loads it, unchecked. Gives its EAAHash."""
    eaa_hash = unique("id")
    attributes = {"objectClass": "umbrellaAccount", "EAAHash": eaa_hash, "uid": unique("entry")} | attributes
    demo.ldap.add(f"EAAHash={eaa_hash},ou=people,{demo.ldap.base_dn}", **attributes)
    return eaa_hash
