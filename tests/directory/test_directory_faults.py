"""An existing directory that is read-only, hides what we need, or speaks broken LDAP is named as the cause."""

import contextlib
import socketserver
import threading

import pytest

from support import settings
from support.appliance import Appliance
from support.cli import Cli
from support.idp import serve
from support.ldap_relay import read_message
from support.registration import can_sign_in, newcomer, register
from support.stock_slapd import stock_slapd
from support.system import free_port

DATABASE = "olcDatabase={1}mdb,cn=config"
BIND_REQUEST, BIND_RESPONSE, SEARCH_ENTRY, SEARCH_DONE = 0x60, 0x61, 0x64, 0x65


def ber(tag, *parts):
    """For contents of under 128 bytes."""
    content = b"".join(parts)
    return bytes([tag, len(content)]) + content


def result(tag, message=b""):
    return ber(tag, ber(0x0A, b"\0"), ber(0x04), ber(0x04, message))


# The answers to a bind, and to a search.
BROKEN = {
    "message in Latin-1": (result(BIND_RESPONSE, b"d\xe9j\xe0"), b""),
    "name in Latin-1": (result(BIND_RESPONSE), ber(SEARCH_ENTRY, ber(0x04, b"dc=\xe9"), ber(0x30))),
    "entry cut short": (result(BIND_RESPONSE), ber(SEARCH_ENTRY, ber(0x04, b"dc=umbrella"))),
    "result cut short": (result(BIND_RESPONSE), ber(SEARCH_DONE)),
}


@contextlib.contextmanager
def answering(to_bind, to_search):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                while message := read_message(self.rfile):
                    request = message[1]
                    answer = to_bind if request[3] == BIND_REQUEST else to_search
                    self.wfile.write(ber(0x30, request[:3], answer))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"ldap://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def settings_for(folder, url):
    (folder / "password").write_text("a sample password")
    directory = {"url": url, "bind_dn": "cn=sample,dc=umbrella", "bind_password_file": folder / "password"}
    return settings.minimal(free_port()) | {"directory": directory}


@pytest.mark.parametrize("fault", BROKEN)
def test_an_answer_that_is_not_ldap_is_an_outage(shared_folder, fault):
    with (
        answering(*BROKEN[fault]) as url,
        serve(shared_folder, settings_for(shared_folder, url), ready="/healthz") as idp,
    ):
        assert idp.get("/readyz").status == 503
        # ldap3 panics at some of these, and prints that before we catch it.
        done = idp.cli.attempt("account", "list")
        assert done.returncode == 1
        assert "the directory is unavailable" in done.stderr.splitlines()[-1]
        assert idp.process.stop() == 0


def test_tls_to_an_ipv6_address_is_refused_in_the_settings(folder):
    config = settings.write(folder / "idp.toml", settings_for(folder, f"ldaps://[::1]:{free_port()}"))
    assert "IPv6" in Cli(config).fails("account", "list")


def test_read_only_means_try_again_and_hidden_revisions_are_named(folder):
    appliance = Appliance(folder)
    with stock_slapd() as slapd:
        slapd.load(appliance.init(ldap_url=slapd.url)["ldif_to_load"])
        appliance.change({"mail": {"dir": folder / "mail"}})
        with appliance.serve() as idp:
            account, idp.folder = idp.add_account(), appliance.state
            slapd.change(DATABASE, "replace: olcReadOnly", "olcReadOnly: TRUE")
            register(idp, idp.browser(), newcomer()).assert_refused(503)
            assert can_sign_in(idp, account)

            slapd.change(DATABASE, "add: olcAccess", "olcAccess: {0}to attrs=entryCSN by * none")
            assert "entryCSN" in idp.cli.fails("account", "disable", account.username)
            assert idp.get("/readyz").status == 503
