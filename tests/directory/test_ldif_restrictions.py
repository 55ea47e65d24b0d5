"""An import lets nobody in whom the old directory kept out."""

import datetime
import hashlib
import uuid

import pytest

from support.browser import Browser
from support.demo import run_demo
from support.hashes import argon2, crypt
from support.ldif import dn_of, entry, load, modify, move, new_person, reasons, salted, sha1, signs_in, stored
from support.mail import demo_mailbox
from support.staff import signed_in

PAST, FUTURE, EPOCH = "20190304050607Z", "20990304050607Z", "19700101000000Z"
TODAY = (datetime.date.today() - datetime.date(1970, 1, 1)).days
CSN = ";vucsn-5f0c11aa000000070000"
IPA = "cn=accounts,cn=provisioning,dc=example,dc=org"
GUID = "7c1f3a52-90be-4d11-8a3c-52e0f1b6d7a4"


def filetime(year):
    return (datetime.date(year, 1, 1) - datetime.date(1601, 1, 1)).days * 86400 * 10**7


LOCKS = [
    ("locked", {"pwdAccountLockedTime": "000001010000Z"}),
    ("expired", {"pwdEndTime": PAST}),
    ("not_yet_valid", {"pwdStartTime": FUTURE}),
    ("not_yet_valid", {"ds-pwp-account-activation-time": FUTURE}),
    ("expired", {"shadowExpire": TODAY - 2}),
    ("expired", {"SHADOWEXPIRE": 0}),
    ("expired", {"shadowLastChange": TODAY - 100, "shadowMax": 30, "shadowInactive": 7}),
    ("locked", {"userPassword": "{SSHA}!" + salted("sample")[6:]}),
    ("locked", {"ds-pwp-account-disabled": "TRUE"}),
    ("expired", {"ds-pwp-account-expiration-time": "201903040506+0100"}),
    ("locked", {"nsAccountLock": "True "}),
    ("locked", {"nsAccountLock" + CSN: "true"}),
    ("locked", {"nsAccountLock;x-site": "true"}),
    ("locked", {"nsAccountLock": ["false", "true"]}),
    ("locked", {"nsRoleDN": ["cn=users,dc=example", "cn=nsManagedDisabledRole,dc=example"]}),
    ("locked", {"accountUnlockTime": EPOCH}),
    ("locked", {"accountUnlockTime": FUTURE}),
    ("locked", {"inetUserStatus": "Inactive"}),
    ("expired", {"krbPrincipalExpiration": PAST}),
    ("locked", {"krbTicketFlags": 128 + 64}),
    ("locked", {"userAccountControl": 66050}),
    ("locked", {"msDS-User-Account-Control-Computed": 16}),
    ("locked", {"msDS-UserAccountDisabled": "TRUE"}),
    ("locked", {"lockoutTime": filetime(2020)}),
    ("expired", {"accountExpires": filetime(2020)}),
    ("locked", {"sambaAcctFlags": "[DU         ]"}),
    ("locked", {"sambaAcctFlags": "[UL         ]"}),
    ("expired", {"sambaKickoffTime": 1_500_000_000}),
    ("locked", {"loginDisabled": "TRUE"}),
    ("unreadable_marker", {"nsAccountLock": "yes"}),
    ("unreadable_marker", {"nsAccountLock": b"\xff"}),
    ("unreadable_marker", {"userAccountControl": "0x202"}),
    ("unreadable_marker", {"shadowExpire": "2019-03-04"}),
    ("unreadable_marker", {"accountExpires": 10**30}),
    ("unreadable_marker", {"pwdReset": ""}),
    ("unreadable_marker", {"isDeleted": "maybe"}),
]
RESETS = [
    ("must_reset", {"pwdReset": "TRUE"}),
    ("must_reset", {"shadowLastChange": 0}),
    ("password_expired", {"shadowLastChange": TODAY - 100, "shadowMax": 30, "shadowInactive": 300}),
    ("password_expired", {"ds-pwp-password-expiration-time": PAST}),
    ("must_reset", {"passwordExpirationTime": EPOCH}),
    ("password_expired", {"krbPasswordExpiration": PAST}),
    ("must_reset", {"krbTicketFlags": 512}),
    ("must_reset", {"pwdLastSet": 0}),
    ("password_expired", {"userAccountControl": 0x800200}),
    ("no_password", {"userAccountControl": 0x40200}),
    ("must_reset", {"sambaPwdLastSet": 0}),
    ("must_reset", {"sambaPwdMustChange": 0}),
    ("no_password", {"sambaAcctFlags": "[NU         ]"}),
    ("no_password", {"userPassword": "*"}),
]
HARMLESS = {
    "pwdStartTime": PAST,
    "pwdReset": "FALSE",
    "shadowExpire": -1,
    "shadowLastChange": TODAY - 100,
    "shadowMax": 99999,
    "shadowInactive": -1,
    "ds-pwp-account-disabled": "false",
    "nsAccountLock": "FALSE",
    f"nsAccountLock{CSN};vdcsn-5f0c11ab000000070000;deleted": "true",
    "pwdAccountLockedTime;adcsn-5f0c11ab000000070000;deletedattribute": PAST,
    "nsRoleDN": "cn=users,dc=example",
    "accountUnlockTime": PAST,
    "passwordExpirationTime": FUTURE,
    "krbPrincipalExpiration": EPOCH,
    "krbTicketFlags": 128,
    "userAccountControl": 66048,
    "accountExpires": [0, 2**63 - 1],
    "lockoutTime": 0,
    "pwdLastSet": filetime(2020),
    "isDeleted": "FALSE",
    "sambaAcctFlags": "[UX         ]",
    "sambaKickoffTime": [0, 2**31 - 1],
}
GONE = [
    ("deleted", "nsuniqueid=1-2,uid={},dc=example,dc=org", {"objectClass": ["person", "NSTOMBSTONE"]}),
    ("deleted", "uid={},dc=example,dc=org", {"objectClass" + CSN: "nsTombstone"}),
    ("deleted", "uid={},CN=Deleted Users," + IPA, {}),
    ("deleted", r"CN={}\0ADEL:" + GUID + ",CN=Deleted Objects,DC=example", {}),
    ("deleted", "CN={},DC=example", {"isDeleted": "TRUE"}),
    ("unconfirmed", "uid={},cn=staged users," + IPA, {}),
    ("unconfirmed", "uid={},ou=NewPeople,dc=example,dc=org", {}),
    (None, "nsuniqueid=1-2+uid={},dc=example,dc=org", {}),
    (None, "uid={},dc=example,dc=org", {"nsds5ReplConflict": "namingConflict"}),
    (None, r"CN={}\0ACNF:" + GUID + ",DC=example", {}),
    (None, "uid={},cn=users,cn=compat,dc=example,dc=org", {}),
    (None, "uid={},dc=example,dc=org", {"sambaAcctFlags": "[W          ]"}),
    (None, "CN={},DC=example", {"userAccountControl": 2080}),
]


