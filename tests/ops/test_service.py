"""`serve` as systemd runs and watches it: notifications, reload, stop, logs and metrics."""

import base64
import contextlib
import ctypes
import os
import re
import resource
import shutil
import signal
import socket
import ssl
import threading
import time
from pathlib import Path

import pytest

from support import settings, usage
from support.appliance import Appliance, Notifications, found
from support.cli import Cli
from support.idp import Idp
from support.keys import KeyPair
from support.ldap import Ldap
from support.mail import demo_mailbox
from support.system import Process, free_port, is_listening, unique, wait_until

PTRACE_SEIZE, PTRACE_INTERRUPT, PTRACE_DETACH, ANY_THREAD = 0x4206, 0x4207, 17, 0x40000000


@contextlib.contextmanager
def serve(demo, changes=None, *, env=None, port=None, log=None, ca_file=None):
    """Another server on the demo's directory, which must answer from the moment it says that it is ready."""
    values = settings.merged(demo.settings, settings.listening_on(port or free_port()))
    config = settings.write(demo.folder / (unique("service-") + ".toml"), settings.merged(values, changes or {}))
    command = Cli(config).command("serve", "--no-slapd")
    with (
        Notifications() as systemd,
        Process(command, log or config.with_suffix(".log"), systemd.environment | (env or {})) as process,
    ):
        assert systemd.next()["READY"] == "1", process.log()
        idp = Idp(process, config, ca_file=ca_file)
        assert idp.answers()
        yield idp, systemd


def reload(idp, systemd):
    before = time.monotonic()
    os.kill(idp.process.pid, signal.SIGHUP)
    begun = systemd.next()
    assert begun["RELOADING"] == "1"
    assert before - 0.001 <= int(begun["MONOTONIC_USEC"]) / 1e6 <= time.monotonic()
    ended = systemd.next()
    assert ended["READY"] == "1"
    return ended["STATUS"]


@pytest.fixture
def tls(folder):
    """An authority, its certificate for a free port, and the settings that serve a copy of that."""
    authority, port = KeyPair(folder, authority=True), free_port()
    first = KeyPair(folder, issuer=authority)
    http = {"tls_certificate": folder / "tls.crt", "tls_key": folder / "tls.key"}
    shutil.copy(first.cert_file, http["tls_certificate"])
    shutil.copy(first.key_file, http["tls_key"])
    return authority, first, port, {"base_url": f"https://localhost:{port}", "http": http}


def test_a_reload_takes_all_or_nothing_and_drops_no_request(demo, folder, tls, account):
    authority, first, port, changes = tls
    second, templates = KeyPair(folder, issuer=authority), folder / "templates"
    for name in ("info", "mail"):
        (templates / name).mkdir(parents=True)

    def certificate():
        return base64.b64encode(ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", port)))).decode()

    with serve(demo, changes | {"templates_dir": templates}, port=port, ca_file=authority.cert_file) as (idp, systemd):
        answers, done = [], threading.Event()

        def keep_asking():
            while not done.is_set():
                answers.append(None)
                answers[-1] = idp.get("/terms").status

        asker = threading.Thread(target=keep_asking, daemon=True)
        asker.start()
        (templates / "info/terms.html").write_text("<h1>New terms</h1>")
        (templates / "mail/signature.txt").write_text("A new signature")
        shutil.copy(second.cert_file, folder / "tls.crt")
        assert "does not fit" in reload(idp, systemd)
        shutil.copy(second.key_file, folder / "tls.key")
        for name, text in [("mail/recover.txt", "{% if %}"), ("layout.html", "{{ nonesuch }}")]:
            (templates / name).write_text(text)
            assert name in reload(idp, systemd)
            assert name in idp.log()
            (templates / name).unlink()
        assert certificate() == first.cert_base64
        assert "New terms" not in idp.get("/terms").text

        assert "refused" not in reload(idp, systemd)
        assert (certificate(), idp.get("/terms").text) == (second.cert_base64, "New terms")
        idp.get("/recover").form().submit(username=account.username)
        assert "A new signature" in demo_mailbox(demo).wait_for(account.mail).body
        done.set()
        asker.join()
        assert set(answers) == {200}

        assert "restart" not in idp.log()
        idp.config.write_text("nonsense")
        reload(idp, systemd)
        assert "restart" in idp.log()


def test_a_stop_lets_a_request_finish(demo):
    port = free_port()
    with serve(demo, port=port) as (idp, systemd), socket.create_connection(("127.0.0.1", port)) as client:
        client.sendall(b"POST /login HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 3\r\n\r\n")
        assert b"100 Continue" in client.recv(1000)
        os.kill(idp.process.pid, signal.SIGTERM)
        assert systemd.next() == {"STOPPING": "1"}
        wait_until(lambda: not is_listening(port), "the listener to close")
        client.sendall(b"a=b")
        assert client.recv(1000).startswith(b"HTTP/1.1 403")
        client.close()
        assert idp.process.stop() == 0


@contextlib.contextmanager
def one_worker_hanging(pid):
    """Only a debugger can stop a single thread."""
    threads = Path(f"/proc/{pid}/task").iterdir()
    worker = next(int(it.name) for it in threads if "actix-server wo" in (it / "comm").read_text())
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, worker, None, None) == ptrace(PTRACE_INTERRUPT, worker, None, None) == 0
    os.waitpid(worker, ANY_THREAD)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, worker, None, None)


