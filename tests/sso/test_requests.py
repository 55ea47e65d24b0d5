"""Requests that must be served, in the forms that real software gives them."""

import base64
import contextlib
import http.client
from urllib.parse import urlsplit

import pytest

from support import names
from support.metadata import endpoint, key_descriptor
from support.scripted_sp import name_id_policy, requested_context

BINDINGS = ["Redirect", "POST"]


@pytest.mark.parametrize("binding", BINDINGS)
@pytest.mark.parametrize("signed", [False, True])
def test_both_bindings_work_signed_or_not(sp, keys, browser, shared_account, binding, signed):
    answer = sp.sign_in(browser, shared_account, binding=binding, signer=keys if signed else None)
    assert answer.acs == sp.acs
    assert answer.relay_state is None
    assert answer.attributes["uid"] == [shared_account.username]


@pytest.mark.parametrize("binding", BINDINGS)
@pytest.mark.parametrize(
    "relay_state",
    ["https://sp.example.org/a b?c=d&e=%2F+é#\"><i>'", ("https://sp.example.org/?q=" + "0123456789" * 410)[:4096]],
    ids=["awkward", "4 KiB"],
)
def test_relay_state_comes_back_unchanged(sp, keys, browser, shared_account, binding, relay_state):
    answer = sp.sign_in(browser, shared_account, binding=binding, relay_state=relay_state, signer=keys)
    assert answer.relay_state == relay_state


@pytest.mark.parametrize("options", [{"lower_case_escapes": True}, {"digest": "sha512"}], ids=str)
def test_a_redirect_signature_is_checked_over_the_query_as_sent(sp, keys, options):
    url = urlsplit(sp.redirect_url(sp.request(), relay_state="/a b/é", signer=keys, **options))
    # The harness's browser would put the escapes into upper case.
    with contextlib.closing(http.client.HTTPConnection(url.netloc, timeout=60)) as connection:
        connection.request("GET", f"{url.path}?{url.query}")
        assert "/login?" in connection.getresponse().getheader("Location", "")


def test_the_order_of_query_parameters_does_not_matter(sp, keys, browser):
    address, _, query = sp.redirect_url(sp.request(), relay_state="x", signer=keys).partition("?")
    assert browser.get(address + "?" + "&".join(reversed(query.split("&")))).asks_password


@pytest.mark.parametrize("binding", BINDINGS)
def test_every_signing_key_is_tried(new_sp, keys, other_keys, browser, binding):
    sp = new_sp(key_descriptors=[key_descriptor(keys, "signing"), key_descriptor(other_keys)])
    assert sp.start(browser, binding=binding, signer=other_keys).asks_password


def test_posted_base64_may_be_wrapped(demo, sp, browser):
    wrapped = base64.encodebytes(sp.request(binding="POST").encode()).replace(b"\n", b"\r\n")
    assert browser.post(demo.sso_url("POST"), {"SAMLRequest": wrapped}).asks_password


def test_a_cross_site_post_finds_the_session_after_a_redirect(demo, sp, browser, shared_account):
    sp.sign_in(browser, shared_account)
    without_cookies = demo.browser()
    page = sp.send(without_cookies, sp.request(binding="POST"), binding="POST", follow=False)
    assert page.status == 303
    # A browser leaves its SameSite=Lax cookies off that POST, but does store any that the answer sets.
    browser.cookies.update(without_cookies.cookies)
    location = page.headers["Location"].removeprefix(demo.base_url)
    assert sp.answer(browser.get(demo.base_url + location)).status == ("Success",)


@pytest.mark.parametrize(
    "options",
    [
        {"Destination": None},
        {"ProtocolBinding": ""},
        {"ProtocolBinding": names.POST, "ForceAuthn": "0", "IsPassive": "false", "ProviderName": "Sample"},
        {"children": '<samlp:Extensions><x:y xmlns:x="urn:example:x"/></samlp:Extensions><samlp:Scoping/>'},
        {"children": name_id_policy(AllowCreate="1")},
    ],
    ids=["no destination", "empty binding", "spelled-out defaults", "extensions and scoping", "policy without format"],
)
def test_optional_parts_may_be_there_or_not(sp, browser, shared_account, options):
    assert sp.sign_in(browser, shared_account, **options).acs == sp.acs


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: xml.replace("<saml:Issuer>", "<saml:Issuer>\n   ").replace("</saml:Issuer>", "\n</saml:Issuer>"),
        lambda xml: xml.replace("xmlns:samlp", "xmlns").replace("samlp:", ""),
        lambda xml: '\ufeff<?xml version="1.0" encoding="UTF-8"?>\r\n<!-- sample -->' + xml,
        lambda xml: xml.replace('Z"', '.3801234Z"'),
    ],
    ids=["padded issuer", "default namespace", "byte-order mark and prolog", "fractions of a second"],
)
def test_any_spelling_of_the_xml_is_read(sp, browser, rewrite):
    assert sp.send(browser, rewrite(sp.request())).asks_password


def test_sign_in_can_begin_at_the_idp(demo, sp, browser, shared_account):
    target = "https://sp.example.org/?a=1&b=é"
    answer = sp.answer(browser.get(demo.unsolicited_url(sp.entity_id, target=target)).proceed(shared_account))
    assert (answer.status, answer.in_response_to, answer.relay_state) == (("Success",), None, target)