@pytest.fixture
def person():
    return new_person()


def state(demo, person):
    """The account's status, and whether it has a password."""
    [found] = stored(demo, person)
    return found["umbrellaStatus"][0], "userPassword" in found


def tombstone(person):
    return entry(person, f"nsuniqueid=1-2,{dn_of(person)}", objectClass=["person", "nsTombstone"])


def tally(causes):
    return {cause: causes.count(cause) for cause in causes if cause}


@pytest.mark.parametrize("way", ["entry", "add", "modify", "newer export"])
def test_every_marker_is_honoured(demo, way):
    cases = [(new_person(), cause, marks) for cause, marks in LOCKS + RESETS]
    if way in ("modify", "newer export"):
        load(demo, "".join(entry(person) for person, *_ in cases))
    if way == "modify":
        text = "".join(modify(dn_of(person), **marks) for person, _, marks in cases)
    else:
        text = "".join(entry(person, **marks) for person, _, marks in cases)
    if way == "add":
        text = text.replace("\nobjectClass:", "\nchangetype: add\nobjectClass:")
    foreseen, report = load(demo, text, "--dry-run"), load(demo, text)

    assert report == foreseen | {"dry_run": False}
    assert report["cannot_sign_in"] == tally([cause for _, cause, _ in cases])
    assert not report["dropped_attributes"]
    for person, cause, marks in cases:
        status, has_password = state(demo, person)
        if (cause, marks) in LOCKS:
            assert status == "disabled", marks
        else:
            assert (status, has_password) == ("active", False), marks
        assert person.username in reasons(report)
    assert load(demo, text)["unchanged"] == len(cases)


