"""Requests that get a clear page and no assertion."""

import base64
import datetime
import re
import time

import pytest

from support import clock, xmltools
from support.metadata import key_descriptor
from support.scripted_sp import deflate

BINDINGS = ["Redirect", "POST"]
KIB = 1024


def assert_refused(page, cause):
    page.assert_refused()
    assert re.search(cause, page.text, re.IGNORECASE), page


def padded(xml, size):
    return xml + "<!--" + "x" * (size - len(xml) - len("<!---->")) + "-->"


def nested(levels):
    return "<samlp:Extensions>" + '<x xmlns="urn:example:x">' * levels + "</x>" * levels + "</samlp:Extensions>"


@pytest.mark.parametrize("binding", BINDINGS)
class TestEitherBinding:
    def test_an_unknown_facility_is_refused(self, sp, browser, binding):
        page = sp.start(browser, binding=binding, issuer="https://unknown.example.org/<i>x</i>")
        assert_refused(page, "not registered")
        assert not page.html.xpath("//i")

    @pytest.mark.parametrize(
        "damage",
        [
            lambda xml: xml[:-10],
            lambda xml: xml + "<more/>",
            lambda xml: "not XML",
            lambda xml: xml.replace("AuthnRequest", "AttributeQuery"),
            lambda xml: xml.replace("SAML:2.0:protocol", "SAML:2.0:other"),
            lambda xml: re.sub("<saml:Issuer>.*</saml:Issuer>", "", xml),
            lambda xml: re.sub(' ID="[^"]*"', "", xml),
            lambda xml: re.sub('IssueInstant="[^"]*"', 'IssueInstant="yesterday"', xml),
            lambda xml: re.sub('IssueInstant="[^"]*"', 'IssueInstant="+262142-12-31T23:59:59Z"', xml),
        ],
        ids=["cut", "two roots", "text", "query", "namespace", "no issuer", "no ID", "bad time", "end of time"],
    )
    def test_a_malformed_request_is_refused(self, sp, browser, binding, damage):
        sp.send(browser, damage(sp.request(binding=binding)), binding=binding).assert_refused()

    @pytest.mark.parametrize("subset", ["", '[<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]'])
    def test_a_dtd_is_refused(self, sp, browser, binding, subset):
        xml = f"<!DOCTYPE samlp:AuthnRequest {subset}>" + sp.request(binding=binding)
        assert_refused(sp.send(browser, xml, binding=binding), "DTD|DOCTYPE|document type")

    @pytest.mark.parametrize("hours", [-2, 2])
    def test_a_stale_or_future_request_is_refused(self, sp, browser, binding, hours):
        issued = clock.saml_time(clock.now() + datetime.timedelta(hours=hours))
        assert_refused(sp.start(browser, binding=binding, IssueInstant=issued), "old|future|clock|expired")

    def test_a_request_for_another_idp_is_refused(self, sp, browser, binding):
        page = sp.start(browser, binding=binding, Destination="https://other-idp.example.org/sso")
        assert_refused(page, "destination|addressed|other-idp")

    def test_a_message_may_have_256_kib_and_no_more(self, sp, browser, binding):
        xml = sp.request(binding=binding)
        assert sp.send(browser, padded(xml, 256 * KIB), binding=binding).asks_password
        assert_refused(sp.send(browser, padded(xml, 256 * KIB + 1), binding=binding), "256")

    def test_relay_state_over_4_kib_is_refused(self, sp, browser, binding):
        assert_refused(sp.start(browser, binding=binding, relay_state="x" * (4 * KIB + 1)), "4 KiB|4,?096")

    def test_xml_may_nest_64_levels_and_no_more(self, sp, browser, binding):
        assert sp.start(browser, nested(62), binding=binding).asks_password
        assert_refused(sp.start(browser, nested(63), binding=binding), "64")
        assert_refused(sp.start(browser, nested(8000), binding=binding), "64")

    def test_a_signature_by_another_key_is_refused(self, sp, other_keys, browser, binding):
        assert_refused(sp.start(browser, binding=binding, signer=other_keys), "signature|signed")

    def test_a_signature_is_required_when_the_metadata_says_so(self, new_sp, keys, browser, binding):
        sp = new_sp(AuthnRequestsSigned="1")
        assert_refused(sp.start(browser, binding=binding), "signature|signed")
        assert sp.start(browser, binding=binding, signer=keys).asks_password

    def test_an_encryption_key_does_not_verify_signatures(self, new_sp, keys, browser, binding):
        sp = new_sp(key_descriptors=[key_descriptor(keys, "encryption")])
        assert_refused(sp.start(browser, binding=binding, signer=keys), "signature|signed")


