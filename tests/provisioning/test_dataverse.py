"""Opt-in groups and their provisioning, against a stand-in for Dataverse 6."""

import os
import signal

import pytest

from support.dataverse import CONFIRMED, Dataverse, Group, Resolver
from support.demo import run_demo
from support.mail import demo_mailbox
from support.staff import signed_in
from support.system import unique, wait_until


@pytest.fixture(scope="module")
def resolver():
    with Resolver() as running:
        yield running


@pytest.fixture
def dataverse(demo, folder, resolver):
    with Dataverse(demo, folder, resolver) as running:
        yield running
        assert [secret for secret in running.secrets if secret in demo.log() + str(demo.ldap.search())] == []


def test_a_member_is_provisioned_only_after_accepting_and_removed_on_leaving(demo, dataverse):
    account = demo.add_account(given_name="Émile", surname="O'Sample-Groß")
    group = Group(dataverse)
    assert group.run("invite", account.mail) == {"invited": 1}
    assert group.name in demo_mailbox(demo).wait_for(account.mail, "invited").body
    assert group.assignees() == []
    assert (group.explicit["displayName"], group.settled()["collection"]) == (group.name, "samples")
    assert not [request for request in dataverse.requests if "/admin/" in request.path]

    browser = signed_in(demo, account)
    page = browser.get(demo.url("/account/groups"))
    assert all(word in page.text for word in (group.name, dataverse.url, account.mail, "Émile"))
    page.form(action="accept").submit()
    assert group.assignees() == ["@eosamplegross"]
    user = dataverse.users["eosamplegross"]
    assert (user["firstName"], user["lastName"], user["email"]) == ("Émile", "O'Sample-Groß", account.mail)
    assert user["persistentUserId"].startswith(f"{demo.entity_id}|{account.username}@")
    assert group.members()[account.username]["status"] == "provisioned"
    assert "@eosamplegross" in browser.get(demo.url("/account/groups")).text
    assert group.doi in browser.get(demo.url("/account/data")).source

    browser.get(demo.url("/account/groups")).form(action="leave").submit()
    assert group.assignees() == []
    kept = demo.ldap.search(f"(umbrellaOwner={demo.account_id(account)})")
    assert dataverse.name not in str(kept)
    group.join(account)
    assert (group.assignees(), dataverse.creations.count(account.mail)) == (["@eosamplegross"], 1)

    group.run("remove")
    wait_until(lambda: not demo.cli.json("group", "list"), "the group to be gone")
    assert group.explicit is None


def test_identifiers_are_numbered_from_two_and_only_an_exact_confirmed_address_is_adopted(demo, dataverse):
    namesakes = [demo.add_account(given_name="Sam", surname="Ple") for _ in range(2)]
    known = demo.add_account(mail=f"o'{unique('known')}@example.org")
    unconfirmed, deactivated = demo.add_account(), demo.add_account()
    nameless = demo.add_account(given_name=None)
    dataverse.add_user("sple", namesakes[0].mail + ".uk", **CONFIRMED)
    # More near misses than fit one page, all sorted before the right one.
    for number in range(130):
        dataverse.add_user(f"a{number}", f"{known.mail}.{number}.example", **CONFIRMED)
    dataverse.add_user("known", known.mail.upper(), **CONFIRMED)
    dataverse.add_user("squatter", unconfirmed.mail)
    dataverse.add_user("gone", deactivated.mail, deactivated=True, **CONFIRMED)
    group = Group(dataverse)
    browsers = group.join(*namesakes, known, unconfirmed, deactivated, nameless)

    assert group.assignees() == ["@known", "@sple2", "@sple3"]
    assert any(request.query.get("selectedPage") == "2" for request in dataverse.requests)
    members = group.members()
    for account, status, words in [
        (unconfirmed, "conflict", "@squatter has this mail address in Dataverse, but has not confirmed it"),
        (deactivated, "conflict", "deactivated"),
        (nameless, "ineligible", "name"),
    ]:
        assert (members[account.username]["status"], words in members[account.username]["reason"]) == (status, True)
    for path in ("/account/groups", "/account/data"):
        source = browsers[3].get(demo.url(path)).source
        assert (group.doi in source, "squatter" in source) == (True, False)

    dataverse.users["squatter"] |= CONFIRMED
    group.run("reprovision")
    assert "@squatter" in group.assignees()
    browsers[5].get(demo.url("/account/details")).form(field="surname").submit(given_name="New", birthdate="1990-01-01")
    assert "@nperson" in group.assignees()


