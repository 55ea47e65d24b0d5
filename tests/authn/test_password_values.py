"""What a value of `userPassword` means, in an import and at the login."""

import dataclasses
import hashlib
import statistics
import time
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import hashes
from support.demo import run_demo
from support.hashes import b64, can_bind, imported, stored_with
from support.idp import Account
from support.registration import can_sign_in
from support.system import run, scratch_folder, unique

PASSWORD = "blaue Brücke über Zürich"
DECOMPOSED = unicodedata.normalize("NFD", PASSWORD)
CURRENT = "{ARGON2}$argon2id$v=19$m=19456,t=2,p=1$"
SHA512_CRYPT = "$6$saltsalt$" + "Ab1" * 28 + "A."

SCHEMES = {
    "bare bcrypt": hashes.bcrypt,
    "BCRYPT": lambda it: "{BCRYPT}" + hashes.crypt(it, "$2a$05$" + "s" * 21 + "u"),
    "CRYPT bcrypt": lambda it: "{crypt}" + hashes.crypt(it, "$2b$05$" + "s" * 21 + "u"),
    "bare md5crypt": lambda it: hashes.crypt(it, "$1$saltsalt$"),
    "bare sha256crypt": lambda it: hashes.crypt(it, "$5$rounds=2000$saltsalt$"),
    "CRYPT sha512crypt": lambda it: "{CRYPT}" + hashes.crypt(it, "$6$saltsalt$"),
    "CRYPT DES": lambda it: "{CRYPT}" + hashes.crypt(it, "sa"),
    "bare yescrypt": lambda it: run("perl", "-e", "print crypt($ARGV[0], '$y$j9T$saltsalt$')", it).decode(),
    "bare argon2i": lambda it: hashes.argon2(it, "I", 32768, 1),
    "OpenDJ SHA-1": lambda it: hashes.opendj("PBKDF2", "sha1", it),
    "OpenDJ SHA-256": lambda it: hashes.opendj("PBKDF2-HMAC-SHA256", "sha256", it),
    "OpenDJ SHA-512": lambda it: hashes.opendj("PBKDF2-HMAC-SHA512", "sha512", it),
    "OpenLDAP SHA-1": lambda it: hashes.openldap("PBKDF2", "sha1", it),
    "OpenLDAP SHA-256": lambda it: hashes.openldap("PBKDF2-SHA256", "sha256", it),
    "389-DS SHA-1": lambda it: hashes.openldap("PBKDF2-SHA1", "sha1", it, b64),
    "389-DS SHA-512": lambda it: hashes.openldap("PBKDF2-SHA512", "sha512", it, b64),
    "389-DS binary": hashes.old_389_ds,
    "PKCS5S2": hashes.atlassian,
    "Django": hashes.django,
    "MD5 in hex": lambda it: "{MD5}" + hashes.hex_digest("md5", it),
    "SHA in hex": lambda it: "{SHA}" + hashes.hex_digest("sha1", it).upper(),
} | {name: lambda it, name=name: hashes.slappasswd(name, it) for name in ("MD5", "SMD5", "SSHA", "SHA256", "SSHA512")}


@pytest.fixture(scope="module")
def demo():
    """A slow hash slows every later failure of a server, so these tests have their own."""
    with scratch_folder() as folder, run_demo(folder) as running:
        yield running


def opens(idp, account, password):
    return can_sign_in(idp, dataclasses.replace(account, password=password))


def entry(demo, account):
    return demo.ldap.read(demo.account_dn(account))


def alert(idp, account):
    return idp.browser().get(idp.url("/login")).log_in(account).text


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_imported_hash_works_and_is_replaced_and_its_text_is_no_password(demo, scheme):
    value = SCHEMES[scheme](PASSWORD)
    account, notes = imported(demo, value, PASSWORD)
    assert "password" not in notes.lower()
    assert not opens(demo, account, "x" + PASSWORD)
    assert not opens(demo, account, value)
    assert not can_bind(demo.ldap.url, demo.account_dn(account), value)
    assert can_sign_in(demo, account)
    [replacement] = entry(demo, account)["userPassword"]
    assert replacement.startswith(CURRENT)
    assert can_sign_in(demo, account)
    assert can_bind(demo.ldap.url, demo.account_dn(account), PASSWORD)