def test_markers_that_restrict_nothing_let_the_person_in(demo, sp, person):
    report = load(demo, entry(person, **HARMLESS) + modify(dn_of(person), **HARMLESS))
    assert (report["notes"], report["cannot_sign_in"], report["dropped_attributes"]) == ([], {}, {})
    assert signs_in(sp, person)


def test_the_text_separates_what_was_honoured_and_counts_the_causes(demo):
    locked, reset, leaving, gone = (new_person() for _ in range(4))
    text = entry(locked, nsAccountLock="true", roomNumber=1) + entry(reset, pwdReset="TRUE")
    text += entry(leaving, pwdEndTime=FUTURE) + tombstone(gone)
    shown = demo.cli.run("directory", "import", "-", stdin=text)
    assert f"line 1: honoured: {locked.username} is locked in the file (nsAccountLock)" in shown
    assert f"note: {leaving.username} expires on 2099-03-04" in shown
    assert f"skipped: {gone.username} is deleted" in shown
    assert "Markers honoured: nsaccountlock, pwdreset\nAttributes left out: roomnumber\n" in shown
    assert "Cannot sign in: 3\n  1 deleted\n  1 locked\n  1 due for a forced password reset\n" in shown
    assert state(demo, leaving) == ("active", True)


def test_a_marker_behind_a_url_disables(demo):
    one, other = new_person(), new_person()
    text = entry(one, nsAccountLock="URL") + entry(other) + modify(dn_of(other), shadowExpire="URL")
    assert load(demo, text.replace(": URL", ":< file:///sample"))["cannot_sign_in"] == {"unreadable_marker": 2}
    assert state(demo, one)[0] == state(demo, other)[0] == "disabled"


def test_a_forced_reset_takes_a_mailed_link_and_is_not_forced_again(demo, sp, person):
    load(demo, entry(person, pwdReset="TRUE"))
    assert not signs_in(sp, person)
    Browser().get(demo.url("/recover")).form().submit(username=person.username)
    link = demo_mailbox(demo).wait_for(person.mail, "Recover").link()
    Browser().get(link).form().submit(password="tungsten otter walks north")
    load(demo, entry(person, pwdReset="TRUE", roomNumber="a newer export"))
    assert signs_in(sp, person, "tungsten otter walks north")


def test_a_reset_wins_over_the_password_of_its_own_record_only(demo, sp, person):
    load(demo, entry(person) + modify(dn_of(person), pwdReset="TRUE", userPassword=salted("temporary")))
    assert state(demo, person) == ("active", False)
    assert not load(demo, modify(dn_of(person), userPassword=salted("their own"), pwdReset=[]))["cannot_sign_in"]
    assert signs_in(sp, person, "their own")


@pytest.mark.parametrize("change", ["replace: userPassword\nuserPassword: *", "delete: userPassword\nuserPassword: {}"])
def test_a_withdrawn_password_ends_even_after_it_was_hashed_again(demo, sp, person, change):
    load(demo, entry(person))
    assert signs_in(sp, person)
    load(demo, f"dn: {dn_of(person)}\nchangetype: modify\n{change.format(salted(person.password))}\n")
    assert state(demo, person) == ("active", False)