def test_members_are_kept_in_step_whatever_ends_a_membership(demo, dataverse):
    accounts = [demo.add_account(surname=name) for name in ("Expelled", "Disabled", "Deleted", "Merged")]
    expelled, disabled, deleted, merged = accounts
    group, kept = Group(dataverse), demo.add_account()
    group.join(*accounts)
    assert len(group.assignees()) == 4
    group.explicit["containedRoleAssignees"] += ["@stranger", "&explicit/1-staff"]
    group.run("expel", expelled.username)
    demo.cli.run("account", "disable", disabled.username)
    assert group.assignees() == ["&explicit/1-staff", "@sdeleted", "@smerged"]
    demo.cli.run("account", "delete", deleted.username, "--yes")
    assert group.assignees() == ["&explicit/1-staff", "@smerged"]
    page = signed_in(demo, kept).get(demo.url("/account/merge")).log_in(merged)
    page.form(action="confirm").submit()
    # Nobody can sign in as the closed account's user any more.
    assert group.assignees() == ["&explicit/1-staff", "@sperson"]
    assert f"|{kept.username}@" in dataverse.users["sperson"]["persistentUserId"]

    # Its identifier has passed to someone else, who must not be let in.
    dataverse.users["renamed"] = dataverse.users["sdisabled"] | {"identifier": "@renamed"}
    dataverse.add_user("sdisabled", "someone.else@example.org")
    demo.cli.run("account", "enable", disabled.username)
    assert group.assignees() == ["&explicit/1-staff", "@renamed", "@sperson"]


def test_an_address_that_has_changed_hands_lets_nobody_in(demo, dataverse):
    group, former = Group(dataverse), demo.add_account(surname="Former")
    group.join(former)
    assert group.assignees() == ["@sformer"]
    group.run("expel", former.username)
    demo.ldap.replace(demo.account_dn(former), mail=f"new.{former.mail}", sn="Renamed")
    heir = demo.add_account(mail=former.mail)
    group.join(heir, former)
    members = group.members()
    assert group.assignees() == []
    # The second has a user that neither the address nor the name leads to.
    for account, words in [(heir, "@sformer has this mail address, but is another"), (former, "persistentUserId")]:
        assert (members[account.username]["status"], words in members[account.username]["reason"]) == ("conflict", True)


def test_whoever_leaves_before_their_turn_is_not_sent(demo, dataverse):
    group, accounts = Group(dataverse), [demo.add_account(), demo.add_account()]
    group.settled()
    dataverse.is_down = True
    group.join(*accounts)

    def expel_the_other():
        (other,) = (account for account in accounts if account.mail not in dataverse.creations)
        group.run("expel", other.username)

    dataverse.meanwhile, dataverse.is_down = expel_the_other, False
    group.run("reprovision")
    assert (group.assignees(), list(dataverse.users)) == (["@sperson"], ["sperson"])


def test_a_doi_may_be_typed_as_it_is_cited(demo, folder):
    with Dataverse(demo, folder) as server:
        doi = server.add_dataset()
        assert Group(server, doi.lower()).settled()["status"] == "provisioned"
        for cited in (f"DOI:{doi}", f"https://doi.org/{doi}"):
            assert demo.cli.json("group", "show", cited)["doi"] == doi.lower()


