"""What the `categories` and `requested` profiles, and the operator's own, release."""

import re

import pytest
from lxml import etree

from support import metadata, names, xmltools
from support.federation import CATEGORY, IDENTIFIER, run_federation, signed_entity, with_entity_attributes
from support.scripted_sp import ScriptedSp

RESEARCH = "http://refeds.org/category/research-and-scholarship"
PERSONALIZED, PSEUDONYMOUS, ANONYMOUS = (
    f"https://refeds.org/category/{name}" for name in ("personalized", "pseudonymous", "anonymous")
)
SUBJECT_ID = "urn:oasis:names:tc:SAML:attribute:subject-id"
PAIRWISE_ID = "urn:oasis:names:tc:SAML:attribute:pairwise-id"
ORGANISATION = {"eduPersonScopedAffiliation", "urn:oid:1.3.6.1.4.1.25178.1.2.9"}
PERSON = {"displayName", "givenName", "sn", "mail"}
RESEARCH_BUNDLE = PERSON | {"eduPersonPrincipalName", "eduPersonScopedAffiliation"}


@pytest.fixture(scope="module")
def federation(other_keys):
    with run_federation(other_keys) as running:
        yield running


@pytest.fixture(scope="module")
def idp(demo, federation):
    with demo.second_server(federation.settings("mdq_url")) as running:
        yield running


def service(index, *attributes):
    wishes = "".join(f'<md:RequestedAttribute Name="{names.ATTRIBUTES.get(it, it)}"/>' for it in attributes)
    return f'<md:AttributeConsumingService index="{index}">{wishes}</md:AttributeConsumingService>'


def member(idp, federation, categories=(), identifier=None, services=()):
    services = services or [service(0, "EAAHash", "EAAKey", "mail")]
    sp = ScriptedSp(idp, endpoints=[metadata.endpoint("https://sp.example.org/acs"), *services])
    xml = with_entity_attributes(sp.metadata, {CATEGORY: categories, IDENTIFIER: [identifier] if identifier else []})
    federation.answer(sp.entity_id, signed_entity(xml, federation.keys))
    return sp


@pytest.mark.parametrize(
    ("categories", "identifier", "expected"),
    [
        ([], None, set()),
        ([], "none", set()),
        ([], "subject-id", {SUBJECT_ID}),
        ([], "pairwise-id", {PAIRWISE_ID}),
        ([], "any", {PAIRWISE_ID}),
        ([RESEARCH], None, RESEARCH_BUNDLE),
        ([RESEARCH], "subject-id", RESEARCH_BUNDLE | {SUBJECT_ID}),
        ([PERSONALIZED], "any", PERSON | ORGANISATION | {SUBJECT_ID, "eduPersonAssurance"}),
        ([PSEUDONYMOUS], "subject-id", ORGANISATION | {PAIRWISE_ID, "eduPersonAssurance"}),
        ([ANONYMOUS, RESEARCH], "any", ORGANISATION),
    ],
)
def test_an_outsider_gets_its_bundle_and_identifier(idp, federation, shared_account, categories, identifier, expected):
    answer = member(idp, federation, categories, identifier).sign_in(idp.browser(), shared_account)
    assert set(answer.attributes) == expected


def test_subject_id_is_shared_and_pairwise_id_is_not(idp, federation, shared_account):
    browser = idp.browser()
    for name, distinct in [(SUBJECT_ID, 1), (PAIRWISE_ID, 2)]:
        members = [member(idp, federation, identifier=name.rpartition(":")[2]) for _ in range(2)]
        values = {value for sp in members for value in sp.sign_in(browser, shared_account).attributes[name]}
        assert len(values) == distinct
        assert all(re.fullmatch("[0-9a-f]{40}@" + re.escape(idp.settings["scope"]), value) for value in values)


def supported(idp):
    root = etree.XML(idp.metadata)
    xmltools.validate(root)
    return set(xmltools.find(root, f"md:Extensions/*/saml:Attribute[@Name='{CATEGORY}-support']/*/text()"))


def test_categories_count_and_are_declared_only_while_trusted(demo, idp, federation, shared_account):
    assert supported(idp) == {RESEARCH, PERSONALIZED, PSEUDONYMOUS, ANONYMOUS}
    with demo.second_server(federation.settings("mdq_url", trust_categories=False)) as wary:
        assert not supported(wary)
        assert not member(wary, federation, [RESEARCH]).sign_in(wary.browser(), shared_account).attributes


def test_requested_follows_the_service_index_up_to_the_ceiling(demo, federation, shared_account):
    changes = federation.settings("mdq_url", release="requested")
    with demo.second_server(changes | {"release": {"ceiling": ["mail", "sn", "subject-id"]}}) as idp:
        services = [service(4, "mail", "EAAHash", "EAAKey", "givenName"), service(2, "urn:mace:dir:attribute-def:sn")]
        sp, browser = member(idp, federation, identifier="any", services=services), idp.browser()
        for index, expected in [(None, "mail"), (2, "sn")]:
            answer = sp.sign_in(browser, shared_account, AttributeConsumingServiceIndex=index)
            assert set(answer.attributes) == {expected, SUBJECT_ID}


def test_the_operator_can_define_a_profile(demo, federation, shared_account):
    changes = federation.settings("mdq_url", release="library")
    with demo.second_server(changes | {"release": {"profiles": {"library": ["uid", "uid"]}}}) as idp:
        answer = member(idp, federation, [RESEARCH]).sign_in(idp.browser(), shared_account)
        assert answer.attributes == {"uid": [shared_account.username]}
        assert len(xmltools.find(answer.assertion, ".//saml:Attribute")) == 1
