"""The cluster's record and an invitation of version 1 still serve."""

from support.cli import Cli
from support.network import Network
from support.system import Process
from version_1.clock import ClockedCli
from version_1.files import backup_files, recorded
from version_1.interface import missing
from version_1.interface.cluster import join_and_remove
from version_1.interface.json_fields import fields


def test_a_node_joins_with_an_old_invitation_and_the_commands_keep_their_fields():
    outputs = join_and_remove()
    assert len(outputs["cluster status"]["nodes"]) == 2
    old = {name: paths for name, paths in recorded("json-fields").items() if name.startswith("cluster ")}
    assert missing(old, {name: fields(output) for name, output in outputs.items()}) == {}


def test_a_member_that_is_upgraded_in_place_changes_the_shared_keys(installation):
    """A member's port is part of its identity, so it runs in a network of its own, where that port is free."""
    # A restore leaves these out for a cluster of one.
    (installation.state / "cluster").mkdir(mode=0o700)
    for name, content in backup_files().items():
        if name.startswith("state/cluster/"):
            (installation.folder / name).write_bytes(content)
    with Network(installation.folder) as network:
        site = network.add_site()
        cli = ClockedCli(installation.config, installation.clock, site.enter)
        command = [*site.enter, *Cli(installation.config).command("directory", "run")]
        with Process(command, installation.folder / "member.log") as slapd:
            slapd.wait_for(lambda: cli.attempt("cluster", "status").returncode == 0)
            assert len(cli.json("cluster", "status")["nodes"]) == 1
            keys = cli.json("keys", "publish", "sealing")
            assert len([key for key in keys if key["kind"] == "sealing"]) == 2
