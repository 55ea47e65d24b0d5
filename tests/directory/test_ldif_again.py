"""A second import takes only the old directory's passwords, and gives only what was never withdrawn."""

import datetime
import uuid

import pytest

from support.browser import Browser
from support.hashes import argon2, can_bind, crypt
from support.ldif import dn_of, entry, load, modify, new_person, reasons, salted, signs_in, stored
from support.mail import demo_mailbox

OWN = "tungsten otter walks north"
TODAY = (datetime.date.today() - datetime.date(1970, 1, 1)).days
RUN_OUT = {"shadowLastChange": TODAY - 200, "shadowMax": 90, "shadowInactive": 30}
RESETS = [{"pwdReset": "TRUE"}, {"krbPasswordExpiration": "20190304050607Z"}, {"userPassword": "*"}, RUN_OUT]


@pytest.fixture
def person():
    return new_person()


def has_password(demo, person):
    return "userPassword" in stored(demo, person)[0]


def choose_password(demo, person):
    Browser().get(demo.url("/recover")).form().submit(username=person.username)
    Browser().get(demo_mailbox(demo).wait_for(person.mail, "Recover").link()).form().submit(password=OWN)


def as_version_1(demo, person, text=None):
    """Imports the person as version 1 did: with no marks, and with its kind of hash of this text."""
    load(demo, entry(person))
    value = "{ARGON2}" + argon2(text) if text else salted(person.password)
    demo.ldap.replace(demo.account_dn(person), umbrellaApplied=[], userPassword=value)


@pytest.mark.parametrize("version", [1, 2])
def test_a_password_that_was_chosen_here_stays(demo, sp, person, version):
    as_version_1(demo, person, OWN if version == 1 else None)
    if version == 2:
        choose_password(demo, person)
    for text in [entry(person, **marks) for marks in RESETS] + [modify(dn_of(person), **RUN_OUT)]:
        report = load(demo, text)
        assert "keeps the password: it may have been chosen here" in reasons(report)
        assert (report["changed"], report["cannot_sign_in"]) == (0, {})
    assert signs_in(sp, person, OWN)
    assert load(demo, entry(person, nsAccountLock="true", **RUN_OUT))["cannot_sign_in"] == {"locked": 1}


@pytest.mark.parametrize("way", ["rehashed", "clear", "clear in version 1"])
def test_the_old_password_goes_whatever_its_hash(demo, sp, person, way):
    value = salted(person.password) if way == "rehashed" else person.password
    if way == "clear in version 1":
        as_version_1(demo, person, value)
    load(demo, entry(person, userPassword=value))
    assert signs_in(sp, person)
    assert can_bind(demo.ldap.url, demo.account_dn(person), person.password)
    assert load(demo, entry(person, userPassword=value, pwdReset="TRUE"))["cannot_sign_in"] == {"must_reset": 1}
    assert not has_password(demo, person)


def test_an_age_that_runs_out_between_two_imports_counts_only_in_another_file(demo, sp, person, clock, monkeypatch):
    chooser = new_person()
    text = "".join(entry(one, **RUN_OUT | {"shadowLastChange": TODAY - 80}) for one in (person, chooser))
    load(demo, text)
    choose_password(demo, chooser)
    clock.advance(days=60)
    with monkeypatch.context() as later:
        for name, value in clock.environment.items():
            later.setenv(name, value)
        assert load(demo, text)["changed"] == 0
        assert load(demo, "# Later\n" + text)["cannot_sign_in"] == {"expired": 1}
    assert signs_in(sp, chooser, OWN)
    assert not signs_in(sp, person)


def test_a_later_forced_reset_takes_effect_and_a_replay_does_not(demo, sp, person):
    march, june = (f"# {month}\n" + modify(dn_of(person), pwdLastSet=0) for month in ("March", "June"))
    for text in (entry(person), march):
        load(demo, text)
    choose_password(demo, person)
    assert "this file was imported before" in reasons(load(demo, march))
    assert signs_in(sp, person, OWN)
    assert load(demo, june)["changed"] == 1
    assert not has_password(demo, person)


def test_a_new_windows_password_ends_the_old_one(demo, person):
    report = load(demo, entry(person) + modify(dn_of(person), unicodePwd='"sample"'.encode("utf-16-le")))
    assert report["cannot_sign_in"] == {"unusable_password": 1}
    assert not has_password(demo, person)


@pytest.mark.parametrize("first", [{"pwdReset": "TRUE"}, {"userPassword": []}, {"userPassword": "0a" * 16}])
def test_a_newer_export_fills_an_empty_password_once(demo, sp, person, first):
    newer = entry(person, userPassword="{CLEARTEXT}" + "0a" * 16)
    for _ in range(2):
        assert sum(load(demo, entry(person, **first))["cannot_sign_in"].values()) == 1
    report = load(demo, newer)
    assert (report["changed"], report["cannot_sign_in"]) == (1, {})
    assert signs_in(sp, person, "0a" * 16)
    load(demo, modify(dn_of(person), userPassword=[]))
    assert load(demo, "# Later\n" + newer)["cannot_sign_in"] == {"no_password": 1}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("way", ["modify", "entry"])
def test_a_withdrawn_password_does_not_come_back(demo, person, version, way):
    load(demo, entry(person))
    if version == 1:
        as_version_1(demo, person)
    reset = {"pwdReset": "TRUE", "userPassword": salted("temporary")}
    load(demo, entry(person, **reset) if way == "entry" else modify(dn_of(person), **reset))
    for _ in range(2):
        assert load(demo, entry(person))["cannot_sign_in"] == {"no_password": 1}
    assert not has_password(demo, person)


def test_an_address_is_given_once_to_an_account_that_came_without(demo, person):
    load(demo, entry(person, mail=[]))
    load(demo, entry(person))
    assert stored(demo, person)[0]["mail"] == [person.mail]
    load(demo, modify(dn_of(person), mail=[]))
    load(demo, entry(person))
    assert "mail" not in stored(demo, person)[0]


@pytest.mark.parametrize("text", ["Schmetterling", "!Schmetterling", "x7Kq2mZp9LwRo", "0a" * 16])
def test_a_password_of_version_1_that_may_be_real_is_not_repaired(demo, sp, person, text):
    as_version_1(demo, person, text)
    report = load(demo, entry(person, userPassword=text))
    assert ("may be a hash" in reasons(report)) == ("Schmetterling" not in text)
    assert signs_in(sp, person, text)


@pytest.mark.parametrize("text", ["*K*", "#" + salted("sample"), "LOCKED" + crypt("sample", "$6$saltsalt$")])
def test_a_marker_that_version_1_hashed_is_refused_and_repaired(demo, sp, person, text):
    as_version_1(demo, person, text)
    assert not signs_in(sp, person, text)
    assert "and no longer is" in reasons(load(demo, entry(person, userPassword=text)))
    assert not has_password(demo, person)


def test_the_letter_case_of_an_eaahash_changes_only_on_request(demo, person):
    spelled = str(uuid.uuid4()).upper()
    load(demo, entry(person, EAAHash=spelled.lower()))
    text = entry(person, EAAHash=spelled)
    report = load(demo, text)
    assert report["changed"] == 0
    assert "EAAHash of 1 of the accounts here in another letter case; --restore-eaahash-case" in reasons(report)
    assert load(demo, text, "--restore-eaahash-case")["changed"] == 1
    assert not load(demo, text)["notes"]
