"""A server as `init` leaves it, and systemd's side of the notification socket."""

import contextlib
import json
import socket
import tomllib

from support import settings
from support.cli import Cli
from support.idp import Idp
from support.system import Process, free_port, unique


def flags(**changes):
    """Those of a server on loopback, with `changes`; None leaves one out, and True is a flag without a value."""
    values = {
        "base_url": f"http://localhost:{free_port()}",
        "scope": "example.org",
        "organisation": "Sample Centre",
        "support_mail": "support@example.org",
    } | changes
    named = {"--" + name.replace("_", "-"): value for name, value in values.items() if value is not None}
    return [flag if value is True else f"{flag}={value}" for flag, value in named.items()]


class Appliance:
    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "etc/config.toml"
        self.state = folder / "state"
        self.cli = Cli(self.config)

    def init(self, **changes):
        return self.cli.json("init", *flags(state_dir=self.state, **changes))

    def refusal(self, **changes):
        return self.cli.fails("init", *flags(state_dir=self.state, **changes))

    @property
    def settings(self):
        return tomllib.loads(self.config.read_text())

    def change(self, changes):
        settings.write(self.config, settings.merged(self.settings, changes))

    def slapd(self):
        return Process(self.cli.command("directory", "run"), self.folder / "slapd.log")

    @contextlib.contextmanager
    def serve(self, *arguments, env=None, ca_file=None, ready="/readyz", **options):
        with Process(self.cli.command("serve", *arguments), self.folder / "serve.log", env, **options) as process:
            idp = Idp(process, self.config, ca_file=ca_file)
            process.wait_for(lambda: idp.answers(ready))
            yield idp


def examine(cli):
    """The findings of `doctor`, which must all be complete and agree with its exit status."""
    done = cli.attempt("doctor", "--json")
    report = json.loads(done.stdout)
    has_failed = any(finding["status"] == "failure" for finding in report["findings"])
    assert (done.returncode, report["healthy"]) == (int(has_failed), not has_failed), done.stderr
    assert all(it["consequence"] and it["fix"] for it in report["findings"] if it["status"] != "ok")
    return report["findings"]


def found(cli, check, status="failure"):
    """What one check of `doctor` says with this status."""
    return "\n".join(it["message"] for it in examine(cli) if (it["check"], it["status"]) == (check, status))


class Notifications(contextlib.AbstractContextManager):
    def __init__(self, name=None):
        name = str(name or "@" + unique("umbrella-"))
        self.environment = {"NOTIFY_SOCKET": name}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind("\0" + name[1:] if name.startswith("@") else name)

    def next(self, seconds=30):
        """The fields of the next message, or nothing if none comes."""
        self._socket.settimeout(seconds)
        with contextlib.suppress(TimeoutError):
            return dict(line.split("=", 1) for line in self._socket.recv(4096).decode().splitlines())
        return {}

    def __exit__(self, *_):
        self._socket.close()
