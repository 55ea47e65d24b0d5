"""What saml2int asks for and no other test shows, and the page that lists its requirements."""

import re

import pytest
from lxml import etree

from support import names, settings
from support.cli import Cli
from support.federation import IDENTIFIER, with_entity_attributes
from support.scripted_sp import ScriptedSp
from support.system import REPOSITORY, free_port
from support.xmltools import find, one


def test_the_page_lists_every_requirement_with_tests_that_exist():
    page = (REPOSITORY / "docs/facilities/saml2int.md").read_text()
    rows = dict(re.findall(r"^\| (SDP-\w+) \|.*\|(.*)\|$", page, re.M))
    counts = {"G": 4, "MD": 12, "ALG": 1, "IDP": 33}
    assert list(rows) == [f"SDP-{part}{number + 1:02}" for part, count in counts.items() for number in range(count)]
    # The working group's drafts have these two the other way round.
    assert "a_signature_must_be_there" in rows["SDP-IDP04"]
    assert "the_endpoint_is_chosen" in rows["SDP-IDP06"]
    existing = set()
    for files, pattern in (("tests/**/test_*.py", r"\ndef (test_\w+)"), ("src/**/*.rs", r"#\[test\]\s+fn (\w+)")):
        existing.update(name for file in REPOSITORY.glob(files) for name in re.findall(pattern, file.read_text()))
    for requirement, evidence in rows.items():
        named = set(re.findall(r"`(\w+_\w+_\w+)`", evidence))
        assert named or "**Not met**" in evidence, requirement
        assert named <= existing, requirement


def test_a_response_has_the_prescribed_shape(sp, browser, shared_account):
    answer = sp.sign_in(browser, shared_account)
    assert b"<!DOCTYPE" not in answer.xml
    assert one(answer.response, "saml:Assertion | saml:EncryptedAssertion").tag.endswith("EncryptedAssertion")
    one(answer.assertion, "saml:AuthnStatement")
    attributes = one(answer.assertion, "saml:AttributeStatement")
    assert {attribute.get("NameFormat") for attribute in attributes} == {names.URI_FORMAT}
    assert len(answer.attributes["eduPersonAssurance"]) > 1
    assert not find(answer.assertion, ".//xenc:* | .//saml:AttributeValue/*")
    assert max(map(len, find(answer.assertion, ".//text() | .//@*"))) <= 256


def test_the_key_is_transported_as_prescribed(sp, browser, shared_account):
    method = one(etree.XML(sp.sign_in(browser, shared_account).xml), ".//xenc:EncryptedKey/xenc:EncryptionMethod")
    assert method.get("Algorithm") == names.NAMESPACES["xenc"] + "rsa-oaep-mgf1p"
    assert one(method, "ds:DigestMethod/@Algorithm") == names.NAMESPACES["ds"] + "sha1"


def test_a_sign_in_goes_on_without_a_required_identifier(demo, keys, browser, shared_account):
    sp = ScriptedSp(demo, keys)
    sp.metadata = with_entity_attributes(sp.metadata, {IDENTIFIER: ["pairwise-id"]})
    attributes = demo.add_facility(sp, "--release", "umbrella").sign_in(browser, shared_account).attributes
    assert "EAAHash" in attributes
    assert "pairwise-id" not in attributes


def test_our_metadata_has_the_prescribed_content(demo):
    base = "https://login.example.org"
    with demo.second_server({"base_url": base, "http": {"trusted_proxies": ["127.0.0.1"]}}) as idp:
        page = idp.browser().get(idp.direct_url + "/idp/shibboleth")
    role = one(etree.XML(page.response.content), "md:IDPSSODescriptor")
    services = {service.get("Binding"): service.get("Location") for service in find(role, "md:SingleLogoutService")}
    assert services == {
        names.REDIRECT: f"{base}/idp/profile/SAML2/Redirect/SLO",
        names.POST: f"{base}/idp/profile/SAML2/POST/SLO",
    }
    assert one(role, "md:KeyDescriptor[@use='signing']//ds:X509Certificate/text()")
    assert one(role, "md:Extensions/shibmd:Scope/@regexp") == "false"
    assert one(role, ".//mdui:DisplayName/text()")
    for url in (one(role, ".//mdui:Logo/text()"), role.get("errorURL")):
        assert url.startswith(base)
        assert demo.get(url.removeprefix(base)).status == 200


@pytest.mark.parametrize("entity_id", ["not-a-uri", "https://example.org/" + "x" * 237])
def test_an_entity_id_is_a_short_absolute_uri(folder, entity_id):
    config = settings.write(folder / "config.toml", settings.minimal(free_port()) | {"entity_id": entity_id})
    assert "entity_id" in Cli(config).fails("serve")