@pytest.mark.parametrize("way", ["entry", "modify"])
def test_a_lock_ends_sessions_and_applies_once_for_each_file(demo, sp, person, way):
    def marked(value):
        return entry(person, nsAccountLock=value) if way == "entry" else modify(dn_of(person), nsAccountLock=value)

    load(demo, entry(person))
    browser = signed_in(demo, person)
    assert load(demo, marked("true"))["changed"] == 1
    assert browser.get(demo.url("/account")).path == "/login"
    unlocked = load(demo, marked("false"))
    assert not signs_in(sp, person)
    assert "account enable" in reasons(unlocked)

    demo.cli.run("account", "enable", person.username)
    assert "was enabled here" in reasons(load(demo, marked("true")))
    assert signs_in(sp, person)
    load(demo, "# A later file\n" + marked("true"))
    assert state(demo, person) == ("disabled", True)


@pytest.mark.parametrize("is_known", [True, False])
def test_a_hash_that_version_1_made_the_password_is_put_right(demo, sp, person, is_known):
    value = crypt(person.password, "$6$saltsalt$") if is_known else "sha1$salt$" + sha1(person.password)
    load(demo, entry(person))
    demo.ldap.replace(demo.account_dn(person), userPassword="{ARGON2}" + argon2(value))
    for changed in (1, 0):
        assert load(demo, entry(person, userPassword=value))["changed"] == changed
    assert not signs_in(sp, person, value)
    assert signs_in(sp, person) == is_known


def test_an_account_that_version_1_made_of_a_copy_is_completed(demo, sp, person):
    real = ["uid", person.username, "cn", "users", "cn", "accounts", "dc", "example"]
    copy = b"".join(len(part).to_bytes(8) + part.encode() for part in [*real[:5], "compat", *real[6:]])
    text = entry(person, "{}={},{}={},{}={},{}={}".format(*real))
    load(demo, text)
    lost = {"mail": [], "sn": [], "userPassword": [], "umbrellaApplied": []}
    demo.ldap.replace(demo.account_dn(person), umbrellaSource=hashlib.sha256(copy).hexdigest()[:32], **lost)
    for changed in (1, 0):
        assert load(demo, text)["changed"] == changed
    assert [stored(demo, person)[0][name] for name in ("mail", "sn")] == [[person.mail], ["Sample"]]
    assert signs_in(sp, person)


def test_staff_are_reported_and_left_alone(demo, person):
    load(demo, entry(person))
    demo.ldap.replace(demo.account_dn(person), umbrellaRole="coach")
    assert "accounts of staff" in reasons(load(demo, entry(person, nsAccountLock="true")))
    assert state(demo, person) == ("active", True)


def test_the_deleted_the_unconfirmed_and_copies_get_no_account(demo):
    cases = [(new_person(), *case) for case in GONE]
    text = "".join(entry(person, dn.format(person.username), **more) for person, _, dn, more in cases)
    report = load(demo, text)
    assert (report["added"], report["skipped"]) == (0, len(cases))
    assert report["cannot_sign_in"] == tally([cause for cause, *_ in GONE])
    for person, cause, dn, _ in cases:
        adding = ("account", "add", person.username, "--mail", person.mail, "--password-stdin")
        done = demo.cli.attempt(*adding, stdin="tungsten otter walks north\n")
        assert (done.returncode != 0) == (cause == "deleted"), (dn, done.stderr)


@pytest.mark.parametrize("order", [1, -1])
def test_a_live_entry_wins_in_any_order(demo, order):
    cases = [(new_person(), dn, more) for _, dn, more in [*GONE, (None, "uid={},ou=former", {"isRecycled": "TRUE"})]]
    records = [entry(person) for person, *_ in cases]
    records += [entry(person, dn.format(person.username), sn="Stale", **more) for person, dn, more in cases]
    for added in (len(cases), 0):
        report = load(demo, "".join(records[::order]))
        assert (report["added"], report["changed"], report["cannot_sign_in"]) == (added, 0, {})
    for person, *_ in cases:
        assert (state(demo, person), stored(demo, person)[0]["sn"]) == (("active", True), ["Sample"])


