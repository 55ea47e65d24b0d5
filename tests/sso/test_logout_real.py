"""Single logout in Chromium, across sites, with other people's service providers and with broken ones."""

import contextlib
import http.server
import threading

import pytest
from selenium.common.exceptions import TimeoutException

from support import axe, names
from support.logout_sp import LogoutSp
from support.shibboleth import shibboleth_sp
from support.simplesamlphp import simplesamlphp_sp
from support.system import free_port


@pytest.fixture(scope="module")
def shibboleth(demo):
    with shibboleth_sp(demo) as sp:
        yield demo.add_facility(sp)


@pytest.fixture(scope="module")
def simplesamlphp(demo):
    with simplesamlphp_sp(demo, {"sign.logout": True, "validate.logout": True}) as sp:
        yield demo.add_facility(sp)


@pytest.fixture(scope="module")
def broken(demo, keys):
    """Facilities whose logout endpoint is dead, hangs, or shows a page and never returns."""
    released = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path.startswith("/hang"):
                released.wait()
            with contextlib.suppress(OSError):
                self.send_error(500)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        places = (f"{free_port()}/", f"{server.server_port}/hang", f"{server.server_port}/page")
        yield [demo.add_facility(LogoutSp(demo, keys, location=f"http://127.0.0.1:{place}")) for place in places]
        released.set()
        server.shutdown()


def outcomes(chromium):
    return [row.get_attribute("data-outcome") for row in chromium.driver.find_elements("css selector", "main li")]


def sign_in(chromium, account, *places):
    """`places` are where to start, and a text that shows the sign-in to be done."""
    for position, (url, text) in enumerate(places):
        chromium.open(url)
        if position == 0:
            chromium.log_in(account)
        chromium.decide()
        chromium.wait_for_text(text, at="http://127.0.0.1")


@pytest.mark.parametrize("start", ["centre", "shibboleth", "simplesamlphp", "sample"])
def test_one_logout_ends_the_sessions_at_real_providers(demo, shibboleth, simplesamlphp, chromium, account, start):
    sample = demo.info["facility_url"]
    places = [
        (shibboleth.protected_url, "Protected page"),
        (simplesamlphp.protected_url, account.username),
        (sample + "saml/login", account.username),
    ]
    sign_in(chromium, account, *places)
    if start == "centre":
        chromium.open(demo.url("/logout"))
        chromium.element("main button").click()
        chromium.element("main:has([data-outcome=done]):not(:has(li:not([data-outcome=done])))")
        assert outcomes(chromium) == ["done"] * 3
    elif start == "shibboleth":
        chromium.open(shibboleth.handler("Logout"))
        chromium.wait_for_text("Logout completed successfully", at=shibboleth.base_url)
    elif start == "simplesamlphp":
        done = simplesamlphp.base_url + "/logout.php"
        chromium.open(f"{simplesamlphp.base_url}/module.php/core/as_logout.php?AuthId=default-sp&ReturnTo={done}")
        chromium.wait_for_text("", at=done)
    else:
        chromium.follow("Sign out")
        chromium.wait_for_text("apply for beamtime", at=sample)
    assert chromium.policy_violations() == []
    chromium.open(sample)
    chromium.wait_for_text("apply for beamtime")
    for url, _ in places:
        chromium.open(url)
        chromium.element("[name=password]")


def test_shibboleth_is_reached_by_post(demo, chromium, account):
    with shibboleth_sp(demo) as sp:
        sp.metadata = sp.metadata.replace(names.REDIRECT, names.ARTIFACT)
        demo.add_facility(sp)
        sign_in(chromium, account, (sp.protected_url, "Protected page"))
        chromium.open(demo.url("/logout"))
        chromium.element("main button").click()
        chromium.element("[data-outcome=done]")
        chromium.open(sp.protected_url)
        chromium.element("[name=password]")


@pytest.mark.parametrize("javascript", [True, False])
def test_broken_facilities_strand_nobody(demo, broken, chromium, browser, account, javascript):
    first, second = demo.info["facility_urls"]
    for url in (first, second):
        browser.get(url + "saml/login").proceed(account).deliver()
    for sp in broken:
        sp.sign_in(browser, account)
    for cookie in browser.cookies:
        url = demo.base_url if cookie.name.startswith("umbrella") else first
        chromium.driver.execute_cdp_cmd("Network.setCookie", {"name": cookie.name, "value": cookie.value, "url": url})
    chromium.emulate(javascript=javascript, width=360)
    chromium.open(first)
    if javascript:
        chromium.follow("Sign out")
        chromium.element("main:has([data-outcome=silent]):not(:has([data-outcome=ready]))")
        assert outcomes(chromium) == ["silent"] * 3 + ["done"] * 2
        assert axe.violations(chromium) == []
        chromium.element("main button").click()
    else:
        # The driver waits for every frame to load, which a person does not.
        send = chromium.driver.execute_cdp_cmd
        chromium.driver.set_page_load_timeout(2)
        try:
            with contextlib.suppress(TimeoutException):
                chromium.follow("Sign out")
            send("Page.stopLoading", {})
        finally:
            chromium.driver.set_page_load_timeout(300)
        assert outcomes(chromium) == ["waiting"] * 4 + ["done"]
        chromium.element("main button").click()
    chromium.wait_for_text("apply for beamtime", at=first)
    chromium.open(second)
    chromium.wait_for_text("apply for beamtime")
