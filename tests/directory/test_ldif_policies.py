"""An import reads an entry in the light of the rest of its file, and of what the operator says."""

import datetime

import pytest

from support.ldif import dn_of, entry, load, modify, new_person, reasons, salted, signs_in, stored

PAST, EPOCH = "20190304050607Z", "19700101000000Z"
YESTERDAY = f"{datetime.date.today() - datetime.timedelta(1):%Y%m%d}000000Z"


@pytest.fixture
def person():
    return new_person()


def policy(name, max_age):
    return f"dn: cn={name},ou=policies\nobjectClass: device\nobjectClass: pwdPolicy\npwdMaxAge: {max_age}\n\n"


def role(name, *within):
    members = "".join(f"nsRoleDN: cn={other}, dc=Example\n" for other in within)
    return f"dn: cn={name},dc=example\nobjectClass: nsNestedRoleDefinition\n{members}\n"


@pytest.mark.parametrize(
    "marks",
    [
        {"passwordExpirationTime": "19700101000001Z"},
        {"accountUnlockTime": EPOCH, "passwordRetryCount": 0},
        {"lockoutTime": 133 * 10**15, "msDS-User-Account-Control-Computed": 0},
        {"pwdLastSet": 0, "userAccountControl": 0x10200},
        {"sambaPwdLastSet": 0, "sambaPwdMustChange": 1_300_000_000, "sambaAcctFlags": "[UX         ]"},
        {"ds-pwp-account-activation-time": PAST},
    ],
)
def test_a_marker_without_force_restricts_nobody_and_is_not_listed(demo, sp, person, marks):
    report = load(demo, entry(person, **marks))
    assert (report["notes"], report["honoured_attributes"]) == ([], {})
    assert signs_in(sp, person)


def test_the_roles_within_the_disabled_role_lock_their_members(demo):
    people = {name: new_person() for name in ("leavers", "alumni", "staff")}
    text = "".join(entry(one, nsRoleDN=f"CN={name},dc=example") for name, one in people.items())
    load(demo, text + role("leavers", "alumni", "leavers") + role("nsDisabledRole", "leavers") + role("all", "staff"))
    assert [stored(demo, one)[0]["umbrellaStatus"][0] for one in people.values()] == ["disabled", "disabled", "active"]


@pytest.mark.parametrize(
    ("policies", "changed", "named", "outcome"),
    [
        ({"strict": 864_000}, PAST, None, "expired"),
        ({"strict": 864_000}, YESTERDAY, None, "valid"),
        ({"strict": 864_000, "lax": 0}, PAST, "strict", "expired"),
        ({"strict": 864_000, "lax": 0}, PAST, "lax", "valid"),
        ({"lax": 2**63 - 1}, PAST, None, "valid"),
        ({"strict": 864_000, "lax": 0}, PAST, None, "unknown"),
        ({"strict": 864_000}, PAST, "absent", "unknown"),
        ({}, PAST, None, "unknown"),
    ],
)
def test_a_password_expires_by_its_policy(demo, person, policies, changed, named, outcome):
    text = entry(person, pwdChangedTime=changed, pwdPolicySubentry=f"cn={named},ou=policies" if named else [])
    report = load(demo, text + "".join(policy(*one) for one in policies.items()))
    assert ("userPassword" not in stored(demo, person)[0]) == (outcome == "expired")
    assert ("does not tell the password policy of 1 of" in reasons(report)) == (outcome == "unknown")


def test_a_marker_that_hits_most_people_is_doubted_and_can_be_ignored(demo, sp):
    people = [new_person() for _ in range(12)]
    text = "".join(entry(one, shadowLastChange=0) for one in people[:6])
    assert "--ignore-marker" not in reasons(load(demo, text, "--dry-run"))
    text += "".join(entry(one, shadowLastChange=0) for one in people[6:])
    assert "12 of 12 people" in reasons(load(demo, text))
    ignoring = ("--ignore-marker", "shadowlastchange", "--ignore-marker", "nsAccountLock")
    report = load(demo, text + modify(dn_of(people[0]), nsAccountLock="true"), *ignoring)
    assert (report["cannot_sign_in"], report["dropped_attributes"]) == ({}, {"shadowlastchange": 12})
    assert signs_in(sp, people[0])
    assert "shadowMax" in demo.cli.fails("directory", "import", "-", "--ignore-marker", "shadowMaks", stdin=text)


def test_a_stale_age_limit_can_be_ignored(demo, sp, person):
    load(demo, entry(person, shadowLastChange=15000, shadowMax=90, shadowInactive=7), "--ignore-marker", "shadowMax")
    assert signs_in(sp, person)


@pytest.mark.parametrize("between", [0, 40])
def test_a_live_entry_whose_name_a_locked_one_took_is_skipped(demo, person, between):
    text = entry(person, f"uid={person.username},ou=former", nsAccountLock="true")
    text += "".join(entry(new_person()) for _ in range(between)) + entry(person)
    for options in (["--dry-run"], [], []):
        report = load(demo, text, *options)
        assert report["skipped"] == 1
        assert "so this entry gets no account" in reasons(report)


def test_a_time_past_the_year_9999_stops_nothing(demo, person):
    late, own = "99991231235959-2359", new_person()
    times = {"umbrellaCreated": late, "umbrellaVerifiedAt": late, "umbrellaVerifiedBy": "https://sp.example.org"}
    report = load(demo, entry(person, createTimestamp=late) + entry(own, objectClass="umbrellaAccount", **times))
    assert (report["added"], reasons(report).count("out of range")) == (2, 3)


def test_a_lock_in_the_password_takes_one_line(demo, person):
    report = load(demo, entry(person, userPassword="{SSHA}!" + salted("sample")[6:]))
    assert reasons(report) == f"{person.username} is locked in the file (userPassword), and stays disabled"


def test_a_further_uid_cannot_be_registered(demo, person, shared_account):
    other = new_person()
    report = load(demo, entry(person, uid=[other.username.upper(), person.username, shared_account.username]))
    assert f"{shared_account.username}, which is another account's username" in reasons(report)
    adding = ("account", "add", other.username, "--mail", other.mail, "--password-stdin")
    assert "taken" in demo.cli.fails(*adding, stdin="tungsten otter walks north\n")
