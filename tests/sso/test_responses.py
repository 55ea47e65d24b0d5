"""What a facility receives: signatures, encryption, identifiers and attributes."""

import hashlib
import uuid

import pytest

from support import names
from support.keys import KeyPair
from support.metadata import key_descriptor
from support.scripted_sp import name_id_policy
from support.xmltools import find, one

PERSISTENT = name_id_policy(names.PERSISTENT, AllowCreate="true")


@pytest.mark.parametrize("encrypted", [False, True])
@pytest.mark.parametrize("wanted", [False, True])
def test_the_assertion_is_signed_too_if_wanted(new_sp, keys, browser, shared_account, wanted, encrypted):
    sp = new_sp(keys=keys if encrypted else None, WantAssertionsSigned=str(wanted).lower())
    answer = sp.sign_in(browser, shared_account)
    assert answer.assertion_is_signed == wanted
    assert bool(answer.cipher) == encrypted


def test_encryption_is_aes_gcm_with_rsa_oaep_by_default(sp, browser, shared_account):
    answer = sp.sign_in(browser, shared_account)
    assert answer.cipher.endswith("-gcm")
    assert "rsa-oaep" in one(answer.response, "//xenc:EncryptedKey/xenc:EncryptionMethod/@Algorithm")
    assert shared_account.username.encode() not in answer.xml


def test_metadata_that_offers_only_cbc_gets_cbc(new_sp, keys, browser, shared_account):
    sp = new_sp(key_descriptors=[key_descriptor(keys, "encryption", [names.AES128_CBC])])
    assert sp.sign_in(browser, shared_account).cipher == names.AES128_CBC


def test_a_facility_can_be_given_cbc_or_no_encryption(new_sp, browser, shared_account):
    assert new_sp("--encryption", "cbc").sign_in(browser, shared_account).cipher.endswith("-cbc")
    assert new_sp("--encryption", "off").sign_in(browser, shared_account).cipher is None


def test_a_signing_key_is_not_used_to_encrypt(new_sp, keys, browser, shared_account):
    sp = new_sp(key_descriptors=[key_descriptor(keys, "signing")])
    assert sp.sign_in(browser, shared_account).cipher is None


def test_an_expired_certificate_still_holds_a_key(new_sp, folder, browser, shared_account):
    expired = KeyPair(folder, expired=True)
    assert new_sp(keys=expired).sign_in(browser, shared_account, signer=expired).cipher


def test_a_key_under_2048_bits_is_never_used(new_sp, keys, folder, browser, shared_account):
    weak = KeyPair(folder, bits=1024)
    sp = new_sp(key_descriptors=[key_descriptor(weak), key_descriptor(keys)])
    sp.start(browser, signer=weak).assert_refused()
    assert sp.sign_in(browser, shared_account).cipher


def test_the_name_id_is_transient_by_default(sp, browser, shared_account):
    first = sp.sign_in(browser, shared_account).name_id
    second = sp.sign_in(browser, shared_account, name_id_policy(names.UNSPECIFIED)).name_id
    assert first.get("Format") == second.get("Format") == names.TRANSIENT
    assert first.text != second.text


def test_a_persistent_name_id_is_stable_and_pairwise(demo, sp, pass_sp, account, shared_account):
    def name_id(facility, person):
        element = facility.sign_in(demo.browser(), person, PERSISTENT).name_id
        assert element.get("Format") == names.PERSISTENT
        return element.text

    first = name_id(sp, account)
    assert name_id(sp, account) == first
    assert len({first, name_id(pass_sp, account), name_id(sp, shared_account), demo.account_id(account)}) == 4


def test_a_facility_cannot_ask_for_another_facility_s_name_id(sp, pass_sp, browser, shared_account):
    theirs = pass_sp.sign_in(browser, shared_account, PERSISTENT).name_id.text
    page = sp.start(browser, name_id_policy(names.PERSISTENT, SPNameQualifier=pass_sp.entity_id))
    answer = sp.answer(page.proceed(shared_account))
    assert answer.status == ("Requester", "InvalidNameIDPolicy")
    assert theirs.encode() not in answer.xml