@pytest.mark.parametrize("scheme", ["BCRYPT", "OpenDJ SHA-256", "389-DS binary", "PKCS5S2", "MD5 in hex"])
def test_a_hash_that_version_1_kept_and_could_not_check_works(demo, scheme):
    account, _ = stored_with(demo.ldap, SCHEMES[scheme](PASSWORD), PASSWORD)
    assert can_sign_in(demo, account)


def test_a_double_click_signs_in_twice_while_the_hash_is_replaced(demo):
    account, _ = imported(demo, hashes.atlassian(PASSWORD), PASSWORD)
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda _: can_sign_in(demo, account), range(3)))


SSHA = b64(bytes(28))
NO_PASSWORDS = [
    *["*K*", "*KRB*", "*NOPASSWORD*", "{crypt}*K*", "##bob", "~" + "0a" * 16],
    *["*", "x", "NP", "*NP*", "********", "", " ", "{CRYPT}x", "{CRYPT}", "{CLEAR}*", "{CLEARTEXT}", "{SSHA}c2FsdA=="],
    *["{SASL}someone@EXAMPLE.ORG", "{KERBEROS}someone@EXAMPLE.ORG", "{UNIX}someone", "{CLEAR}" + SHA512_CRYPT],
    *["saHW9GdxihkGQ", "$apr1$saltsalt$" + "Ab" * 11, "$P$B" + "Ab1" * 10, "$6$cut", "sha1$salt$" + "0a" * 20],
    *["0a" * 16, "0A" * 20, "*" + "0A" * 20, b64(hashlib.sha1(b"a").digest()), b64(hashlib.sha224(b"a").digest()[:24])],
    *["pbkdf2:sha256:600000$salt$" + "0a" * 32, "$2b$31$" + "A" * 53, "{PBKDF2}2000000000:" + b64(bytes(28))],
]
LOCKS = [
    *["*DELETED*", "*RETIRED*", "*no login*", "*left the lab*", "!expired", "*LK*saHW9GdxihkGQ", "#{SASL}someone"],
    *[mark + "{SSHA}" + SSHA for mark in ("#", "x", "~", "LOCKED", "DISABLED:")],
    *[form.replace("@", SSHA) for form in ("{SSHA}*@", "{SSHA}#@", "{SSHA}@!", "{!SSHA}@", "{SSHA}@ disabled")],
    *[mark + SHA512_CRYPT for mark in ("#", "x", "LOCKED", "{CRYPT}#")],
    *["!", "!!", "!*", "*LK*", "{CRYPT}*", "{crypt}!", "{SSHA}!" + b64(bytes(28)), "!{SSHA}" + b64(bytes(28))],
    *[mark + SHA512_CRYPT for mark in ("!", "!!", "*", "*LK*", "*LOCKED*", "{CRYPT}!", "{CRYPT}*LK*")],
]


@pytest.mark.parametrize("value", NO_PASSWORDS + LOCKS, ids=lambda value: value[:24])
def test_a_marker_or_unknown_hash_is_left_out_with_a_note_and_a_lock_disables(demo, value):
    account, notes = imported(demo, value)
    found = entry(demo, account)
    assert "userPassword" not in found
    assert found["umbrellaStatus"] == ["disabled" if value in LOCKS else "active"]
    assert "userPassword" in notes
    assert len(value) < 16 or value[-12:] not in notes
    assert not opens(demo, account, value)


@pytest.mark.parametrize(
    ("value", "password"),
    [
        ("!Summer in Lund", "!Summer in Lund"),
        ("$ecret$tuff", "$ecret$tuff"),
        *[(text, text) for text in ("Schmetterling", "Password12346", "!Schmetterling", "*al*bundy99")],
        *[("{CLEARTEXT}" + text, text) for text in ("!saHW9GdxihkGQ", "*stars*", "$1$money!")],
        ("{CLEARTEXT}" + "0a" * 16, "0a" * 16),
        ("{BASE64}" + b64(PASSWORD.encode()), PASSWORD),
    ],
)
def test_a_clear_password_is_hashed(demo, value, password):
    account, _ = imported(demo, value, password)
    assert entry(demo, account)["userPassword"][0].startswith(CURRENT)
    assert can_sign_in(demo, account)


