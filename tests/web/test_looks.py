"""A layout, name, logo and colours for each DNS name, with one central host for signing in."""

import base64
import itertools
from urllib.parse import urlsplit

import pytest

from support import axe, settings
from support.cli import Cli
from support.portal import MARKUP, NEUTRON, PHOTON
from support.system import unique

LOOKS = {
    "photon": ("banner", "Sample Photon Source"),
    "neutron": ("sidebar", "Sample Neutron Source"),
    "community": ("card", "Sample User Community"),
}
DEFAULT = ("card", "Umbrella")
OVERFLOW = "return document.documentElement.scrollWidth - document.documentElement.clientWidth"


def look_of(page):
    return page.html.get("class").split()[0].removeprefix("layout-"), page.text_at("//*[@class='brand']")


def at_host(idp, host, path="/", method="GET"):
    return idp.browser().request(method, idp.url(path), headers={"Host": host}, follow=False)


def arrive(idp, browser, host, path):
    return browser.get(at_host(idp, host, path).headers["Location"])


def test_the_look_follows_the_dns_name_and_an_unknown_name_gets_the_default(demo):
    for name, look in LOOKS.items():
        assert look_of(at_host(demo, f"{name}.localhost")) == look
    assert look_of(at_host(demo, "PHOTON.localhost.:443", "/no-such-page")) == LOOKS["photon"]
    for host in ("localhost", "unknown.example.org", "photon.localhost.example.org", "[::1]:80"):
        page = at_host(demo, host)
        assert (look_of(page), "unknown" in page.source) == (DEFAULT, False)


def test_a_look_s_host_has_no_form_and_sets_no_cookie(demo):
    for path in ("/login", "/register", "/account", "/coaching", "/admin", "/idp/profile/SAML2/Redirect/SSO?a=%2B&b"):
        page = at_host(demo, "photon.localhost:1", path)
        assert (page.status, "Set-Cookie" in page.headers) == (303, False)
        assert page.headers["Location"].startswith(demo.url("/look?"))
        assert demo.browser().get(page.headers["Location"], follow=False).headers["Location"] == path
    page = at_host(demo, "photon.localhost", "/login", "POST")
    assert (page.status, demo.base_url in page.text) == (400, True)


def test_the_way_to_the_central_host_leads_nowhere_else_and_survives_a_bad_token(demo, browser):
    for target in ("//example.org", "https://example.org", "/\\example.org", "/\t/example.org", ""):
        assert browser.get(demo.url("/look", next=target), follow=False).headers["Location"] == "/"
    page = browser.get(demo.url("/look", next="/help", token="damaged"))
    assert (page.path, look_of(page)) == ("/help", DEFAULT)


def test_nothing_but_the_browser_knows_the_look(demo, browser, account):
    before, logged = demo.ldap.search(), len(demo.log())
    detours = [at_host(demo, f"{name}.localhost", "/account").headers["Location"] for name in LOOKS]
    assert len(set(map(len, detours))) == 1
    page = browser.get(detours[0]).log_in(account)
    assert (page.path, look_of(page)) == ("/account", LOOKS["photon"])
    changed = [entry for dn, entry in demo.ldap.search().items() if before.get(dn) != entry]
    assert "photon" not in str([detours, browser.set_cookie_headers, demo.log()[logged:], changed]).lower()

    def fetched(page):
        return [url for url in page.html.xpath("//@src | //link/@href") if not url.startswith("data:")]

    assert set(fetched(page)) <= set(fetched(demo.get("/")))


def test_a_sign_in_has_the_look_of_its_facility_and_never_that_of_another(demo, browser, sp):
    assert look_of(browser.get(demo.unsolicited_url(PHOTON))) == LOOKS["photon"]
    assert look_of(browser.get(demo.url("/register"))) == LOOKS["photon"]
    assert look_of(browser.get(demo.unsolicited_url(NEUTRON))) == LOOKS["neutron"]
    assert look_of(sp.start(browser)) == DEFAULT
    arrive(demo, browser, "community.localhost", "/login")
    assert look_of(sp.start(browser)) == LOOKS["community"]


