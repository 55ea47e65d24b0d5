"""Under floods, slow clients and a full disk, the service stays bounded, says no politely, and recovers.

These judge outcomes, not speeds. scripts/soak measures the same at full size. The caps on waiting registrations
and mail are in tests/accounts/test_account_caps.py.
"""

import contextlib
import json
import os
import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support import flood, registration, usage
from support.cli import Cli, binary
from support.demo import Demo, run_demo
from support.idp import Account
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp
from support.system import Process, free_port, program, scratch_folder, unique, wait_until
from support.traffic import Visitor

# Every timeout of the server is well below this.
PATIENCE_SECONDS = 60
WAITING = "(umbrellaKind=registration)"
HEAD = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
BODY_FOLLOWS = b" HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n"
CHUNKS_FOLLOW = b" HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
# What each client sends at first, and then twice a second. None reads an answer.
SLOW_CLIENTS = {
    "silent": (b"", b""),
    "slow headers": (HEAD + b"X-Slow: ", b"x"),
    "idle after an answer": (HEAD + b"\r\n", b""),
    "slow request after an answer": (HEAD + b"\r\n", b"G"),
    "slow headers behind a request": (HEAD + b"\r\n" + HEAD + b"X-Slow: ", b"x"),
    "slow body": (b"POST /login" + BODY_FOLLOWS, b"x"),
    "slow chunks": (b"POST /login" + CHUNKS_FOLLOW, b"1\r\nx\r\n"),
    "slow body that no page wants": (b"POST /nowhere" + BODY_FOLLOWS, b"x"),
    "slow chunks that no page wants": (b"POST /nowhere" + CHUNKS_FOLLOW, b"1\r\nx\r\n"),
    "never reads": (b"GET /idp/shibboleth HTTP/1.1\r\nHost: localhost\r\n\r\n" * 2000, b""),
    "TLS: stalled handshake": (b"\x16\x03\x01\x02\x00", b"\x01"),
    "TLS: silent after the handshake": (b"", b""),
}


def port_of(idp):
    return int(idp.direct_url.rpartition(":")[2])


def run_slow_clients(demo):
    """Runs all the slow clients at once, and names those that the server still holds in the end."""
    with scratch_folder() as folder, contextlib.ExitStack() as stack:
        authority, tls_port = KeyPair(folder, authority=True), free_port()
        keys = KeyPair(folder, issuer=authority)
        files = {"tls_certificate": keys.cert_file, "tls_key": keys.key_file}
        changes = {"base_url": f"https://localhost:{tls_port}", "http": files}
        stack.enter_context(demo.second_server(changes, port=tls_port, ca_file=authority.cert_file))

        held = {}
        for name, (opening, _) in SLOW_CLIENTS.items():
            client, port = stack.enter_context(socket.socket()), tls_port if "TLS" in name else port_of(demo)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.settimeout(10)
            client.connect(("127.0.0.1", port))
            ports = port, client.getsockname()[1]
            wait_until(lambda ports=ports: usage.holds_connection(*ports), "the connection to be accepted")
            if name == "TLS: silent after the handshake":
                context = ssl.create_default_context(cafile=authority.cert_file)
                client = stack.enter_context(context.wrap_socket(client, server_hostname="localhost"))
            client.sendall(opening)
            held[name] = client, ports

        assert demo.answers()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while held and time.monotonic() < deadline:
            time.sleep(0.5)
            held = {name: value for name, value in held.items() if usage.holds_connection(*value[1])}
            for name, (client, _) in held.items():
                with contextlib.suppress(OSError):
                    client.sendall(SLOW_CLIENTS[name][1])
        return set(held)


