"""Three sites in network namespaces, of which one is cut off from the others."""

import dataclasses

import pytest

from support.cluster import BASE_DN, run_cluster, usernames
from support.idp import Account
from support.network import Network
from support.registration import can_sign_in, newcomer, register
from support.scripted_sp import ScriptedSp
from support.staff import add_entry, show, signed_in
from support.steady import register_fully, salted_sha1, sign_in
from support.system import scratch_folder, wait_until

NEW = "tungsten otter walks north"
CUT_OFF = "this site is cut off from most of the others"


@pytest.fixture(scope="module")
def network():
    with scratch_folder() as folder, Network(folder) as running:
        yield running


@pytest.fixture(scope="module")
def cluster(network):
    with run_cluster(network=network) as running:
        yield running


@pytest.fixture(scope="module")
def facility(cluster):
    return cluster.add_facility(ScriptedSp(cluster.nodes[0]))


def add_by_ldap(node, account):
    return add_entry(node, uid=account.username, mail=account.mail, userPassword=salted_sha1(account.password))


def hash_at(node, eaa_hash):
    return node.ldap.read(f"EAAHash={eaa_hash},ou=people,{BASE_DN}")["userPassword"][0]


def change_password(node, account):
    form = signed_in(node, account).get(node.url("/account/password")).form()
    return form.submit(password=account.password, new_password=NEW)


def sign_in_and_out(node, facility, account):
    """Gives a browser that still has the cookies of the ended session."""
    browser = node.browser()
    assert facility.answer(facility.start(browser).log_in(account).accept()).status == ("Success",)
    copy = node.browser(browser)
    node.log_out(browser)
    assert facility.start(node.browser(copy)).asks_password
    return copy


# The first node is the preferred provider, so losing it differs from losing another.
@pytest.mark.parametrize("place", [0, 2], ids=["first", "last"])
def test_both_sides_sign_in_one_takes_changes_and_healing_loses_nothing(cluster, network, facility, place):
    minority, majority = cluster.nodes[place], cluster.nodes[1]
    visitor, disabled, deleted, forgetful = (minority.add_account() for _ in range(4))
    old_timer = newcomer()
    old_timer_id = add_by_ldap(minority, old_timer)
    minority.get("/recover").form().submit(username=forgetful.username)
    link = cluster.mailbox.wait_for(forgetful.mail, "Recover").link()
    cluster.equal_entries()

    with network.cut_off(minority.site):
        # The nodes have yet to notice the cut.
        refused = change_password(minority, visitor)
        assert (refused.status, CUT_OFF in refused.text) == (503, True), refused
        ended = [sign_in_and_out(node, facility, visitor) for node in (minority, majority)]

        assert CUT_OFF in register(minority, minority.browser(), newcomer()).text
        assert CUT_OFF in minority.browser().get(link).form().submit(password=NEW + " in vain").text
        assert CUT_OFF in minority.cli.fails("account", "disable", visitor.username)
        assert "cannot reach a majority" in minority.cli.fails("cluster", "status")
        assert [node["is_reachable"] for node in majority.status().values()] == [at != place for at in range(3)]

        registered = register_fully(cluster, majority.browser())
        assert majority.browser().get(link).form().submit(password=NEW).status == 200
        assert "password is changed" in change_password(majority, old_timer).text
        majority.cli.run("account", "disable", disabled.username)
        majority.cli.run("account", "delete", "--yes", deleted.username)

        # The minority knows nothing of this. A rehash now would be the later write, and undo the new password.
        for account in (old_timer, disabled):
            sign_in(facility, minority.browser(), account)
        assert hash_at(minority, old_timer_id).startswith("{SSHA}")

    names = usernames(cluster.equal_entries())
    assert registered.username in names
    assert deleted.username not in names
    for node in cluster.nodes:
        assert all(facility.start(node.browser(browser)).asks_password for browser in ended)
    for account in (visitor, registered, *(dataclasses.replace(it, password=NEW) for it in (old_timer, forgetful))):
        assert can_sign_in(minority, account)
    for account in (old_timer, forgetful, disabled, deleted):
        assert not can_sign_in(minority, account)
    assert "already been used" in minority.browser().get(link).text
    cluster.wait_until_whole()
    assert "password is changed" in change_password(minority, visitor).text


def test_a_name_or_address_that_is_added_on_both_sides_is_kept_twice_and_listed(cluster, network):
    left, right, _ = cluster.nodes
    one, other = newcomer(), newcomer()
    namesake, housemate = newcomer(username=one.username), newcomer(mail=other.mail)
    with network.cut_off(left.site):
        pairs = [{add_by_ldap(left, a), add_by_ldap(right, b)} for a, b in ((one, namesake), (other, housemate))]
    held = {entry["EAAHash"][0] for entry in cluster.equal_entries().values() if "EAAHash" in entry}
    assert pairs[0] | pairs[1] <= held

    for node in (left, right):
        listed = [{account["id"] for account in pair["accounts"]} for pair in node.cli.json("account", "duplicates")]
        assert all(pair in listed for pair in pairs)
    for account in (one, namesake, Account(other.mail, other.password), Account(other.mail, housemate.password)):
        assert not can_sign_in(left, account)
    # Under the name that is theirs alone, each has only their own account.
    assert not can_sign_in(right, Account(one.mail, namesake.password))
    page = right.get("/login").log_in(Account(one.mail, one.password))
    assert (one.mail in page.text, namesake.mail in page.text) == (True, False)
    cluster.wait_until_whole()


def test_a_survivor_takes_changes_once_the_others_are_declared_lost(cluster, network):
    """Ends the cluster, so it comes last."""
    *lost, survivor = cluster.nodes
    account = lost[0].add_account()
    addresses, keys = [node.address for node in lost], survivor.keys()
    cluster.equal_entries()
    with network.cut_off(survivor.site):
        assert CUT_OFF in survivor.cli.fails("cluster", "remove", *addresses)
        assert survivor.keys() == keys
        survivor.cli.run("cluster", "remove", "--lost", *addresses)
        cluster.nodes = [survivor]
        cluster.wait_until_whole()
        assert "password is changed" in change_password(survivor, account).text
        assert survivor.keys() != keys
        # They were not gone after all, and are a majority in their own eyes.
        lost[0].cli.run("account", "disable", account.username)

    def refusals():
        return survivor.log().count("TLS")

    before = refusals()
    wait_until(lambda: refusals() > before + 2, "the former members to be turned away")
    assert not lost[0].status()[survivor.address]["is_reachable"]
    assert show(survivor, account)["status"] == "active"
