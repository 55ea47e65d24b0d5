"""One damaged record hides no others, and is never left out where that would give a wrong result."""

import contextlib
import json
import secrets

import pytest

from support.dataverse import CONFIRMED, Dataverse, Group
from support.hand_off import Portal
from support.portal import Person
from support.system import unique, wait_until

LEFT_OUT = "a damaged record is left out"


def records(demo, kind):
    return demo.ldap.search(f"(umbrellaKind={kind})")


@contextlib.contextmanager
def planted(demo, kind, data, record_format="1", **attributes):
    """Adds a record over LDAP for as long as the block lasts, and yields its name."""
    name = f"{kind}:{secrets.token_hex(16)}"
    dn = f"cn={name},ou=records,{demo.ldap.base_dn}"
    attributes |= {"umbrellaKind": kind, "umbrellaFormat": record_format, "umbrellaData": data}
    demo.ldap.add(dn, objectClass="umbrellaRecord", cn=name, **attributes)
    try:
        yield name
    finally:
        demo.ldap.delete(dn)


@contextlib.contextmanager
def damaged(demo, query):
    """Spoils the one record that matches for as long as the block lasts, and yields its name."""
    [(dn, entry)] = demo.ldap.search(query).items()
    demo.ldap.replace(dn, umbrellaData="{")
    try:
        yield entry["cn"][0]
    finally:
        demo.ldap.replace(dn, umbrellaData=entry["umbrellaData"])


@pytest.mark.parametrize("data", ["{not json", '"another type"'])
@pytest.mark.parametrize(("kind", "command"), [("facility", "facility list"), ("service", "service list")])
def test_a_command_lists_the_others_and_names_the_damaged_one(demo, kind, command, data):
    before = [it["name"] for it in demo.cli.json(*command.split())]
    assert before
    with planted(demo, kind, data) as name:
        done = demo.cli.attempt(*command.split(), "--json")
    assert (done.returncode, [it["name"] for it in json.loads(done.stdout)]) == (0, before)
    assert LEFT_OUT in done.stderr
    assert name in done.stderr


def test_the_audit_trail_can_still_be_read(demo, account):
    with planted(demo, "audit", "{"):
        lines = demo.cli.json("account", "audit", account.username)
    assert [line["action"] for line in lines] == ["added an account"]


def test_the_server_logs_it_once_and_never_its_content(demo, account):
    with planted(demo, "service", '{"name": ["private words"]}') as name:
        line = f'{LEFT_OUT} record="{name}"'
        browser = demo.browser()
        browser.get(demo.url("/login")).form().submit(username=account.username, password=account.password)
        for _ in range(3):
            assert browser.get(demo.url("/account/facilities")).status == 200
    assert demo.log().count(line) == 1
    assert "private words" not in demo.log()


def test_a_record_whose_sealed_part_is_damaged_hides_no_others(demo):
    [(_, sound)] = records(demo, "referee").items()
    data = json.loads(sound["umbrellaData"][0])
    data |= {"id": "other", "owner": None, "content": data["content"] | {"sealed": "AAAA"}}
    referee = demo.sample_account("referee")
    browser = demo.browser()
    browser.get(demo.url("/login")).form().submit(username=referee.username, password=referee.password)
    before = browser.get(demo.url("/referees")).text
    with planted(demo, "referee", json.dumps(data)):
        page = browser.get(demo.url("/referees"))
    assert (page.status, page.text) == (200, before)
    assert "referee:other" in demo.log()


def test_a_persons_download_names_a_damaged_record_and_holds_the_rest(demo, account):
    browser = demo.browser()
    browser.get(demo.url("/login")).form().submit(username=account.username, password=account.password)
    with planted(demo, "distribution", "{", umbrellaOwner=demo.account_id(account)):
        download = browser.get(demo.url("/account/data")).response.json()
    assert download["account"]["username"] == account.username
    assert download["records"] == [{"kind": "distribution", "data": None}]


def test_a_record_of_a_newer_release_is_not_taken_for_damaged(demo):
    with planted(demo, "facility", "{}", record_format="2"):
        assert "newer release" in demo.cli.fails("facility", "list")