def test_the_watchdog_is_fed_only_while_every_worker_answers(demo, tls):
    authority, _, port, changes = tls
    options = {"env": {"WATCHDOG_USEC": "2000000"}, "port": port, "ca_file": authority.cert_file}
    with serve(demo, changes, **options) as (idp, systemd):
        assert systemd.next() == {"WATCHDOG": "1"}
        with one_worker_hanging(idp.process.pid):
            wait_until(lambda: "requests are not answered" in idp.log(), "the hang to be noticed")
            while systemd.next(0.01):
                pass
            assert systemd.next(1.5) == {}
        assert systemd.next() == {"WATCHDOG": "1"}


def test_a_full_table_of_idle_connections_neither_starves_the_watchdog_nor_lasts(demo):
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 16384), most))
    port = free_port()
    with serve(demo, env={"WATCHDOG_USEC": "2000000"}, port=port) as (idp, systemd), contextlib.ExitStack() as stack:
        before = usage.resident_mb(idp.process.pid)
        for _ in range(4096 + 200):
            last = stack.enter_context(socket.create_connection(("127.0.0.1", port), 30))
            last.sendall(b"GET /")
        assert not usage.holds_connection(port, last.getsockname()[1])
        while systemd.next(0.01):
            pass
        assert [systemd.next(4) for _ in range(3)] == [{"WATCHDOG": "1"}] * 3
        assert usage.peak_mb(idp.process.pid) - before < 150
        assert idp.answers()


def test_it_is_ready_without_slapd_and_refuses_a_newer_directory_that_comes_up_later(folder):
    appliance = Appliance(folder)
    appliance.init()
    ldap_url, newer = f"ldap://127.0.0.1:{free_port()}", "format 2"
    appliance.change({"directory": {"listen": [ldap_url]}})
    admin = ("dc=umbrella", "cn=admin,dc=umbrella", (appliance.state / "directory/admin.password").read_text().strip())

    @contextlib.contextmanager
    def server():
        with (
            Notifications(folder / unique("notify-")) as systemd,
            appliance.serve("--no-slapd", env=systemd.environment, ready="/healthz") as idp,
        ):
            assert systemd.next()["READY"] == "1"
            assert idp.get("/readyz").status == 503
            yield idp, systemd

    with server() as (idp, systemd), appliance.slapd():
        wait_until(idp.answers, "the directory to be found")
        Ldap(ldap_url, *admin).replace("dc=umbrella", umbrellaFormat="2")
        assert systemd.next() == {"STOPPING": "1"}
        for command in ("serve", "account list", "setup-link", "directory export"):
            assert newer in appliance.cli.fails(*command.split())
        assert newer in found(appliance.cli, "directory")
    (folder / "serve.log").unlink()
    with server() as (idp, systemd), appliance.slapd():
        assert systemd.next() == {"STOPPING": "1"}
        assert idp.process.stop() == 1
        assert newer in idp.log()


def test_lines_for_journald_have_a_priority_and_no_time(demo, folder):
    log = folder / "journal"
    log.touch()
    stream = {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
    with serve(demo, env=stream, log=log) as (idp, _):
        idp.browser().get(idp.unsolicited_url("x\n<0>forged"))
    assert all(re.match("<[346]>[a-z]", line) for line in log.read_text().splitlines())
    assert re.search(r'^<6>request refused status=400 cause=".+" request=\w{12}$', log.read_text(), re.M)

    # The variable is only inherited here: the log goes elsewhere.
    with serve(demo, {"log": {"level": "warning"}}, env=stream) as (idp, systemd):
        idp.get("/setup")
        idp.config.write_text("")
        reload(idp, systemd)
        assert all(re.match(r"\d{4}-\S+Z  WARN ", line) for line in idp.log().splitlines())
        assert "the settings have changed" in idp.log()


def test_metrics_count_on_their_own_listener_and_name_nobody(demo, sp, account):
    port = free_port()
    with serve(demo, {"metrics": {"listen": f"127.0.0.1:{port}"}}) as (idp, _):
        browser = idp.browser()
        idp.get("/login").log_in(account, password="not the password")
        sp.at(idp).sign_in(browser, account)
        assert idp.get("/metrics").status == browser.get(f"http://127.0.0.1:{port}/login").status == 404
        text = browser.get(f"http://127.0.0.1:{port}/metrics").source
    samples = dict(line.removeprefix("umbrella_idp_").split(" ") for line in text.splitlines() if line[0] != "#")
    for name in (
        "assertions_total",
        "directory_up",
        *(f'password_checks_total{{result="{it}"}}' for it in ("right", "wrong")),
    ):
        assert samples[name] == "1"
    responses = sum(int(count) for name, count in samples.items() if name.startswith("http_responses_total"))
    assert (
        responses
        == int(samples["http_response_seconds_count"])
        == int(samples['http_response_seconds_bucket{le="+Inf"}'])
    )
    assert set(re.findall(r"{(\w+)=", text)) == {"status", "le", "result", "version"}
    assert not any(word in text for word in (sp.host, account.username, browser.address))