def test_the_doi_chooses_the_server_and_collection_unless_that_is_skipped(demo, dataverse, resolver, folder):
    with Dataverse(demo, folder, resolver) as second, Dataverse(demo, folder) as for_tests:
        group = Group(second, second.add_dataset("polls"), chosen=False)
        misplaced, unknown = Group(dataverse, second.add_dataset()), Group(dataverse, "10.5072/NONE")
        skipped, missing = Group(for_tests), Group(for_tests, "10.5072/MISSING")
        assert (group.settled()["target"], group.settled()["collection"]) == (second.name, "polls")
        assert skipped.assignees() == []
        assert not [request for request in resolver.requests if skipped.doi in request.path]
        for it, words in [(misplaced, "another server"), (unknown, "not registered"), (missing, "not found")]:
            assert (it.settled()["status"], words in it.settled()["reason"]) == ("conflict", True)
        assert dataverse.groups == {}
        for arguments, words in [
            (["group", "add", "No DOI"], "has the form"),
            (["group", "add", group.name.lower(), "--dataverse", second.name], "exists"),
            (["group", "add", "Sample-doi:10.5072/OTHER"], "Name the server"),
            (["group", "invite", group.doi, "sample.soft", "nobody.at.all"], "nobody.at.all"),
            (["dataverse", "remove", second.name], "still has groups"),
            (["dataverse", "edit", second.name, "--url", dataverse.url], "Give the API token"),
        ]:
            assert words in demo.cli.fails(*arguments)
        assert group.members() == {}


def test_nobody_joins_without_an_invitation(demo, dataverse, account, shared_account):
    group = Group(dataverse)
    group.run("invite", shared_account.username)
    form = signed_in(demo, account).get(demo.url("/account/merge")).form()
    fields = {"csrf": form.fields["csrf"], "group": group.added["id"]}
    assert form.browser.post(demo.url("/account/groups/accept"), fields).status == 404
    assert [member["status"] for member in group.members().values()] == ["invited"]


def test_what_waits_shows_why_and_no_error_shows_a_secret(demo, dataverse, account):
    group, (token, key) = Group(dataverse), (dataverse.api_token, dataverse.unblock_key)
    group.settled()
    dataverse.unblock_key = "changed"
    group.join(account)
    reasons = [group.problem("unblock key is wrong")]
    dataverse.unblock_key, dataverse.api_token = key, "changed"
    group.run("reprovision")
    reasons.append(group.problem("Bad api key"))
    dataverse.api_token, dataverse.broken_paths = token, "/api/admin/"
    group.run("reprovision")
    reasons.append(group.problem("unblock-key=…"))
    assert [secret for secret in dataverse.secrets if secret in str(reasons)] == []
    dataverse.broken_paths = None
    demo.cli.run("dataverse", "edit", dataverse.name, *dataverse.files)
    assert group.assignees() == ["@sperson"]


@pytest.mark.parametrize("lost", ["/groups", "/authenticatedUsers"])
def test_all_arrives_once_after_an_outage_and_after_a_node_is_killed_mid_delivery(folder, clock, lost):
    with run_demo(folder) as demo, Dataverse(demo, folder) as dataverse:
        dataverse.is_down, dataverse.hold = True, ("POST", lost)
        group, accounts = Group(dataverse), [demo.add_account(), demo.add_account()]
        group.join(*accounts)
        group.problem("finding the dataset")
        dataverse.is_down = False
        assert dataverse.holding.wait(30)
        os.kill(demo.info["nodes"][0]["pid"], signal.SIGKILL)
        clock.advance(minutes=2)
        with demo.second_server({"entity_id": demo.entity_id}, clock=clock) as survivor:
            assert group.assignees() == ["@sperson", "@sperson2"]
            logs = demo.log() + survivor.log()
        assert sorted(dataverse.creations) == sorted([group.added["alias"], *(account.mail for account in accounts)])
        assert "an attempt failed" in logs
        assert [secret for secret in dataverse.secrets if secret in logs] == []
