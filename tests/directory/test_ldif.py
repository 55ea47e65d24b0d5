"""`directory import` and `directory export`, and the examples in ldif/."""

import json
import os
import pty
import subprocess
import uuid

import pytest

from support.demo import run_demo
from support.idp import Account
from support.ldif import dn_of, entry, load, modify, new_person, reasons, salted, sha1, signs_in, stored
from support.slapd import existing_slapd
from support.system import REPOSITORY


@pytest.fixture
def person():
    return new_person()


@pytest.mark.parametrize("level", ["soft", "hard"])
def test_the_examples_load_with_ldapadd_and_sign_in(demo, sp, browser, level):
    demo.ldap.run("ldapadd", "-f", REPOSITORY / f"ldif/{level}-account.ldif")
    name = f"example.{level}"
    assert sp.sign_in(browser, Account(name, f"password of {name}")).attributes["uid"] == [name]
    assert demo.cli.json("account", "show", name)["level"] == level


@pytest.mark.parametrize("digest", ["sha1", "sha256", "sha512"])
def test_an_old_account_keeps_its_password_and_identifiers(demo, sp, browser, person, digest):
    old = {"EAAHash": str(uuid.uuid4()), "EAAKey": str(uuid.uuid4()), "userPassword": salted(person.password, digest)}
    text = entry(person, objectClass="EAAUser", mail=sha1(person.mail), entryUUID=uuid.uuid4(), **old)
    assert load(demo, text)["dropped_attributes"] == {"entryuuid": 1}
    assert sp.sign_in(browser, Account(person.mail, person.password)).attributes["EAAHash"] == [old["EAAHash"]]
    assert load(demo, text)["unchanged"] == 1
    [found] = stored(demo, person)
    assert (found["EAAKey"], found["mail"]) == ([old["EAAKey"]], [person.mail])
    assert found["userPassword"][0].startswith("{ARGON2}$argon2id$")


def test_a_clear_password_is_hashed_and_a_second_run_adds_nobody(demo, sp, person):
    text = "dn: dc=example,dc=org\nobjectClass: domain\n\n"
    text += entry(person, userPassword=person.password, employeeNumber="007")
    assert load(demo, text)["notes"] == [{"line": 1, "skipped": True, "reason": "not a person"}]
    assert reasons(load(demo, text)) == "not a person"
    namesake = load(demo, text.replace("dc=org", "dc=net"))
    assert namesake["unchanged"] == 1
    assert "came from another DN" in reasons(namesake)
    [found] = stored(demo, person)
    assert found["userPassword"][0].startswith("{ARGON2}")
    assert found["employeeNumber"] == ["007"]
    assert signs_in(sp, person)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(demo, folder, person, encoding):
    (folder / "in.ldif").write_text(entry(person, sn="Müller").rstrip(), encoding=encoding, newline="\r\n")
    demo.cli.run("directory", "import", folder / "in.ldif")
    assert stored(demo, person)[0]["sn"] == ["Müller"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (b"no colon", "colon"),
        (b"sn:: !", "base64"),
        (b"sn: M\xfcller", "UTF-8"),
        (b"dn: cn=b", "blank line"),
        (b"# a\rsn: b", "carriage return"),
    ],
)
def test_a_malformed_file_changes_nothing(demo, folder, person, fault, cause):
    (folder / "in.ldif").write_bytes(entry(person).encode() * 40 + b"dn: cn=a\ncn: a\n" + fault)
    error = demo.cli.fails("directory", "import", folder / "in.ldif")
    assert "line 283" in error
    assert cause in error
    assert not stored(demo, person)


def test_a_dry_run_reports_what_the_import_then_does(demo, person):
    text = entry(person) + modify(dn_of(person), sn="Other") + entry(person, EAAHash=uuid.uuid4())
    foreseen = load(demo, text, "--dry-run")
    assert not stored(demo, person)
    assert (foreseen["added"], foreseen["changed"], foreseen["skipped"]) == (1, 1, 1)
    assert load(demo, text) == foreseen | {"dry_run": False}


def test_names_stay_unique_and_a_namesake_is_left_alone(demo, account):
    before, plain, hashed = stored(demo, account), new_person(), new_person()
    text = entry(account, uid=account.username.upper()) + f"dn: {dn_of(account)}\nchangetype: delete\n\n"
    text += entry(plain, mail=account.mail.upper()) + entry(hashed, mail=sha1(account.mail))
    report = load(demo, text + modify(dn_of(plain), mail=account.mail))
    assert (report["added"], report["skipped"]) == (2, 2)
    assert stored(demo, account) == before
    assert "mail" not in stored(demo, plain)[0] | stored(demo, hashed)[0]