@pytest.mark.parametrize(
    "damage",
    [
        lambda url: url.replace("RelayState=one", "RelayState=two"),
        lambda url: url.replace("&RelayState=one", ""),
        lambda url: url + "&RelayState=two",
        lambda url: re.sub("&SigAlg=[^&]*", "", url),
        lambda url: re.sub("rsa-sha256", "rsa-md5", url),
        lambda url: re.sub("&Signature=[^&]*", "&Signature=%21", url),
    ],
    ids=["state changed", "state dropped", "state doubled", "no SigAlg", "weak SigAlg", "not base64"],
)
def test_a_changed_signed_redirect_is_refused(sp, keys, browser, damage):
    browser.get(damage(sp.redirect_url(sp.request(), relay_state="one", signer=keys))).assert_refused()


def test_a_changed_signed_post_is_refused(sp, keys, browser):
    signed = xmltools.sign(sp.request(binding="POST", ForceAuthn="true"), keys)
    page = sp.send(browser, signed.replace('ForceAuthn="true"', 'ForceAuthn="false"'), binding="POST")
    assert_refused(page, "signature|signed")


def test_a_signature_must_cover_the_request_itself(new_sp, keys, browser):
    sp = new_sp(AuthnRequestsSigned="true")
    signed = xmltools.sign(sp.request(binding="POST"), keys)
    signature = re.search("<Signature .*</Signature>", signed, re.DOTALL)[0]
    inner = signed.replace(signature, "")
    for children in (
        f"<samlp:Extensions>{signed}</samlp:Extensions>",
        f"{signature}<samlp:Extensions>{inner}</samlp:Extensions>",
    ):
        assert_refused(sp.start(browser, children, binding="POST"), "signature|signed")


@pytest.mark.parametrize("query", ["", "SAMLRequest=", "SAMLRequest=%21%21", "SAMLRequest=AAAA", "SAMLRequest=%FF%00"])
def test_an_unreadable_message_is_refused(demo, browser, query):
    browser.get(demo.sso_url("Redirect") + "?" + query).assert_refused()
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    browser.post(demo.sso_url("POST"), query, headers=form).assert_refused()


def test_a_message_that_inflates_hugely_is_refused_quickly(demo, browser):
    message = base64.b64encode(deflate(b" " * 20_000 * KIB))
    began = time.monotonic()
    assert_refused(browser.get(demo.url("/idp/profile/SAML2/Redirect/SSO", SAMLRequest=message)), "256")
    assert time.monotonic() - began < 3


def test_a_form_over_1_mib_is_refused(demo, browser):
    assert_refused(browser.post(demo.sso_url("POST"), {"SAMLRequest": "A" * KIB * KIB}), "1 MiB")


def test_sign_in_begun_at_the_idp_needs_a_known_facility(demo, browser):
    browser.get(demo.unsolicited_url("https://unknown.example.org/sp")).assert_refused()
    browser.get(demo.url("/idp/profile/SAML2/Unsolicited/SSO")).assert_refused()


def test_a_facility_that_signs_its_requests_cannot_be_started_at_the_idp(demo, new_sp, browser):
    assert_refused(browser.get(demo.unsolicited_url(new_sp(AuthnRequestsSigned="true").entity_id)), "signed")


def test_a_signature_made_with_sha_1_is_refused(sp, keys, browser):
    assert_refused(browser.get(sp.redirect_url(sp.request(), signer=keys, digest="sha1")), "SHA-1")


def test_a_request_cannot_forge_a_log_line(demo, sp, browser):
    sp.start(browser, issuer="https://unknown.example.org/\nFORGED line").assert_refused()
    assert "\nFORGED" not in demo.log()
