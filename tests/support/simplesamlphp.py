"""Debian's SimpleSAMLphp as a service provider, under PHP's built-in server."""

import contextlib
import functools
import json
import secrets
from pathlib import Path

from support.browser import Browser
from support.keys import KeyPair
from support.names import friendly
from support.system import Process, free_port, is_listening, program, scratch_folder


class SimpleSamlSp:
    def __init__(self, folder, port):
        self.folder = folder
        self.base_url = f"http://127.0.0.1:{port}"
        self.entity_id = f"{self.base_url}/simplesamlphp"
        self.protected_url = f"{self.base_url}/protected"

    @functools.cached_property
    def metadata(self):
        return Browser().get(f"{self.base_url}/module.php/saml/sp/metadata.php/default-sp").source

    def attributes(self, browser):
        """What the SP holds for this browser's session: empty without one."""
        page = browser.get(self.protected_url, follow=False)
        received = page.response.json() if page.status == 200 else {}
        return {friendly(name): values for name, values in received.items()}

    def log(self):
        return (self.folder / "php.log").read_text(errors="replace")


def _write_config(folder, name, values):
    (folder / f"{name}.json").write_text(json.dumps(values, default=str))
    (folder / f"{name}.php").write_text(
        f"<?php $config = json_decode(file_get_contents('{folder}/{name}.json'), true);"
    )


@contextlib.contextmanager
def simplesamlphp_sp(idp, source=None):
    """Runs an SP that trusts `idp`, which does not know it yet. `source` adds options of its `saml:SP` source."""
    with scratch_folder() as folder:
        port = free_port()
        sp, keys = SimpleSamlSp(folder, port), KeyPair(folder)
        (folder / "idp.xml").write_bytes(idp.metadata)
        config = {
            "baseurlpath": sp.base_url + "/",
            **dict.fromkeys(("certdir", "tempdir", "datadir", "loggingdir", "session.phpsession.savepath"), folder),
            "secretsalt": secrets.token_hex(),
            "auth.adminpassword": secrets.token_hex(),
            "admin.checkforupdates": False,
            "timezone": "UTC",
            "logging.handler": "errorlog",
            "session.cookie.secure": False,
            "session.phpsession.cookiename": f"simplesaml{port}",
            "store.type": "phpsession",
            "metadata.sources": [{"type": "xml", "file": folder / "idp.xml"}],
        }
        _write_config(folder, "config", config)
        usual = {
            "entityID": sp.entity_id,
            "idp": idp.entity_id,
            "privatekey": keys.key_file,
            "certificate": keys.cert_file,
        }
        _write_config(folder, "authsources", {"default-sp": {0: "saml:SP"} | usual | (source or {})})

        router = Path(__file__).with_name("simplesamlphp_router.php")
        command = [program("php"), "-S", f"127.0.0.1:{port}", "-t", "/usr/share/simplesamlphp/www", router]
        with Process(command, folder / "php.log", {"SIMPLESAMLPHP_CONFIG_DIR": str(folder)}) as php:
            php.wait_for(lambda: is_listening(port))
            yield sp