@pytest.fixture(scope="module")
def never_closed(demo):
    """A future, so that the server's timeouts run out while other tests work."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(run_slow_clients, demo)


@pytest.mark.usefixtures("never_closed")
@pytest.mark.parametrize("kind", flood.KINDS)
def test_a_flood_is_turned_away_in_bounded_memory_while_people_sign_in(demo, sp, shared_account, kind):
    with demo.second_server() as idp, ThreadPoolExecutor(1) as pool:
        sp, browser = sp.at(idp), idp.browser()
        sp.sign_in(browser, shared_account)
        before = usage.resident_mb(idp.process.pid)
        flooding = pool.submit(flood.flood, port_of(idp), kind, 3 * flood.CONNECTIONS, 20, 10_000)
        idp.process.wait_for(lambda: "too much costly work" in idp.log() or flooding.done())
        page = sp.start(browser)
        outcomes = flooding.result()

        assert sp.answer(page).status == ("Success",)
        assert set(outcomes) & flood.TURNED_AWAY, outcomes
        assert set(outcomes) - flood.TURNED_AWAY == flood.SERVED, outcomes
        assert usage.peak_mb(idp.process.pid) - before < flood.ALLOWANCE_MB
        assert registration.can_sign_in(idp, shared_account)


def test_many_unfinished_forms_take_bounded_memory(demo):
    with demo.second_server() as idp, contextlib.ExitStack() as stack:
        before = usage.resident_mb(idp.process.pid)
        for _ in range(300):
            visitor = stack.enter_context(Visitor(port_of(idp)).connected())
            visitor.socket.settimeout(0.05)
            with contextlib.suppress(OSError):
                visitor.socket.sendall(visitor.head("POST", "/login", "Content-Length: 1000001") + b"x" * 1_000_000)
        assert idp.answers()
        assert usage.peak_mb(idp.process.pid) - before < 150


@pytest.fixture(scope="module")
def own_demo():
    with scratch_folder() as folder, run_demo(folder) as demo:
        yield demo


def entries(demo):
    """Without the pings, which the server records by itself."""
    return set(demo.ldap.search("(!(umbrellaKind=facility-ping))"))


def test_looking_guessing_and_starting_to_sign_in_store_nothing(own_demo):
    sp = own_demo.add_facility(ScriptedSp(own_demo))
    before = entries(own_demo)
    for _ in range(3):
        browser = own_demo.browser()
        for path in ("/", "/login", "/register", "/logout", "/federation/metadata.xml"):
            assert browser.get(own_demo.url(path)).status == 200
        for binding in ("Redirect", "POST"):
            assert sp.start(browser, binding=binding).log_in(Account(unique("nobody"), "wrong")).asks_password
    assert not entries(own_demo) - before


def test_wrong_captchas_leave_few_entries_and_those_are_swept(own_demo, clock):
    before, browser = entries(own_demo), own_demo.browser()
    page, answers = browser.get(own_demo.url("/register")), 0
    while page.status != 429:
        page = registration.filled(own_demo, page, registration.newcomer()).submit(captcha="wrong")
        answers += 1
        assert answers < 100, "one address may answer without end"
    assert int(page.headers["Retry-After"]) > 0
    assert 0 < len(entries(own_demo) - before) <= answers

    clock.advance(hours=2)
    with own_demo.second_server(clock=clock):
        wait_until(lambda: entries(own_demo) <= before, "the spent captchas to be deleted")


def test_a_flood_of_wrong_captchas_stores_little_and_stops_no_registration(own_demo):
    before, began = entries(own_demo), time.monotonic()
    with own_demo.second_server() as idp:
        for _ in range(3):
            browser = idp.browser()
            page = browser.get(idp.url("/register"))
            for _ in range(50):
                form = registration.filled(own_demo, page, registration.newcomer())
                page = form.submit(captcha="wrong")
                assert "not the characters" in page.alert
        assert len(entries(own_demo) - before) <= 101 + (time.monotonic() - began) / 2
        assert "already used" in form.submit().alert
        assert registration.register(own_demo, idp.browser(), registration.newcomer(), at=idp).status == 200


def test_correcting_a_form_stores_nothing_and_one_captcha_gives_one_registration(own_demo, browser):
    person = registration.newcomer()
    page = registration.register(own_demo, browser, person, mail="nobody")
    before = entries(own_demo)
    for _ in range(3):
        page = page.form(field="challenge").submit(password=person.password)
        assert page.status == 400
    assert not entries(own_demo) - before
    form = page.form(field="challenge")
    assert form.submit(**vars(person)).status == 200
    assert "already used" in form.submit(**vars(registration.newcomer())).alert


class CliInside(Cli):
    def __init__(self, config, enter):
        super().__init__(config)
        self._enter = enter

    def command(self, *arguments):
        return [*self._enter, *super().command(*arguments)]


class SmallDisk:
    """A tmpfs that only the processes of one mount namespace see. The test reaches it through /proc."""

    def __init__(self, holder, mount_point):
        self._inside = mount_point
        self._outside = Path(f"/proc/{holder.pid}/root{mount_point}")
        as_user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        self._enter = [program("nsenter"), f"--target={holder.pid}", "--mount", *as_user]

    @contextlib.contextmanager
    def demo(self):
        ready = self._outside / "demo.json"
        ready.unlink(missing_ok=True)
        command = [*self._enter, binary(), "demo", "--dir", self._inside, "--port", 0]
        with Process(command, self._inside.with_name("demo.log")) as process:
            process.wait_for(ready.exists)
            info = json.loads(ready.read_text())
            view = self._inside.with_name("view")
            view.mkdir(exist_ok=True)
            (view / "demo.json").write_text(json.dumps(info | {"config": str(self._outside / "config.toml")}))
            demo = Demo(process, view)
            demo.folder, demo.cli = self._outside, CliInside(info["config"], self._enter)
            yield demo

    @contextlib.contextmanager
    def full(self):
        filler, room = self._outside / "filler", os.statvfs(self._outside)
        filler.write_bytes(bytes(room.f_bavail * room.f_frsize))
        assert os.statvfs(self._outside).f_bavail == 0
        yield
        filler.unlink()


@pytest.fixture
def disk(folder):
    """It fails, with the reason that `unshare` gives, where a user may not make namespaces."""
    mount_point = folder / "disk"
    mount_point.mkdir()
    script = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo mounted && exec sleep 600'
    as_user = ["--map-root-user"] if os.geteuid() else []
    command = [program("unshare"), "--mount", *as_user, "sh", "-c", script, mount_point]
    with Process(command, folder / "unshare.log") as holder:
        holder.wait_for(lambda: "mounted\n" in holder.log())
        yield SmallDisk(holder, mount_point)


def test_a_full_disk_gives_errors_loses_nothing_and_recovers(disk):
    with disk.demo() as demo:
        sp, account, browser = demo.add_facility(ScriptedSp(demo)), demo.add_account(), demo.browser()
        sp.sign_in(browser, account)
        keys = demo.cli.json("keys", "list")
        with disk.full():
            assert "space" in demo.cli.fails("keys", "publish", "sealing")
            assert demo.cli.json("keys", "list") == keys

            # The database first uses up the free pages inside its file.
            acknowledged = []
            for _ in range(200):
                person = registration.newcomer()
                page = registration.register(demo, demo.browser(), person)
                if page.status != 200:
                    break
                acknowledged.append(person.username)
            assert page.status == 503, page
            assert "try again" in page.text.lower()

            large = ScriptedSp(demo, name="x" * 1_000_000)
            assert "directory" in demo.cli.fails("facility", "add", demo.metadata_file(large.metadata))
            assert sp.answer(sp.start(browser)).status == ("Success",)
            assert registration.can_sign_in(demo, account)

        later = demo.add_account()
        sp.sign_in(demo.browser(), later)
        assert "panicked" not in demo.log()

    with disk.demo() as demo:
        assert demo.cli.json("keys", "list") == keys
        assert registration.can_sign_in(demo, account)
        assert registration.can_sign_in(demo, later)
        assert not demo.serves(large.entity_id)
        stored = str(demo.ldap.search(WAITING))
        assert [name for name in acknowledged if name not in stored] == []


@pytest.mark.parametrize("client", SLOW_CLIENTS)
def test_a_slow_client_is_closed(never_closed, client):
    assert client not in never_closed.result()
