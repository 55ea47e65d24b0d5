"""The pages in a real browser: the whole journey, tabs, Back, no JavaScript, and accessibility."""

import dataclasses

import pytest

from support import axe, names
from support.shibboleth import shibboleth_sp


def start_at(chromium, facility_url):
    chromium.open(facility_url)
    chromium.follow("Sign in")


def test_one_password_reaches_two_facilities(demo, chromium, account):
    first, second = demo.info["facility_urls"]
    start_at(chromium, first)
    chromium.log_in(account)
    chromium.decide()
    chromium.wait_for_text(account.username, at=first)

    start_at(chromium, second)
    chromium.decide()
    chromium.wait_for_text(account.username, at=second)
    assert chromium.policy_violations() == []


def test_two_tabs_sign_in_at_once(demo, chromium, account):
    tabs = {}
    for url in demo.info["facility_urls"]:
        tabs[url] = chromium.new_tab()
        start_at(chromium, url)
        chromium.element("[name=password]")
    for tab in tabs.values():
        chromium.switch_to(tab)
        chromium.log_in(account)
        chromium.element("[name=decision]")
    for url, tab in tabs.items():
        chromium.switch_to(tab)
        chromium.decide()
        chromium.wait_for_text(account.username, at=url)


def test_back_and_reload_during_a_sign_in_lose_nothing(demo, chromium, account):
    start_at(chromium, demo.info["facility_url"])
    chromium.element("[name=password]")
    chromium.driver.refresh()
    chromium.log_in(account)
    chromium.element("[name=decision]")
    chromium.driver.back()
    chromium.driver.forward()
    chromium.driver.refresh()
    chromium.decide()
    chromium.wait_for_text(account.username, at=demo.info["facility_url"])


def test_back_after_a_sign_in_offers_the_way_to_the_facility(demo, chromium, account):
    facility = demo.info["facility_url"]
    start_at(chromium, facility)
    chromium.log_in(account)
    chromium.decide()
    chromium.wait_for_text(account.username, at=facility)

    chromium.driver.back()
    link = chromium.element("main a[href^='http']")
    assert chromium.driver.current_url.startswith(demo.base_url)
    link.click()
    chromium.wait_for_text("", at=facility)


def test_signing_in_works_without_javascript(demo, chromium, account):
    chromium.emulate(javascript=False)
    start_at(chromium, demo.info["facility_url"])
    chromium.log_in(account)
    chromium.decide()
    chromium.element("form:has([name=SAMLResponse]) button").click()
    chromium.wait_for_text(account.username, at=demo.info["facility_url"])


def test_a_facility_on_another_site_may_post_its_request_and_redirect_afterwards(demo, chromium, account):
    """127.0.0.1 and localhost are different sites, so SameSite and `form-action` both apply."""
    sso = {"outgoingBindings": names.POST}
    with shibboleth_sp(demo, sso=sso, sessions={"redirectLimit": "none"}) as sp:
        demo.add_facility(sp)
        chromium.open(sp.protected_url)
        chromium.log_in(account)
        chromium.decide()
        chromium.wait_for_text("Protected page")

        # The POST carries no cookie, yet no password is asked for.
        chromium.open(sp.handler(f"Login?target={sp.protected_url}?again"))
        chromium.wait_for_text("Protected page", at=sp.protected_url + "?again")

        elsewhere = demo.info["facility_url"]
        chromium.open(demo.unsolicited_url(sp.entity_id, target=elsewhere))
        chromium.wait_for_text("Sign in", at=elsewhere)
    assert chromium.policy_violations() == []


@pytest.mark.parametrize(("scheme", "width"), [("light", 1024), ("dark", 320)])
def test_every_page_meets_wcag_2_2_aa(demo, pass_sp, chromium, account, scheme, width):
    problems = {}

    def check(name):
        found = axe.violations(chromium) + chromium.policy_violations()
        if chromium.driver.execute_script("return document.documentElement.scrollWidth") > width:
            found.append("scrolls sideways")
        if found:
            problems[name] = found

    chromium.emulate(scheme=scheme, width=width)
    start_at(chromium, demo.info["facility_url"])
    chromium.element("[name=password]")
    check("login")
    chromium.log_in(dataclasses.replace(account, password="not the password"))
    chromium.element("[role=alert]")
    check("wrong password")
    chromium.log_in(account)
    chromium.element("[name=decision]")
    check("consent")
    chromium.decide()
    chromium.wait_for_text(account.username, at=demo.info["facility_url"])
    check("sample facility")
    chromium.open(demo.unsolicited_url(pass_sp.entity_id))
    check("consent to names")
    for path in ("/", "/account", "/logout", "/privacy", "/terms", "/help", "/idp/profile/SAML2/Redirect/SSO"):
        chromium.open(demo.url(path))
        check(path)
    assert problems == {}