def test_metadata_that_lists_persistent_first_gets_it(new_sp, browser, shared_account):
    sp = new_sp(formats=[names.PERSISTENT, names.TRANSIENT])
    assert sp.sign_in(browser, shared_account).name_id.get("Format") == names.PERSISTENT


def test_two_facilities_cannot_match_people_by_session_index(sp, pass_sp, browser, shared_account):
    answers = [facility.sign_in(browser, shared_account) for facility in (sp, pass_sp)]
    assert len({one(answer.assertion, "saml:AuthnStatement/@SessionIndex") for answer in answers}) == 2


def test_the_umbrella_profile_releases_identifiers_only(demo, sp, browser, account):
    attributes = sp.sign_in(browser, account).attributes
    assert set(attributes) == {"uid", "EAAHash", "EAAKey", "eduPersonAssurance"}
    assert attributes["uid"] == [account.username]
    assert attributes["EAAHash"] == [str(uuid.UUID(demo.account_id(account)))]


def test_the_pass_profile_releases_names_and_mail(demo, pass_sp, browser):
    account = demo.add_account(given_name="Zoë", surname="O'Neil & Søn", employee_number="004711")
    attributes = pass_sp.sign_in(browser, account).attributes
    scope = "@" + demo.settings["scope"]
    assert attributes.pop("eduPersonScopedAffiliation")[0].endswith(scope)
    unique_id = attributes.pop("eduPersonUniqueId")[0]
    assert unique_id.endswith(scope)
    assert unique_id.removesuffix(scope).isalnum()
    assert attributes == {
        "displayName": ["Zoë O'Neil & Søn"],
        "givenName": ["Zoë"],
        "sn": ["O'Neil & Søn"],
        "mail": [account.mail],
        "employeeNumber": ["004711"],
        "eduPersonPrincipalName": [account.username + scope],
    }


def test_missing_values_are_left_out_and_a_hashed_mail_is_never_released(demo, pass_sp, browser):
    account = demo.add_account(given_name=None, surname=None)
    hashed = hashlib.sha1(account.mail.encode()).hexdigest()
    demo.ldap.replace(demo.account_dn(account), mail=hashed)
    consent = pass_sp.start(browser).log_in(account)
    assert hashed not in consent.source
    answer = pass_sp.answer(consent.accept())
    assert not {"mail", "givenName", "sn", "employeeNumber"} & set(answer.attributes)
    assert not find(answer.assertion, ".//saml:AttributeValue[not(text())]")


def test_each_facility_gets_its_own_eaa_key_and_a_legacy_one_the_stored_key(demo, sp, new_sp, browser, account):
    stored = demo.ldap.read(demo.account_dn(account))["EAAKey"]
    own = sp.sign_in(browser, account).attributes["EAAKey"]
    assert sp.sign_in(demo.browser(), account).attributes["EAAKey"] == own
    assert len({*stored, *own, *new_sp().sign_in(browser, account).attributes["EAAKey"]}) == 3

    legacy = new_sp("--legacy").sign_in(browser, account)
    assert legacy.attributes["EAAKey"] == stored
    assert (legacy.name_id.get("Format"), legacy.name_id.text) == (names.PERSISTENT, demo.account_id(account))


@pytest.mark.parametrize("encrypted", [False, True])
def test_awkward_values_arrive_intact_under_both_signatures(demo, new_sp, keys, browser, account, encrypted):
    values = {"displayName": "Texas A&M <b>x</b> ]]> &amp;", "givenName": "a\r\nb\tc\nd\re", "sn": "\"Ünal\" 'ß' 李 😀"}
    demo.ldap.replace(demo.account_dn(account), **values)
    sp = new_sp("--release", "pass", keys=keys if encrypted else None, WantAssertionsSigned="true")
    attributes = sp.sign_in(browser, account).attributes
    assert {name: attributes[name][0] for name in values} == values


def test_a_character_that_xml_cannot_hold_does_not_break_the_response(demo, pass_sp, browser, account):
    demo.ldap.replace(demo.account_dn(account), sn="Bell\x07")
    assert pass_sp.sign_in(browser, account).attributes["mail"] == [account.mail]
