"""Rebuilding a node, and a whole cluster, that hold 30,000 accounts."""

import pytest

from support.cluster import run_cluster, usernames
from support.names import PERSISTENT
from support.registration import can_sign_in
from support.scripted_sp import ScriptedSp
from support.steady import bulk_account, load_accounts

ACCOUNTS = 30_000


@pytest.fixture(scope="module")
def cluster():
    with run_cluster(prepare=lambda first: load_accounts(first, ACCOUNTS)) as running:
        yield running


def test_a_wiped_node_comes_back_by_itself_or_from_its_backup_with_what_the_others_hold_now(cluster, folder):
    first, second, last = cluster.nodes
    archive = last.cli.json("backup", folder)["file"]
    disabled, deleted = bulk_account(1), bulk_account(2)

    first.wipe("directory/data")
    second.cli.run("account", "disable", disabled.username)
    first.start()
    cluster.wait_until_whole()

    last.wipe()
    first.cli.run("account", "delete", "--yes", deleted.username)
    first.cli.run("keys", "publish", "sealing")
    assert last.cli.json("restore", archive)["rejoined"]
    assert last.keys() == first.keys()
    last.start()
    cluster.wait_until_whole()

    added = last.add_account()
    expected = {bulk_account(number).username for number in range(ACCOUNTS)} - {deleted.username} | {added.username}
    assert usernames(cluster.equal_entries()) == expected
    for node in (first, last):
        assert can_sign_in(node, bulk_account(ACCOUNTS - 1))
        assert not can_sign_in(node, disabled)


def test_a_lost_cluster_is_rebuilt_from_one_backup_with_the_same_identifiers(cluster, folder):
    first, second, _ = cluster.nodes
    sp, account = cluster.add_facility(ScriptedSp(first, formats=[PERSISTENT])), bulk_account(3)
    before = sp.sign_in(first.browser(), account)
    archive = second.cli.json("backup", folder)["file"]
    for node in cluster.nodes:
        node.wipe()

    assert not second.cli.json("restore", "--alone", archive)["rejoined"]
    second.start()
    cluster.nodes = [second, cluster.spare]
    cluster.form()
    for node in cluster.nodes:
        after = sp.sign_in(node.browser(), account)
        assert (after.name_id.text, after.attributes) == (before.name_id.text, before.attributes)
    added = cluster.spare.add_account()
    names = usernames(cluster.equal_entries())
    assert added.username in names
    assert len(names) >= ACCOUNTS
