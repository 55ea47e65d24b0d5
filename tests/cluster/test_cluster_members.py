"""Inviting, joining and removing nodes, and the keys that they share."""

import base64
import json
import subprocess
import tomllib

import pytest

from support import settings
from support.browser import Browser
from support.cli import Cli
from support.cluster import BASE_DN, run_cluster, usernames
from support.idp import serve
from support.names import PERSISTENT
from support.registration import can_sign_in
from support.scripted_sp import ScriptedSp
from support.system import free_port, program, wait_until

REFUSED = "has expired, has been used, or is not from this cluster"


@pytest.fixture(scope="module")
def cluster():
    with run_cluster() as running:
        yield running


def altered(invitation, **changes):
    """Each change is a function of the field's value."""
    prefix, _, body = invitation.strip().partition(".")
    fields = json.loads(base64.urlsafe_b64decode(body + "=="))
    fields |= {name: change(fields[name]) for name, change in changes.items()}
    return f"{prefix}.{base64.urlsafe_b64encode(json.dumps(fields).encode()).decode().rstrip('=')}"


def one_letter(text):
    return text[:30] + ("0" if text[30] != "0" else "1") + text[31:]


def wait_for_equal_keys(cluster, source):
    wait_until(lambda: all(node.keys() == source.keys() for node in cluster.nodes), "every node to hold the keys")

    def published():
        return {node.get("/idp/shibboleth").source for node in cluster.nodes}

    wait_until(lambda: len(published()) == 1, "every node to publish the keys")


def stages(node, stage):
    return {key["kind"]: key["id"] for key in node.cli.json("keys", "list") if key["stage"] == stage}


def can_read(former, member):
    files = former.folder / "cluster"
    env = {"CACERT": member.folder / "cluster/node.crt", "CERT": files / "node.crt", "KEY": files / "node.key"}
    command = [program("ldapsearch"), "-QY", "EXTERNAL", "-H", f"ldaps://{member.address}", "-b", BASE_DN, "-s", "base"]
    env = {f"LDAPTLS_{name}": str(path) for name, path in env.items()}
    return subprocess.run(command, env=env, capture_output=True, timeout=60).returncode == 0


def test_an_invitation_works_once_unaltered_and_within_a_day(folder, clock):
    def joining():
        return ["cluster", "join", "-", "--address", f"127.0.0.1:{free_port()}"]

    def refusal(name, invitation, *options):
        cause = Cli(folder / name / "config.toml").fails(*joining(), *options, stdin=invitation)
        assert not (folder / name / "state/keys.json").exists()
        return cause

    with serve(folder, settings.minimal(free_port())) as idp:
        assert "in no cluster" in idp.cli.run("cluster", "status")
        assert "--address" in idp.cli.fails("cluster", "invite")
        invitation = idp.cli.run("cluster", "invite", "--address", f"127.0.0.1:{free_port()}")
        late = idp.cli.run("cluster", "invite")

        assert "not an invitation" in refusal("cut", invitation[:-40])
        assert REFUSED in refusal("id", altered(invitation, id=one_letter))
        assert REFUSED in refusal("secret", altered(invitation, secret=one_letter))
        (folder / "elsewhere").mkdir()
        settings.write(folder / "elsewhere/config.toml", idp.settings | {"scope": "other.example.org"})
        assert 'scope must be "example.org"' in refusal("elsewhere", invitation)
        assert "already holds keys" in idp.cli.fails(*joining(), stdin=invitation)
        assert len(idp.cli.json("cluster", "status")["nodes"]) == 1

        # As a mail program would pass it on, to a machine that has no settings yet.
        wrapped = "\r\n".join(invitation[at : at + 72] for at in range(0, len(invitation), 72))
        Cli(folder / "new/config.toml").run(*joining(), stdin=wrapped)
        assert tomllib.loads((folder / "new/config.toml").read_text()) == idp.settings
        keys = [json.loads((state / "keys.json").read_text()) for state in (folder / "state", folder / "new/state")]
        assert keys[0] == keys[1]

        assert REFUSED in refusal("second", invitation)
        clock.advance(hours=25)
        with serve(folder, idp.settings | {"http": {"listen": f"127.0.0.1:{free_port()}"}}, clock=clock) as tomorrow:
            assert REFUSED in refusal("late", late, "--via", tomorrow.direct_url)