@pytest.mark.parametrize("is_taken", [True, False])
def test_an_address_stays_if_its_replacement_is_refused(demo, person, shared_account, is_taken):
    def swap(new):
        load(demo, f"dn: {dn_of(person)}\nchangetype: modify\ndelete: mail\n-\nadd: mail\nmail: {new}\n")
        return stored(demo, person)[0]["mail"]

    load(demo, entry(person))
    assert swap(shared_account.mail if is_taken else "no address") == [person.mail]
    assert swap("x" + person.mail) == ["x" + person.mail]


def test_simultaneous_imports_make_each_account_once(demo, folder):
    people = [new_person() for _ in range(40)]
    (folder / "in.ldif").write_text("".join(map(entry, people)))
    command = demo.cli.command("directory", "import", folder / "in.ldif", "--json")
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    assert sum(json.loads(run.communicate()[0])["added"] for run in runs) == 40
    assert len(demo.ldap.search("(|" + "".join(f"(uid={one.username})" for one in people) + ")")) == 40


def test_locks_are_kept_and_roles_and_unknown_schemes_are_reported(demo, person):
    text = entry(person, nsAccountLock="TRUE", umbrellaRole="admin", userPassword="{BCRYPT}sample")
    report = load(demo, text + modify(dn_of(person), umbrellaStatus="active", umbrellaRole="admin"))
    assert all(word in reasons(report) for word in ("{BCRYPT}", "staff roles", "stays disabled"))
    [found] = stored(demo, person)
    assert (found["umbrellaStatus"], found.get("umbrellaRole")) == (["disabled"], None)


def test_a_replay_undoes_nothing(demo, sp, person):
    old, new = (f"cn={name} {person.username}, o=Example" for name in ("Old", "New"))
    text = entry(person, dn=old) + f"dn: {old}\nchangetype: modrdn\nnewrdn: {new.split(',')[0]}\ndeleteoldrdn: 1\n\n"
    text += modify(new.upper(), userPassword="second sample", sn="A") + modify(new, sn="B") + modify(new, sn="A")
    assert load(demo, text)["changed"] == 4
    assert stored(demo, person)[0]["sn"] == ["A"]
    assert signs_in(sp, person, "second sample")

    demo.ldap.replace(demo.account_dn(person), userPassword=salted("their own"), sn="Own")
    demo.cli.run("account", "disable", person.username)
    before = stored(demo, person)
    assert load(demo, text)["unchanged"] == 5
    assert stored(demo, person) == before


@pytest.mark.parametrize("name", ["sn", "displayName"])
def test_a_changed_name_makes_a_hard_account_soft(demo, person, name):
    verified = {"umbrellaVerifiedBy": "https://sp.example.org", "umbrellaVerifiedAt": "20260101000000Z"}
    load(demo, entry(person, objectClass="umbrellaAccount", **verified))
    for change, level in (({"employeeNumber": "1"}, "hard"), ({name: "Other"}, "soft")):
        assert load(demo, modify(demo.account_dn(person), **change))["changed"] == 1
        assert demo.cli.json("account", "show", person.username)["level"] == level


def test_an_export_round_trips_and_keeps_the_deleted_dead(folder, person):
    gone = new_person()
    with run_demo(folder) as first, existing_slapd() as slapd:
        text = entry(person, sn="Müller " * 20) + modify(dn_of(person), givenName="A") + entry(gone)
        assert load(first, text + f"dn: {dn_of(gone)}\nchangetype: delete\n")["deleted"] == 1
        exported = first.cli.run("directory", "export")
        with first.second_server({"directory": slapd.settings("ldapi")}) as second:
            assert "gets the staff role admin" in reasons(load(second, exported))
            assert second.cli.run("directory", "export") == exported
            for idp in (first, second):
                assert "does not come back" in reasons(load(idp, text))
                assert idp.cli.run("directory", "export") == exported


def test_only_a_terminal_gets_a_progress_bar(demo, person):
    assert demo.cli.attempt("directory", "import", "-", stdin=entry(person)).stderr == ""
    screen, terminal = pty.openpty()
    command = demo.cli.command("directory", "import", "-")
    subprocess.run(command, input=entry(person).encode(), stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert b"100%" in shown.read(4096)