def test_an_export_fails_rather_than_free_a_deleted_name(demo):
    with planted(demo, "claim", "{") as name:
        assert f"the record {name} is damaged" in demo.cli.fails("directory", "export")


def test_an_export_has_every_reservation_once_and_in_order_over_several_pages(demo):
    names = sorted(secrets.token_hex(16) for _ in range(70))
    for name in reversed(names):
        demo.ldap.add(
            f"cn=claim:{name},ou=records,{demo.ldap.base_dn}",
            objectClass="umbrellaRecord",
            cn=f"claim:{name}",
            umbrellaKind="claim",
            umbrellaFormat="1",
            umbrellaData=json.dumps({"name": name, "until": None}),
        )
    lines = demo.cli.run("directory", "export").splitlines()
    assert [line.removeprefix("cn: claim:") for line in lines if line.startswith("cn: claim:")] == names


def test_doctor_names_a_damaged_facility(demo):
    with planted(demo, "facility", "{") as name:
        done = demo.cli.attempt("doctor")
    assert done.returncode > 0
    assert f"the record {name} is damaged" in done.stdout


def test_a_merge_stops_rather_than_lose_a_damaged_case(demo):
    novice, kept = Person(demo), Person(demo)
    case = novice.write_letter()
    with damaged(demo, f"(cn=coaching-case:{case})"):
        assert kept.get("/account/merge").log_in(novice.account).form(field="token").submit().status == 500
    assert novice.get("/coaching/case", id=case).status == 200


def test_a_deletion_stops_rather_than_leave_a_coachs_details_in_a_damaged_case(demo):
    novice, coach, manager = Person(demo), Person(demo, "coach"), Person(demo, "manager")
    case = novice.write_letter()
    manager.assign(case, coach)
    coach.comment(case, "A comment", contact="Room 12")
    delete = ["account", "delete", coach.account.username, "--yes"]
    with damaged(demo, f"(cn=coaching-case:{case})") as name:
        assert name in demo.cli.fails(*delete)
        assert manager.get("/coaching/manage").status == 200
    demo.cli.run(*delete)
    assert "Room 12" not in novice.get("/coaching/case", id=case).text


def test_a_damaged_first_party_service_stays_in_the_terms(demo):
    with Portal(demo) as portal, damaged(demo, f"(cn=service:{portal.service.name})") as name:
        wait_until(lambda: f"the record {name} is damaged" in demo.log(), "the server to read the services")
        assert portal.service.name in demo.get("/terms").text


def test_a_server_with_a_damaged_group_is_not_removed(demo, folder):
    with Dataverse(demo, folder) as server:
        group = Group(server)
        group.settled()
        with damaged(demo, f"(cn=group:{group.added['id']})") as name:
            assert name in demo.cli.fails("dataverse", "remove", server.name)


def test_a_damaged_link_does_not_give_its_dataverse_user_to_another_account(demo, folder, account):
    with Dataverse(demo, folder) as server:
        server.add_user("alice", account.mail, **CONFIRMED)
        first = Group(server)
        first.join(account)
        assert first.assignees() == ["@alice"]
        demo.ldap.replace(demo.account_dn(account), mail=unique("new") + "@example.org")
        heir, second = demo.add_account(mail=account.mail), Group(server)
        with damaged(demo, f"(&(umbrellaKind=dataverse-user)(umbrellaOwner={demo.account_id(account)}))") as name:
            second.join(heir)
            second.problem(f"the record {name} is damaged")
            assert second.explicit["containedRoleAssignees"] == []


def test_a_damaged_group_holds_up_no_other(demo, folder, account):
    with Dataverse(demo, folder) as server:
        spoiled, sound = Group(server), Group(server)
        spoiled.settled()
        server.broken_paths = "/"
        spoiled.run("reprovision")
        with damaged(demo, f"(cn=group:{spoiled.added['id']})") as name:
            wait_until(lambda: f"the record {name} is damaged" in demo.log(), "its job to be tried")
            server.broken_paths = None
            sound.join(account)
            wait_until(lambda: sound.explicit and sound.explicit["containedRoleAssignees"], "the other group")
