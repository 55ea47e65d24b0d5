"""umbrella-idp on a machine, seen by its operator and by a person who signs in."""

import re
import shutil
import ssl
from pathlib import Path
from types import SimpleNamespace

import guide
from machine import Machine

from support.idp import Account, Idp
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp

IDP = "umbrella-idp.service"
SLAPD = "umbrella-idp-slapd.service"
BACKUP = "umbrella-idp-backup.service"
TIMER = "umbrella-idp-backup.timer"
SETTINGS = "/etc/umbrella-idp/config.toml"


class Server:
    def __init__(self, machine: Machine, folder: Path) -> None:
        self.machine = machine
        self.admin = Account("sample-admin", "plum orbit canvas thimble", "admin@example.org")
        self.folder = folder
        self._authority = KeyPair(folder, authority=True)
        self._identifier: list[str] | None = None
        self.issue_certificate()

    def follow(self, heading: str) -> str:
        return "\n".join(self.machine.run(block) for block in guide.commands(heading))

    def issue_certificate(self) -> None:
        """Puts new TLS files where the guide expects them."""
        self._tls = KeyPair(self.folder, issuer=self._authority)
        shutil.copy(self._tls.cert_file, self.machine.path("/root/fullchain.pem"))
        shutil.copy(self._tls.key_file, self.machine.path("/root/privkey.pem"))

    def serves_latest_certificate(self) -> bool:
        return ssl.get_server_certificate((guide.HOST, 443)) == self._tls.cert_file.read_text()

    def hand_over(self, package: Path) -> None:
        """Makes this the only package in root's home."""
        self.machine.run("rm -f ./*.deb ./*.rpm")
        shutil.copy(package, self.machine.path("/root"))

    def open_setup_link(self, printed_by_init: str) -> None:
        # The harness keeps its own files beside a process's log.
        process = SimpleNamespace(log_file=self.folder / "log")
        self.idp = Idp(process, self.machine.path(SETTINGS), ca_file=self._authority.cert_file)
        (link,) = re.findall(r"https://\S+token=\S+", printed_by_init)
        done = self.idp.browser().get(link).form(field="token").submit(**vars(self.admin))
        assert "You are the administrator" in done.text, done

    def add_facility(self) -> None:
        self.facility = ScriptedSp(self.idp, KeyPair(self.folder))
        self.machine.write("/root/facility.xml", self.facility.metadata)
        self.follow("Add a facility")
        self.idp.wait_for_facility(self.facility.entity_id)

    def sign_in(self) -> None:
        """With the signing key and the identifier of the first time."""
        assert self.idp.base_url.startswith("https://")
        attributes = self.facility.sign_in(self.idp.browser(), self.admin).attributes
        assert attributes["uid"] == [self.admin.username]
        self._identifier = self._identifier or attributes["EAAKey"]
        assert attributes["EAAKey"] == self._identifier

    def states(self) -> set[str]:
        return {self.machine.show(unit, "ActiveState") for unit in (IDP, SLAPD, TIMER)}

    def pids(self) -> set[str]:
        return {self.machine.show(unit, "MainPID") for unit in (IDP, SLAPD)}