@pytest.mark.parametrize(
    "value",
    [
        "{CRYPT}$2b$31$" + "A" * 53,
        "{CRYPT}$6$rounds=999999999$saltsalt$" + "A" * 86,
        "{ARGON2}$argon2id$v=19$m=4000000,t=1000,p=1$c2FsdHNhbHQ$" + "A" * 43,
    ],
    ids=["bcrypt", "sha512crypt", "argon2"],
)
def test_a_stored_hash_that_would_take_hours_is_not_tried(demo, value):
    account, _ = stored_with(demo.ldap, [value, "{OTHER}c2FtcGxl"], PASSWORD)
    assert "password is wrong" in alert(demo, account)


@pytest.mark.parametrize("text", ["*", "x", "!!", "*LK*", SHA512_CRYPT, "!" + SHA512_CRYPT], ids=lambda it: it[:8])
def test_what_version_1_hashed_in_place_of_a_password_opens_nothing(demo, text):
    account, dn = stored_with(demo.ldap, "{ARGON2}" + hashes.argon2(text), text)
    assert can_bind(demo.ldap.url, dn, text)
    assert "password is wrong" in alert(demo, account)


def test_a_real_password_that_looks_like_a_hash_still_works(demo):
    generated, chosen = hashes.hex_digest("md5", "generated"), hashes.bcrypt("chosen")
    assert can_sign_in(demo, stored_with(demo.ldap, "{ARGON2}" + hashes.argon2(generated), generated)[0])
    registered = demo.add_account(password=chosen)
    demo.ldap.replace(demo.account_dn(registered), userPassword="{ARGON2}" + hashes.argon2(chosen))
    assert can_sign_in(demo, registered)
    short, _ = imported(demo, hashes.slappasswd("SSHA", "x"), "x")
    assert can_sign_in(demo, short)
    assert can_sign_in(demo, short)


@pytest.mark.parametrize(("stored", "typed"), [(PASSWORD, DECOMPOSED), (DECOMPOSED, PASSWORD)], ids=["NFC", "NFD"])
@pytest.mark.parametrize(
    "make",
    [str, hashes.argon2, hashes.bcrypt, hashes.atlassian, SCHEMES["SSHA"], SCHEMES["CRYPT sha512crypt"]],
    ids=["clear", "argon2id", "bcrypt", "pbkdf2", "ssha", "crypt"],
)
def test_a_password_works_in_either_unicode_form(demo, make, stored, typed):
    account, _ = imported(demo, make(stored))
    assert not opens(demo, account, "blaue Brucke uber Zurich")
    assert opens(demo, account, typed)
    assert opens(demo, account, stored)


def test_a_failure_takes_as_long_for_any_name_whatever_the_password_s_forms(demo):
    mixed = "wrong Brücke " + unicodedata.normalize("NFD", "über Zürich")

    def seconds(name):
        page = demo.browser().get(demo.url("/login"))
        began = time.perf_counter()
        assert page.log_in(Account(name, mixed)).status == 200
        return time.perf_counter() - began

    for value in (PASSWORD, hashes.bcrypt(PASSWORD, cost=11)):
        name = imported(demo, value)[0].username
        ratio = statistics.median(seconds(name) / seconds(unique("nobody")) for _ in range(3))
        assert 0.5 < ratio < 2


@pytest.mark.parametrize("scheme", ["SSHA", "CRYPT sha512crypt", "bare yescrypt", "bare argon2i", "PKCS5S2"])
def test_only_the_right_password_learns_that_an_account_with_an_old_hash_is_disabled(demo, scheme):
    account, _ = imported(demo, SCHEMES[scheme](PASSWORD), PASSWORD)
    demo.cli.run("account", "disable", account.username)
    assert "password is wrong" in alert(demo, Account(account.username, "not the password"))
    assert "account is disabled" in alert(demo, account)
