"""The pages about second factors in Chromium, with a virtual authenticator."""

import contextlib

from support import axe
from support.appliance import Appliance
from support.factors import App, enrol
from support.idp import Account
from support.mail import demo_mailbox
from support.staff import with_roles


@contextlib.contextmanager
def authenticator(chromium, *, modern=True):
    """A device that keeps passkeys and verifies its user, or else a plain security key. Gives its touch switch."""
    send = chromium.driver.execute_cdp_cmd
    abilities = dict.fromkeys(("hasResidentKey", "hasUserVerification", "isUserVerified"), modern)
    options = {"protocol": "ctap2" if modern else "u2f", "transport": "internal" if modern else "usb", **abilities}
    send("WebAuthn.enable", {})
    device = send("WebAuthn.addVirtualAuthenticator", {"options": options})
    try:
        yield lambda enabled: send("WebAuthn.setAutomaticPresenceSimulation", device | {"enabled": enabled})
    finally:
        send("WebAuthn.disable", {})


def check(chromium, text):
    chromium.wait_for_text(text)
    assert axe.violations(chromium) == [], text


def press(chromium, selector="main button"):
    chromium.element(selector + ":not([hidden])").click()


def forget_cookies(chromium):
    chromium.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})


def test_chromium_enrols_a_passkey_and_signs_in_with_it(demo, new_sp, chromium, account):
    sp = new_sp("--require-mfa=on")
    with authenticator(chromium) as touch:
        chromium.open(demo.unsolicited_url(sp.entity_id))
        chromium.log_in(account)
        check(chromium, "You need a second factor")
        press(chromium)
        check(chromium, "Check your mail")
        chromium.open(demo_mailbox(demo).wait_for(account.mail, "second factor").link())
        check(chromium, "every sign-in will need it")
        press(chromium)
        check(chromium, "You have none")
        chromium.follow("Add a passkey")
        check(chromium, "Create the passkey")
        chromium.element("#name").send_keys("Laptop\n")
        check(chromium, "Save your recovery codes")
        chromium.follow("I have saved them")
        chromium.element("[name=decision]")
        chromium.open(demo.url("/account/factors/passkey"))
        press(chromium, "#passkey")
        check(chromium, "already has a passkey")

        # The virtual authenticator picks the passkey that autofill offers.
        forget_cookies(chromium)
        chromium.open(demo.url("/account/factors"))
        check(chromium, "Laptop")

        forget_cookies(chromium)
        touch(False)
        chromium.open(demo.url("/login"))
        chromium.log_in(account)
        check(chromium, "Confirm that it is you")
        touch(True)
        press(chromium, "#passkey")
        chromium.wait_for_text("Manage your second factors")

        forget_cookies(chromium)
        touch(False)
        chromium.open(demo.url("/login"))
        check(chromium, "Use a passkey")
        touch(True)
        press(chromium, "#passkey")
        chromium.wait_for_text("Manage your second factors")
    assert chromium.policy_violations() == []


def test_a_plain_security_key_serves_after_the_password_only(demo, chromium):
    person = enrol(demo)
    with authenticator(chromium, modern=False):
        chromium.open(demo.url("/account/factors/passkey"))
        chromium.log_in(person.account)
        chromium.element("#code").send_keys(person.factor.next_code() + "\n")
        press(chromium, "#passkey")
        chromium.wait_for_text("The factor is added")
        forget_cookies(chromium)
        chromium.open(demo.url("/login"))
        press(chromium, "#passkey")
        chromium.wait_for_text("No passkey was used")
        chromium.log_in(person.account)
        chromium.wait_for_text("Confirm that it is you")
        press(chromium, "#passkey")
        chromium.wait_for_text("Manage your second factors")


def test_the_pages_of_a_reset_are_accessible(demo, sp, chromium):
    chromium.open(demo.url("/login"))
    chromium.log_in(enrol(demo).account)
    press(chromium, ".as-link")
    check(chromium, "show the officer this code")
    code = chromium.element("#code").text
    chromium.open(demo.url("/office"))
    chromium.log_in(with_roles(demo, f"officer:{sp.entity_id}"))
    chromium.element("#code").send_keys(code + "\n")
    check(chromium, "asks for a reset")


def test_the_first_administrator_enrols_without_mail_or_javascript(folder, chromium):
    appliance = Appliance(folder)
    link = appliance.init()["setup_url"]
    with appliance.serve():
        chromium.open(link)
        for field, value in vars(Account("sample-admin", "plum orbit canvas thimble", "admin@example.org")).items():
            chromium.element(f"#{field}").send_keys(value)
        press(chromium)
        chromium.follow("Add an authenticator app")
        check(chromium, "Scan this")
        chromium.emulate(javascript=False)
        chromium.element("#code").send_keys(App(chromium.element("#key").text).next_code() + "\n")
        chromium.follow("I have saved them")
        chromium.wait_for_text("Read what staff")