def test_a_tombstone_does_not_block_a_later_live_entry_but_a_deletion_here_does(demo, person):
    assert load(demo, tombstone(person))["retired_names"] == 1
    assert "deleted in an earlier file" in reasons(load(demo, entry(person)))
    assert load(demo, f"dn: {dn_of(person)}\nchangetype: delete\n")["deleted"] == 1
    load(demo, tombstone(person))
    assert "does not come back" in reasons(load(demo, entry(person, EAAHash=uuid.uuid4())))


def test_a_newer_export_disables_those_who_are_gone_since(demo):
    cases = [(new_person(), dn, more) for cause, dn, more in GONE if cause]
    cases.append((new_person(), "uid={},ou=former,dc=example,dc=org", {"userAccountControl": 514}))
    load(demo, "".join(entry(person) for person, *_ in cases))
    report = load(demo, "".join(entry(person, dn.format(person.username), **more) for person, dn, more in cases))
    assert report["changed"] == len(cases)
    assert {state(demo, person) for person, *_ in cases} == {("disabled", True)}


def test_a_namesake_is_not_disabled(demo, account, person):
    former = entry(person, f"uid={person.username},ou=former,dc=example,dc=org", nsAccountLock="true")
    report = load(demo, entry(person) + former + tombstone(account))
    assert "another account here has the name" in reasons(report)
    assert state(demo, person) == state(demo, account) == ("active", True)


@pytest.mark.parametrize("parent", ["cn=deleted users," + IPA, "cn=staged users," + IPA, "ou=newpeople,dc=example"])
def test_a_move_out_of_the_living_disables(demo, person, parent):
    there = f"uid={person.username},{parent}"
    assert load(demo, entry(person) + move(dn_of(person), parent))["changed"] == 1
    assert "account enable" in reasons(load(demo, move(there, "ou=staff,dc=example,dc=org")))
    assert state(demo, person) == ("disabled", True)


def test_confirming_a_registration_does_not_delete_the_account(demo, sp, person):
    waiting = f"uid={person.username},ou=newpeople,dc=example,dc=org"
    report = load(demo, entry(person, waiting) + entry(person) + f"dn: {waiting}\nchangetype: delete\n")
    assert (report["added"], report["deleted"], report["cannot_sign_in"]) == (1, 0, {})
    assert signs_in(sp, person)


def test_a_whole_export_can_disable_those_whom_it_lacks(folder):
    staying, gone = new_person(), new_person()
    with run_demo(folder) as demo:
        load(demo, entry(staying) + entry(gone))
        for wrong in ("version: 1\n", modify(dn_of(staying), sn="Other")):
            assert "--disable-missing" in demo.cli.fails("directory", "import", "-", "--disable-missing", stdin=wrong)
        for options in (["--disable-missing", "--dry-run"], []):
            assert load(demo, entry(staying), *options)["changed"] == len(options) // 2
            assert state(demo, gone)[0] == "active"
        assert load(demo, entry(staying), "--disable-missing")["cannot_sign_in"] == {"missing": 1}
        statuses = [state(demo, one)[0] for one in (staying, gone, demo.sample_account())]
        assert statuses == ["active", "disabled", "active"]


def test_what_ldapsearch_writes_is_read_unless_it_was_cut_short(demo, account, shared_account):
    search = ("ldapsearch", "-b", demo.ldap.base_dn, "-E", "pr=1/noprompt")
    text = demo.ldap.run(*search, f"(|(uid={account.username})(uid={shared_account.username}))")
    assert load(demo, "ref: ldap://zones.example.org/dc=zones\n\n" + text)["unchanged"] == 2
    first_page = text[: text.rindex("\ndn: ")]
    for cut in (first_page, text.replace("result: 0 Success", "result: 4 Size limit exceeded")):
        assert "incomplete" in demo.cli.fails("directory", "import", "-", stdin=cut)
