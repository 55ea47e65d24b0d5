"""A cluster, formed with `cluster invite` and `cluster join`, behind HAProxy.

Each node runs `directory run` and `serve` apart, so that a test can kill either and start it again.
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import time
from urllib.parse import quote

import requests

from support import settings
from support.browser import Browser
from support.cli import Cli
from support.haproxy import NODE_HEADER, doorway, load_balancer
from support.idp import Idp
from support.ldap import Ldap
from support.mail import Mailbox
from support.network import Site
from support.slapd import pid_at
from support.system import Process, free_port, is_running, scratch_folder, wait_until

BASE_DN = "dc=umbrella"
# Within this time, a server notices that a slapd is back.
PROBE_SECONDS = 1
# slapd is stopped when the members change, and must be started again. It then ends with status 0, or now and then
# crashes as it stops, which its log ($0) shows. One that is killed, or fails at any other time, stays down.
_KEEP_RUNNING = """
was_stopping() { grep -E 'OpenLDAP: slapd|slapd shutdown' "$0" | tail -n 1 | grep -q shutdown; }
while "$@" || { [ $? = 139 ] && was_stopping; }; do :; done
"""


class _SiteCli(Cli):
    def __init__(self, config, site):
        super().__init__(config)
        self._site = site

    def command(self, *arguments):
        return [*self._site.enter, *super().command(*arguments)]

    def attempt(self, *arguments, stdin=""):
        """Copying a large directory on a busy machine takes longer than other commands may."""
        return subprocess.run(self.command(*arguments), input=stdin, capture_output=True, text=True, timeout=300)


class Node(Idp):
    """Its browsers go through the load balancer, and always to this node."""

    def __init__(self, folder, values, port, site):
        self.name, self.folder, self.site = folder.name, folder, site
        self.address = f"{site.host}:{free_port()}"
        self.url_for_nodes = f"http://{site.host}:{port}"
        folder.mkdir()
        listen = {"http": {"listen": f"127.0.0.1:{port}"}}
        super().__init__(None, settings.write(folder / "config.toml", settings.merged(values, listen)))
        self.cli = _SiteCli(self.config, site)
        self._socket = folder / "directory/ldapi"
        self._directory = None

    def browser(self, cookies_of=None):
        browser = Browser(headers={NODE_HEADER: self.name})
        browser.cookies.update(cookies_of.cookies if cookies_of else {})
        return browser

    def log(self):
        return "".join(file.read_text(errors="replace") for file in self.folder.parent.glob(f"{self.name}.*.log"))

    @property
    def ldap(self):
        password = (self.folder / "directory/admin.password").read_text().strip()
        return Ldap("ldapi://" + quote(str(self._socket), safe=""), BASE_DN, f"cn=admin,{BASE_DN}", password)

    def entries(self):
        """Everything, operational attributes included, in a form that can be compared."""
        found = self.ldap.search().items()
        return {dn.lower(): {name: sorted(values) for name, values in entry.items()} for dn, entry in found}

    def position(self):
        """Empty while slapd does not answer."""
        with contextlib.suppress(AssertionError):
            return sorted(self.ldap.run("ldapsearch", "-LLL", "-b", BASE_DN, "-s", "base", "contextCSN").split())
        return []

    def keys(self):
        return json.loads((self.folder / "keys.json").read_text())

    def status(self):
        """What `cluster status` says of each node, by address."""
        done = self.cli.attempt("cluster", "status", "--json")
        return {node["address"]: node for node in json.loads(done.stdout or '{"nodes": []}')["nodes"]}

    def directory_pid(self):
        return pid_at(self._socket)

    def start_directory(self, *, wait=True):
        log = self.folder.with_suffix(".slapd.log")
        self._directory = Process(["sh", "-c", _KEEP_RUNNING, log, *self.cli.command("directory", "run")], log)
        if wait:
            self.wait_for_directory()

    def wait_for_directory(self):
        self._directory.wait_for(self.directory_pid, 300)

    def start_server(self):
        self.process = Process(self.cli.command("serve"), self.folder.with_suffix(".idp.log"))
        self.process.wait_for(self._is_ready)

    def _is_ready(self):
        with contextlib.suppress(requests.RequestException):
            return self.answers()

    def start(self):
        self.start_directory()
        self.start_server()

    def kill_directory(self):
        """`kill -9`, like `kill_server`."""
        pid = self.directory_pid()
        self._directory.__exit__()
        wait_until(lambda: not pid or not is_running(pid), "slapd to end")

    def kill_server(self):
        self.process.stop(signal.SIGKILL)

    @contextlib.contextmanager
    def frozen_directory(self):
        pid = self.directory_pid()
        os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(pid, signal.SIGCONT)

    def kill(self):
        if self.process:
            self.kill_server()
        if self._directory:
            self.kill_directory()

    def wipe(self, part=""):
        """Kills the node, and deletes its folder or a part of that."""
        self.kill()
        shutil.rmtree(self.folder / part)

    def invite(self):
        return self.cli.run("cluster", "invite", "--address", self.address)

    def join_arguments(self, member):
        return ["cluster", "join", "-", "--address", self.address, "--via", member.url_for_nodes]

    def trusts(self, number):
        """Whether slapd has been restarted with so many members."""
        trusted = self.folder / "directory/members.pem"
        return trusted.exists() and trusted.read_text().count("BEGIN CERTIFICATE") == number and self.position()

    def join(self, member):
        done = self.cli.attempt(*self.join_arguments(member), stdin=member.invite())
        assert done.returncode == 0, done.stderr + member.log()
        self.start()


class Cluster:
    """`nodes` are the members. `spare` has settings and a place at the load balancer, and has not joined."""

    def __init__(self, folder, machines):
        self.folder = folder
        *self.nodes, self.spare = machines
        self.mailbox = Mailbox(lambda: [file.read_bytes() for file in sorted(folder.glob("mail/*.eml"))])

    def log(self):
        """The end of each log of each node, so that a busy server does not hide why its slapd ended."""
        tails = {
            file.stem: file.read_text(errors="replace").splitlines()[-3:] for file in self.folder.glob("node*.log")
        }
        return "\n".join(f"{name}: {line}" for name in sorted(tails) for line in tails[name])

    def form(self):
        first, *others = self.nodes
        for node in others:
            node.join(first)
        self.wait_until_whole()

    def add_facility(self, sp, *options):
        self.nodes[0].add_facility(sp, *options)
        for node in self.nodes:
            node.wait_for_facility(sp.entity_id)
        return sp

    def wait_until_whole(self):
        """Until each node sees all of them current and voting, and no slapd has a restart ahead of it."""
        addresses = {node.address for node in self.nodes}

        def is_whole(node):
            status = node.status() if node.trusts(len(addresses)) else {}
            return set(status) == addresses and all(it["is_current"] and not it["is_joining"] for it in status.values())

        wait_until(lambda: all(map(is_whole, self.nodes)), "the cluster to be whole", 90)
        time.sleep(PROBE_SECONDS)

    def wait_until_balanced(self):
        def served():
            return {Browser().get(self.nodes[0].url("/healthz")).headers.get(NODE_HEADER) for _ in self.nodes}

        wait_until(lambda: served() == {node.name for node in self.nodes}, "HAProxy to use every node")

    def equal_entries(self):
        """Waits for replication to rest, and gives the entries, which must be the same on every node."""

        def at_rest():
            positions = [node.position() for node in self.nodes]
            if not positions[0] or positions.count(positions[0]) < len(positions):
                return None
            dumps = [node.entries() for node in self.nodes]
            return dumps if positions == [node.position() for node in self.nodes] else None

        first, *others = wait_until(at_rest, "all nodes to reach one position", 90)
        for node, other in zip(self.nodes[1:], others, strict=True):
            differing = {dn: (first.get(dn), other.get(dn)) for dn in first | other if first.get(dn) != other.get(dn)}
            assert not differing, (
                f"{self.nodes[0].name} and {node.name} differ in {len(differing)}: {differing!s:.2000}"
            )
        return first


def usernames(entries):
    return {name for entry in entries.values() for name in entry.get("uid", [])}


@contextlib.contextmanager
def run_cluster(changes=None, *, size=3, network=None, before_start=None, prepare=None):
    """`before_start` is given the first node before it starts, and `prepare` while it is still alone."""
    with scratch_folder() as folder, contextlib.ExitStack() as stack:
        public_port, ports = free_port(), {f"node{number}": free_port() for number in range(1, size + 2)}
        usual = {"state_dir": ".", "http": {"trusted_proxies": ["127.0.0.1"]}, "mail": {"dir": folder / "mail"}}
        usual["staff"] = {"require_mfa": False}
        values = settings.merged(settings.merged(settings.minimal(public_port), usual), changes or {})
        (folder / "mail").mkdir()
        stack.enter_context(load_balancer(folder, public_port, ports))
        machines = []
        for name, port in ports.items():
            site = network.add_site() if network else Site()
            if network:
                stack.enter_context(doorway(folder, port, site))
            machines.append(Node(folder / name, values, port, site))
            stack.callback(machines[-1].kill)
        cluster = Cluster(folder, machines)
        if before_start:
            before_start(machines[0])
        machines[0].start()
        if prepare:
            prepare(machines[0])
        cluster.form()
        yield cluster
        assert not any("panicked" in node.log() for node in machines)