class TestChoosingTheEndpoint:
    BASE = "https://endpoints.example.org/"

    @pytest.fixture(scope="class")
    def sp(self, new_sp):
        return new_sp(
            endpoints=[
                endpoint(self.BASE + "artifact", 0, binding=names.ARTIFACT),
                endpoint(self.BASE + "first", 7),
                endpoint(self.BASE + "default", 3, default="1"),
                endpoint(self.BASE + "query?a=1&b='x'&c=\"<é>\"", 1),
            ]
        )

    @pytest.mark.parametrize(
        ("asked", "expected"),
        [
            ({}, "default"),
            ({"AssertionConsumerServiceURL": BASE + "first"}, "first"),
            ({"AssertionConsumerServiceIndex": 7}, "first"),
            ({"AssertionConsumerServiceIndex": 1}, "query?a=1&b='x'&c=\"<é>\""),
        ],
    )
    def test_it_is_chosen_by_url_index_or_default(self, sp, browser, shared_account, asked, expected):
        assert sp.sign_in(browser, shared_account, **asked).acs == self.BASE + expected

    @pytest.mark.parametrize(
        "asked",
        [
            {"AssertionConsumerServiceURL": "https://elsewhere.example.org/first"},
            {"AssertionConsumerServiceURL": BASE + "first/../other"},
            {"AssertionConsumerServiceURL": BASE + "artifact"},
            {"AssertionConsumerServiceIndex": 0},
            {"AssertionConsumerServiceIndex": 2},
        ],
        ids=["other host", "longer path", "artifact by URL", "artifact by index", "list position"],
    )
    def test_nothing_is_posted_to_one_that_the_metadata_lacks(self, sp, browser, asked):
        sp.start(browser, **asked).assert_refused()

    def test_a_default_with_another_binding_is_passed_over(self, new_sp, browser, shared_account):
        artifact = endpoint(self.BASE + "artifact", 0, binding=names.ARTIFACT, default="true")
        sp = new_sp(endpoints=[artifact, endpoint(self.BASE + "post", 1)])
        assert sp.sign_in(browser, shared_account).acs == self.BASE + "post"


@pytest.mark.parametrize("true", ["true", "1"])
def test_force_authn_asks_for_the_password_again(sp, browser, shared_account, true):
    sp.sign_in(browser, shared_account)
    page = sp.start(browser, ForceAuthn=true)
    assert page.asks_password
    skipping = browser.get(page.url.replace("/login", "/consent"))
    assert not skipping.has_answer
    assert not skipping.asks_consent
    assert sp.answer(page.log_in(shared_account)).status == ("Success",)


def test_is_passive_never_shows_a_page(sp, pass_sp, browser, shared_account):
    no_passive = ("Responder", "NoPassive")
    answer = sp.answer(sp.start(browser, IsPassive="1", ID="_passive", relay_state="kept"))
    assert (answer.status, answer.in_response_to, answer.relay_state) == (no_passive, "_passive", "kept")

    sp.sign_in(browser, shared_account)
    assert sp.answer(sp.start(browser, IsPassive="true")).status == ("Success",)
    assert sp.answer(sp.start(browser, IsPassive="true", binding="POST")).status == ("Success",)
    assert sp.answer(sp.start(browser, IsPassive="true", ForceAuthn="true")).status == no_passive
    # Here only consent is missing.
    assert pass_sp.answer(pass_sp.start(browser, IsPassive="true")).status == no_passive


@pytest.mark.parametrize(
    ("classes", "comparison", "expected"),
    [
        (["PasswordProtectedTransport"], None, "PasswordProtectedTransport"),
        (["Password"], "exact", "Password"),
        (["X509", "PasswordProtectedTransport"], "exact", "PasswordProtectedTransport"),
        (["Password"], "better", "PasswordProtectedTransport"),
        (["PasswordProtectedTransport"], "minimum", "PasswordProtectedTransport"),
    ],
)
def test_a_context_that_a_password_meets_is_honoured(sp, browser, shared_account, classes, comparison, expected):
    assert sp.sign_in(browser, shared_account, requested_context(*classes, comparison=comparison)).context == expected


@pytest.mark.parametrize(
    ("children", "status"),
    [
        (requested_context("X509"), ("Responder", "NoAuthnContext")),
        (requested_context("SmartcardPKI", comparison="minimum"), ("Responder", "NoAuthnContext")),
        (requested_context(names.MFA, comparison="better"), ("Responder", "NoAuthnContext")),
        (name_id_policy(names.EMAIL_ADDRESS), ("Requester", "InvalidNameIDPolicy")),
    ],
    ids=["exact", "minimum", "better", "mail as NameID"],
)
def test_what_cannot_be_met_gets_a_two_level_status(sp, browser, children, status):
    assert sp.answer(sp.start(browser, children)).status == status


def subject(name):
    return f'<Subject xmlns="urn:oasis:names:tc:SAML:2.0:assertion"><NameID>{name}</NameID></Subject>'


@pytest.mark.parametrize("name_format", [names.TRANSIENT, names.PERSISTENT])
def test_a_requested_subject_must_be_a_name_that_the_facility_was_given(sp, browser, shared_account, name_format):
    name = sp.sign_in(browser, shared_account, name_id_policy(name_format)).name_id.text
    assert sp.answer(sp.start(browser, subject(name))).name_id.text == name
    assert sp.answer(sp.start(browser, subject(name + "0"))).status[1] == "UnknownPrincipal"


def test_a_request_for_very_many_contexts_still_fits_in_a_link(sp, browser):
    page = sp.start(browser, requested_context(*["Password"] * 1000), binding="POST")
    assert page.asks_password
    assert len(page.url) < 2000
