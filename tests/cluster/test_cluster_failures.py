"""Nodes that die or hang while people sign in and register."""

import time

import pytest

from support.browser import Browser
from support.cluster import BASE_DN, PROBE_SECONDS, run_cluster, usernames
from support.registration import can_sign_in
from support.scripted_sp import ScriptedSp
from support.staff import add_entry
from support.steady import Steady, bulk_account, bulk_ldif, register_fully, sign_in
from support.system import run, wait_until


@pytest.fixture(scope="module")
def running():
    with run_cluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(running):
    running.wait_until_whole()
    return running


@pytest.fixture(scope="module")
def facility(running):
    return running.add_facility(ScriptedSp(running.nodes[0]))


def test_killing_each_process_in_turn_fails_only_what_is_in_flight_and_loses_nothing(cluster, facility):
    account, kills = cluster.nodes[0].add_account(), []
    cluster.wait_until_balanced()
    with (
        Steady(lambda: sign_in(facility, Browser(), account), threads=2) as sign_ins,
        Steady(lambda: register_fully(cluster, Browser()), threads=2) as registrations,
    ):
        for node in cluster.nodes:
            for kill, start in ((node.kill_directory, node.start_directory), (node.kill_server, node.start_server)):
                registrations.wait_for_successes(1)
                before = time.monotonic()
                kill()
                kills.append((before, time.monotonic()))
                registrations.wait_for_successes(2)
                sign_ins.wait_for_successes(6)
                start()
                cluster.wait_until_whole()

    def was_in_flight(attempt):
        return any(attempt.began < after and before < attempt.ended for before, after in kills)

    assert [attempt for attempt in sign_ins.failures + registrations.failures if not was_in_flight(attempt)] == []
    people = [attempt.result for attempt in registrations.successes]
    assert {person.username for person in people} <= usernames(cluster.equal_entries())
    for person, node in zip(people[:: len(people) // 3], cluster.nodes, strict=False):
        assert can_sign_in(node, person)


def test_a_frozen_slapd_is_passed_over_even_by_its_own_node(cluster, facility):
    first, second, _ = cluster.nodes
    account = first.add_account()
    with first.frozen_directory():
        for node in cluster.nodes:
            sign_in(facility, node.browser(), account)
        people = [register_fully(cluster, node.browser()) for node in (first, second)]
        second.cli.run("account", "disable", account.username)
        assert not can_sign_in(first, account)
        status = second.status()
        assert not status[first.address]["is_reachable"]
        assert status[second.address]["is_preferred"]
    # Its slapd answers again now, and may not have caught up.
    assert not can_sign_in(first, account)
    assert can_sign_in(first, people[1])
    assert {person.username for person in people} <= usernames(cluster.equal_entries())


def test_changes_and_deletions_reach_a_node_that_was_down_while_the_others_restarted(cluster):
    first, second, last = cluster.nodes
    disabled, deleted = first.add_account(), first.add_account()
    last.kill_directory()
    first.cli.run("account", "disable", disabled.username)
    first.cli.run("account", "delete", "--yes", deleted.username)
    # A slapd that restarts forgets its log of deletions.
    for node in (first, second):
        node.kill_directory()
    for node in (last, second, first):
        node.start_directory()
    assert deleted.username not in usernames(cluster.equal_entries())
    for node in cluster.nodes:
        assert not can_sign_in(node, disabled)


def test_a_node_that_is_killed_as_soon_as_it_looks_current_has_missed_nothing(cluster):
    """With a session log, slapd applies deletions first, and takes its position from them."""
    first, _, last = cluster.nodes
    deleted = add_entry(first)
    cluster.equal_entries()
    last.kill_directory()
    first.ldap.run("ldapadd", stdin=bulk_ldif(300))
    first.ldap.delete(f"EAAHash={deleted},ou=people,{BASE_DN}")
    position = first.position()
    last.start_directory()
    wait_until(lambda: last.position() == position, "the node to look current")
    last.kill_directory()
    last.start_directory()
    assert bulk_account(299).username in usernames(cluster.equal_entries())


def test_changes_that_replication_has_skipped_are_repaired(cluster):
    """Syncrepl can skip changes when two nodes catch up at once. Here they are undone behind slapd's back."""
    first, _, last = cluster.nodes
    deleted, disabled, missing = (first.add_account() for _ in range(3))
    dns = [f"EAAHash={first.account_id(account)},ou=people,{BASE_DN}" for account in (disabled, missing)]
    database = ["-f", last.folder / "directory/slapd.conf", "-b", BASE_DN]
    cluster.equal_entries()
    outdated = run("slapcat", *database, "-a", f"(|(uid={deleted.username})(uid={disabled.username}))")
    first.cli.run("account", "delete", "--yes", deleted.username)
    first.cli.run("account", "disable", disabled.username)
    cluster.equal_entries()

    last.kill_directory()
    run("slapmodify", *database, stdin="".join(f"dn: {dn}\nchangetype: delete\n\n" for dn in dns).encode())
    run("slapadd", *database, stdin=outdated)
    time.sleep(PROBE_SECONDS)
    last.start_directory()
    wait_until(lambda: last.entries() == first.entries(), "the repair", 60)
    entries = cluster.equal_entries()
    names = usernames(entries)
    assert (deleted.username in names, missing.username in names) == (False, True)
    # Any earlier write could make a peer that reconnects take the missing entry for deleted.
    disabled_at, restored_at = (entries[dn.lower()]["entryCSN"][0] for dn in dns)
    deleted_at = next(csn for csn in last.position() if "#003#" in csn)
    assert restored_at < min(disabled_at, deleted_at)
    assert [can_sign_in(last, account) for account in (deleted, disabled, missing)] == [False, False, True]


def test_a_wiped_node_does_not_lose_its_own_writes_by_copying_from_a_node_that_is_behind(cluster):
    first, behind, last = cluster.nodes
    behind.kill_directory()
    account = first.add_account()
    last.kill_directory()
    first.wipe("directory/data")
    behind.start_directory()
    first.start_directory(wait=False)
    # Time enough to make a copy of the only node that answers.
    time.sleep(3)
    last.start_directory()
    first.wait_for_directory()
    first.start_server()
    later = first.add_account()
    assert {account.username, later.username} <= usernames(cluster.equal_entries())
