"""An installation with the sample operator's settings: empty for the recording, or restored from its backup."""

import contextlib
import datetime
import shutil
import tomllib

from support import settings
from support.cli import Cli
from support.idp import serve
from support.keys import KeyPair
from support.ldap import Ldap
from support.mail import Mailbox
from support.system import Process, free_port, is_listening, scratch_folder, wait_until
from version_1.clock import ClockedCli, clock_at
from version_1.files import BACKUP, OPERATOR, recorded
from version_1.stand_ins import StandIns


class Installation:
    """It has free ports and new certificates. All its other settings are those of the fixture."""

    def __init__(self, folder, clock, stand_ins):
        self.folder, self.clock, self.stand_ins = folder, clock, stand_ins
        self.state = folder / "state"
        self._authority = KeyPair(folder, authority=True)
        self._ldap_port = free_port()
        self._write_certificates()
        self.settings = settings.merged(tomllib.loads((OPERATOR / "settings.toml").read_text()), self._addresses())
        self.config = settings.write(folder / "config.toml", self.settings)
        self.cli = ClockedCli(self.config, clock)
        self.mailbox = Mailbox(lambda: [file.read_bytes() for file in sorted(folder.glob("mail/*.eml"))])

    def _write_certificates(self):
        tls = KeyPair(self.folder, issuer=self._authority)
        shutil.copy(tls.cert_file, self.folder / "sample-tls.crt")
        shutil.copy(tls.key_file, self.folder / "sample-tls.key")
        shutil.copy(self._authority.cert_file, self.folder / "sample-authority.crt")
        shutil.copy(self.stand_ins.federation.keys.cert_file, self.folder / "sample-federation.crt")

    def _addresses(self):
        port, federation = free_port(), self.stand_ins.federation.url
        return {
            "base_url": f"https://localhost:{port}",
            "http": {"listen": f"127.0.0.1:{port}"},
            "directory": {"listen": [f"ldap://127.0.0.1:{self._ldap_port}"]},
            "metrics": {"listen": f"127.0.0.1:{free_port()}"},
            "federations": {
                "whole": {"metadata_url": f"{federation}/aggregate.xml"},
                "queried": {"mdq_url": f"{federation}/mdq/"},
            },
        }

    @property
    def ldap(self):
        password = (self.state / "directory/admin.password").read_text().strip()
        return Ldap(f"ldap://127.0.0.1:{self._ldap_port}", "dc=umbrella", "cn=admin,dc=umbrella", password)

    @contextlib.contextmanager
    def directory(self):
        """Runs slapd alone, so that commands work and no background work changes a record."""
        with Process(Cli(self.config).command("directory", "run"), self.folder / "directory.log") as process:
            process.wait_for(lambda: is_listening(self._ldap_port))
            yield

    @contextlib.contextmanager
    def serve(self, changes=None):
        values = settings.merged(self.settings, changes or {})
        with serve(self.folder, values, ca_file=self._authority.cert_file, clock=self.clock) as idp:
            idp.cli, idp.folder = ClockedCli(idp.config, self.clock), self.state
            # The server learns of first-party services a moment after it starts, and the terms depend on them.
            if any(service["first_party"] for service in idp.cli.json("service", "list")):
                wait_until(lambda: "Sample Portal" in idp.get("/terms").text, "the terms to name the service")
            yield idp

    def point_at_stand_ins(self):
        """Replaces the recording's ports in the records. A command would write these anew, in today's format."""
        entries = self.ldap.search("(|(umbrellaKind=service)(umbrellaKind=dataverse)(umbrellaKind=facility))")
        for name, old in recorded("facts")["stand_ins"].items():
            (dn,) = (dn for dn, entry in entries.items() if old in entry["umbrellaData"][0])
            self.ldap.replace(dn, umbrellaData=entries[dn]["umbrellaData"][0].replace(old, self.stand_ins.urls[name]))


@contextlib.contextmanager
def restored(**later):
    """Restores the backup at the moment that it was made, or `later`, which takes the arguments of `timedelta`."""
    moment = datetime.datetime.fromisoformat(recorded("facts")["ended_at"]) + datetime.timedelta(**later)
    with scratch_folder() as folder:
        clock = clock_at(folder, moment)
        with StandIns(folder, clock) as stand_ins:
            installation = Installation(folder, clock, stand_ins)
            installation.cli.run("restore", BACKUP)
            with installation.directory():
                installation.point_at_stand_ins()
            yield installation