def test_one_sign_in_holds_in_every_look(demo, chromium, account):
    urls = demo.info["look_urls"]
    chromium.open(urls["photon"])
    chromium.follow("Go to your account")
    chromium.wait_for_text("Sample Photon Source", at=demo.url("/login"))
    chromium.log_in(account)
    chromium.wait_for_text(account.username)
    chromium.open(urls["neutron"])
    chromium.follow("Go to your account")
    chromium.wait_for_text(account.username, at=demo.url("/account"))
    assert "Sample Neutron Source" in chromium.text
    cookies = chromium.driver.execute_cdp_cmd("Network.getAllCookies", {})["cookies"]
    assert {cookie["domain"] for cookie in cookies} == {urlsplit(demo.base_url).hostname}


@pytest.mark.parametrize("name", LOOKS)
def test_each_layout_is_accessible_on_phone_and_desktop_in_light_and_dark(demo, chromium, name):
    def check(text):
        chromium.wait_for_text(text)
        for scheme, width in itertools.product(["light", "dark"], [360, 1280]):
            chromium.emulate(scheme=scheme, width=width)
            assert axe.violations(chromium) == [], (text, scheme, width)
            assert chromium.driver.execute_script(OVERFLOW) == 0, (text, width)

    chromium.open(demo.info["look_urls"][name] + "/referees")
    check("Password")
    assert chromium.element(".logo").get_property("naturalWidth") > 0
    chromium.log_in(demo.sample_account("manager"))
    check("Sample Referee")
    chromium.open(demo.url("/admin"))
    check("News list")
    assert chromium.policy_violations() == []


def test_an_operator_s_own_logo_name_and_unreadable_colours(demo, chromium, folder):
    logo = b'<svg xmlns="http://www.w3.org/2000/svg" width="300" height="30"><path d="M0 0h300v30z"/></svg>'
    (folder / "static").mkdir()
    (folder / "static/own.svg").write_bytes(logo)
    looks = {
        "default": {"name": MARKUP, "layout": "banner", "logo": "own.svg", "colour": "#FF0"},
        "dark": {"hosts": ["Dark.Localhost."], "layout": "sidebar", "colour": "#000", "header_colour": "#777777"},
    }
    with demo.second_server({"templates_dir": folder, "looks": looks}) as idp:
        page = at_host(idp, "unknown.example.org")
        assert (look_of(page), page.html.xpath("//*[@id='planted']")) == (("banner", MARKUP), [])
        assert base64.b64encode(logo).decode() in page.source
        for host, band in [("localhost", "rgba(255, 255, 0, 1)"), ("dark.localhost", "rgba(119, 119, 119, 1)")]:
            chromium.open(idp.base_url.replace("localhost", host))
            assert chromium.element("header").value_of_css_property("background-color") == band
            for scheme in ("light", "dark"):
                chromium.emulate(scheme=scheme)
                assert axe.violations(chromium) == [], (host, scheme)


@pytest.mark.parametrize(
    ("look", "cause"),
    [
        ({"hosts": ["localhost"]}, "the host of base_url"),
        ({"hosts": ["https://a.example.org"]}, "not a DNS name"),
        ({"hosts": ["Photon.localhost"]}, "named twice"),
        ({"facilities": [PHOTON]}, "named twice"),
        ({"hosts": []}, "nobody gets this look"),
        ({"colour": "red; } body { display: none"}, "not a colour"),
        ({"layout": "grid"}, "sidebar"),
        ({"logo": "../layout.html"}, "looks.own.logo"),
        ({"logo": "picker.js"}, "not an SVG"),
    ],
)
def test_a_mistake_in_a_look_is_named(demo, look, cause):
    values = settings.merged(demo.settings, {"looks": {"own": {"hosts": ["own.localhost"]} | look}})
    done = Cli(settings.write(demo.folder / (unique("look-") + ".toml"), values)).attempt("doctor")
    assert (done.returncode > 0, cause in done.stdout + done.stderr) == (True, True), done
