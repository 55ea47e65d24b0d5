"""`umbrella-idp demo`, and further servers on its directory."""

import contextlib
import json
import shutil
from pathlib import Path

from support import settings
from support.cli import binary
from support.idp import Account, Idp, serve
from support.ldap import Ldap
from support.system import Process, free_port, unprivileged


class Demo(Idp):
    def __init__(self, process, folder):
        self.folder = folder
        self.info = json.loads((folder / "demo.json").read_text())
        super().__init__(process, Path(self.info["config"]))
        self.ldap = Ldap(self.info["ldap_url"], self.info["base_dn"], self.info["bind_dn"], self.info["bind_password"])
        self.directory_pid = self.info["nodes"][0]["directory_pid"]

    def sample_account(self, role="soft"):
        found = next(account for account in self.info["accounts"] if account["role"] == role)
        return Account(found["username"], found["password"])

    def account_dn(self, account):
        return f"EAAHash={self.account_id(account)},ou=people,{self.ldap.base_dn}"

    def second_server(self, changes=None, *, port=None, **options):
        """A `serve` on another port, with the demo's directory and keys, and `changes` to its settings."""
        values = settings.merged(self.settings, settings.listening_on(port or free_port()))
        return serve(self.config.parent, settings.merged(values, changes or {}), **options)


@contextlib.contextmanager
def run_demo(folder, *arguments, port=0, as_root_too=True):
    """Runs a demo with its data in `folder`/demo. With `as_root_too` off, root runs it as nobody."""
    program, user = binary(), {}
    if not as_root_too:
        # The build folder may be closed to other users.
        program = shutil.copy(program, folder)
        user = unprivileged(folder) | {"env": {"HOME": str(folder)}}
    data = folder / "demo"
    ready = data / "demo.json"
    ready.unlink(missing_ok=True)
    with Process([program, "demo", "--dir", data, "--port", port, *arguments], folder / "demo.log", **user) as process:
        process.wait_for(ready.exists)
        yield Demo(process, data)


def received_attributes(page):
    """What a sample facility shows: the text of each table row, by its first cell."""
    rows = ([" ".join(cell.text_content().split()) for cell in row] for row in page.html.xpath("//tr[td]"))
    return {name: " ".join(values) for name, *values in rows}
