"""Sites in network namespaces of their own, joined by a switch whose cables a test can pull.

They belong to a user namespace, so this needs no root, and nothing in them can reach the machine's network.
"""

import contextlib
import dataclasses
from pathlib import Path

from support.system import Process, program, run


@dataclasses.dataclass
class Site:
    host: str = "127.0.0.1"
    # What to put before a command to run it there.
    enter: tuple = ()


class Network(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._cables = {}

    def __enter__(self):
        self._switch, _ = self._namespace([program("unshare"), "--user", "--map-root-user"])
        _ip(self._switch, "link add name switch up type bridge")
        return self

    def add_site(self):
        number = len(self._cables) + 1
        enter, pid = self._namespace([*self._switch, program("unshare")])
        site, cable = Site(f"192.0.2.{number}", enter), f"cable{number}"
        _ip(self._switch, f"link add name {cable} up master switch type veth peer name uplink netns {pid}")
        _ip(enter, "link set lo up", f"address add {site.host}/24 dev uplink", "link set uplink up")
        self._cables[site.host] = cable
        return site

    @contextlib.contextmanager
    def cut_off(self, site):
        """Its packets vanish, and neither end is told."""
        _ip(self._switch, f"link set {self._cables[site.host]} nomaster")
        try:
            yield
        finally:
            _ip(self._switch, f"link set {self._cables[site.host]} master switch")

    def _namespace(self, unshare):
        """Fails with unshare's message where the system forbids user namespaces."""
        holder = self.enter_context(Process([*unshare, "--net", "sleep", "infinity"], self._folder / "network.log"))
        holder.wait_for(lambda: Path(f"/proc/{holder.pid}/comm").read_text() == "sleep\n")
        return (program("nsenter"), f"--target={holder.pid}", "--user", "--net", "--preserve-credentials"), holder.pid


def _ip(enter, *commands):
    run(*enter, program("ip"), "-batch", "-", stdin="".join(f"{command}\n" for command in commands).encode())
