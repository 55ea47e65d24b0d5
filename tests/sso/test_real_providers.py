"""Other people's service providers accept what we send."""

import pytest
from saml2.response import StatusNoPassive, StatusRequestDenied

from support import names
from support.pysaml2 import Pysaml2Sp
from support.shibboleth import shibboleth_sp
from support.simplesamlphp import simplesamlphp_sp

AWKWARD = 'Zoë <b>Ångström</b> & "Søn" O\'Neil 李\nsecond line'


@pytest.fixture(scope="module")
def awkward_account(demo):
    account = demo.add_account()
    demo.ldap.replace(demo.account_dn(account), displayName=AWKWARD)
    return account


@pytest.fixture(scope="module")
def shibboleth(demo):
    with shibboleth_sp(demo) as sp:
        yield demo.add_facility(sp)


@pytest.fixture(scope="module")
def simplesamlphp(demo):
    with simplesamlphp_sp(demo, {"sign.authnrequest": True, "assertion.encryption": True}) as sp:
        yield demo.add_facility(sp, "--release", "pass")


@pytest.fixture(scope="module")
def pysaml2(demo, keys):
    return demo.add_facility(Pysaml2Sp(demo, keys), "--release", "pass")


def test_shibboleth_signs_in_and_opens_the_page_that_was_asked_for(demo, shibboleth, browser, account):
    page = browser.get(shibboleth.protected_url + "?run=7&x=%C3%A9").proceed(account).deliver()
    assert page.text == "Protected page"
    assert page.url == shibboleth.protected_url + "?run=7&x=%C3%A9"
    received = shibboleth.attributes(browser)
    assert received["uid"] == [account.username]
    assert received["EAAHash"] == [demo.account_id(account)]
    assert received["EAAKey"]
    assert received["eduPersonAssurance"]


def test_shibboleth_accepts_a_sign_in_begun_at_the_idp(demo, shibboleth, browser, account):
    start = demo.unsolicited_url(shibboleth.entity_id, target=shibboleth.protected_url)
    assert browser.get(start).proceed(account).deliver().text == "Protected page"


def test_shibboleth_accepts_a_forced_sign_in(shibboleth, browser, account):
    browser.get(shibboleth.protected_url).proceed(account).deliver()
    page = browser.get(shibboleth.handler(f"Login?forceAuthn=true&target={shibboleth.protected_url}"))
    assert page.log_in(account).deliver().text == "Protected page"


def test_shibboleth_understands_a_declined_consent(shibboleth, browser, account):
    page = browser.get(shibboleth.protected_url).log_in(account).decline().deliver()
    assert "RequestDenied" in page.text
    assert shibboleth.attributes(browser) == {}


@pytest.mark.parametrize(
    ("binding", "encryption"), [(names.REDIRECT, "gcm"), (names.POST, "cbc")], ids=["Redirect", "POST"]
)
def test_shibboleth_signs_its_requests_and_keeps_scoped_and_awkward_values(
    demo, browser, awkward_account, binding, encryption
):
    sso = {"outgoingBindings": binding, "NameIDFormat": names.PERSISTENT}
    with shibboleth_sp(demo, application={"signing": "true"}, sso=sso) as sp:
        demo.add_facility(sp, "--release", "pass", "--encryption", encryption)
        page = browser.get(sp.protected_url)
        if binding == names.POST:
            page = page.form(field="SAMLRequest").submit()
        assert page.proceed(awkward_account).deliver().text == "Protected page", sp.log()
        received = sp.attributes(browser)
    assert received["displayName"] == [AWKWARD]
    # The stock policy drops these unless their scope and qualifiers match our metadata.
    scope = "@" + demo.settings["scope"]
    assert received["eppn"] == [awkward_account.username + scope]
    assert received["affiliation"][0].endswith(scope)
    assert received["persistent-id"][0].startswith(f"{demo.entity_id}!{sp.entity_id}!")


def test_simplesamlphp_signs_in_and_keeps_awkward_values(simplesamlphp, browser, awkward_account):
    page = browser.get(simplesamlphp.protected_url).proceed(awkward_account).deliver()
    assert page.url == simplesamlphp.protected_url, page
    received = simplesamlphp.attributes(browser)
    assert received["displayName"] == [AWKWARD]
    assert received["mail"] == [awkward_account.mail]


def test_simplesamlphp_understands_a_declined_consent(simplesamlphp, browser, account):
    page = browser.get(simplesamlphp.protected_url).log_in(account).decline().deliver()
    assert "RequestDenied" in page.text
    assert simplesamlphp.attributes(browser) == {}


@pytest.mark.parametrize("binding", [names.REDIRECT, names.POST], ids=["Redirect", "POST"])
def test_pysaml2_signs_in_and_keeps_awkward_values(pysaml2, browser, awkward_account, binding):
    response = pysaml2.receive(pysaml2.start(browser, binding).proceed(awkward_account))
    assert response.ava["displayName"] == [AWKWARD]
    assert response.ava["mail"] == [awkward_account.mail]
    assert response.name_id.format == names.TRANSIENT


def test_pysaml2_understands_our_refusals(pysaml2, browser, account):
    with pytest.raises(StatusNoPassive):
        pysaml2.receive(pysaml2.start(browser, is_passive="true"))
    with pytest.raises(StatusRequestDenied):
        pysaml2.receive(pysaml2.start(browser).log_in(account).decline())