def test_nobody_joins_without_an_invitation(cluster):
    node = cluster.nodes[0]
    url, members = node.url("/cluster/join"), json.loads((node.folder / "cluster/members.json").read_text())["members"]
    card = {name: members[1][name] for name in ("certificate", "wrapping_certificate")} | {"address": "127.0.0.1:1"}
    assert Browser().get(url).status == 405
    for body in ("", "{}", "[]", b"\xff"):
        assert Browser().post(url, body).status == 400
    assert Browser().post(url, json.dumps({"id": "0" * 32, "proof": "", "card": card})).status == 403
    assert len(node.status()) == 3


def test_keys_and_identifiers_are_the_same_on_all_nodes_through_a_rollover(cluster):
    first, second, last = cluster.nodes
    sp, account = cluster.add_facility(ScriptedSp(first, formats=[PERSISTENT])), first.add_account()

    def identifiers():
        vars(first).pop("metadata", None)
        vars(first).pop("cert_file", None)
        answers = (sp.sign_in(node.browser(), account) for node in cluster.nodes)
        return {(answer.name_id.text, *answer.attributes["EAAKey"]) for answer in answers}

    before, old_keys = identifiers(), stages(first, "active")
    assert len(before) == 1
    # One node misses it all, and each step is taken on another node than the one before.
    last.kill()
    for kind in ("signing", "sealing"):
        first.cli.run("keys", "publish", kind)
        second.cli.run("keys", "switch", kind, "--force")
        first.cli.run("keys", "retire", kind, "--force")
    last.start()
    wait_for_equal_keys(cluster, first)
    assert [kind for kind, key in stages(last, "active").items() if key == old_keys[kind]] == ["federation"]
    assert identifiers() == before
    form = first.get("/login").form(field="password")
    form.browser = last.browser(form.browser)
    assert form.submit(username=account.username, password=account.password).path == "/account"
    cluster.wait_until_whole()


def test_a_removed_node_is_refused_and_gets_none_of_the_new_keys(cluster):
    first, leaving, last = cluster.nodes
    assert "cannot remove itself" in first.cli.fails("cluster", "remove", first.address)
    assert "No node at" in first.cli.fails("cluster", "remove", cluster.spare.address)
    assert can_read(leaving, first)
    old_keys = leaving.keys()

    last.cli.run("cluster", "remove", leaving.address)
    cluster.nodes.remove(leaving)
    cluster.wait_until_whole()
    assert not any(can_read(leaving, node) for node in cluster.nodes)
    wait_for_equal_keys(cluster, last)
    assert set(stages(first, "next")) == {"signing", "federation", "sealing"}
    assert leaving.keys() == old_keys
    assert "has been removed" in leaving.cli.fails("cluster", "status")
    assert not leaving.answers("/readyz")

    account = last.add_account()
    assert can_sign_in(first, account)
    assert account.username in usernames(cluster.equal_entries()) - usernames(leaving.entries())


def test_a_removal_voids_open_invitations_and_the_first_of_two_nodes_breaks_the_tie(cluster):
    first, second = cluster.nodes[0], cluster.nodes[-1]
    spare, invitation = cluster.spare, second.invite()
    second.kill()
    account = first.add_account()
    first.cli.run("cluster", "remove", second.address)
    cluster.nodes.remove(second)
    cluster.wait_until_whole()
    assert REFUSED in spare.cli.fails(*spare.join_arguments(first), stdin=invitation)

    spare.join(first)
    cluster.nodes.append(spare)
    cluster.wait_until_whole()
    wait_for_equal_keys(cluster, first)
    cluster.equal_entries()
    first.kill()
    assert can_sign_in(spare, account)
    assert "cut off" in spare.cli.fails("account", "disable", account.username)
