"""What scripts/check-packages runs. It is no part of the test suite: it needs root and built packages."""

import os
import re
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import guide
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Sink
from machine import Machine
from server import BACKUP, IDP, SETTINGS, SLAPD, TIMER, Server

from support.federation import AGGREGATE, run_federation
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp
from support.system import REPOSITORY, free_port, is_listening, wait_until

PACKAGES = Path(os.environ["UMBRELLA_IDP_PACKAGES"])
WORST_EXPOSURE = 1.5
FOLDERS = {
    "/etc/umbrella-idp": "root:umbrella-idp 750",
    "/var/lib/umbrella-idp": "umbrella-idp:umbrella-idp 700",
    "/var/backups/umbrella-idp": "umbrella-idp:umbrella-idp 700",
}
FILES = [
    "/usr/share/man/man1/umbrella-idp.1*",
    "/usr/share/man/man1/umbrella-idp-init.1*",
    "/usr/share/bash-completion/completions/umbrella-idp",
    "/usr/share/doc/umbrella-idp/docs/operators/install.md",
    "/usr/share/doc/umbrella-idp/docs/screenshot.png",
    "/usr/share/doc/umbrella-idp/schema/umbrella.schema",
    "/usr/share/umbrella-idp/ldif/base.ldif",
    "/usr/share/umbrella-idp/metadata/example-facility.xml",
    "/usr/share/umbrella-idp/templates/layout.html",
]


def package(pattern: str) -> Path:
    (found,) = PACKAGES.glob(pattern)
    return found


@pytest.fixture
def server(tmp_path: Path) -> Iterator[Server]:
    mail = Controller(Sink(), hostname="127.0.0.1", port=25, server_hostname="localhost")
    with Machine(Path(os.environ["UMBRELLA_IDP_ROOT"]), tmp_path) as machine:
        mail.start()
        yield Server(machine, tmp_path)
        mail.stop()
        print(machine.run(f"journalctl --quiet --priority warning --unit {IDP} --unit {SLAPD} --unit {BACKUP}"))


def test_lintian_finds_no_errors() -> None:
    subprocess.run(["lintian", "--allow-root", "--fail-on", "error", package("*-1_*.changes")], check=True)


def test_rpmlint_finds_no_errors() -> None:
    settings = REPOSITORY / "packaging/rpm/umbrella-idp.rpmlintrc"
    subprocess.run(
        ["rpmlint", "--rpmlintrc", settings, package("*-1.src.rpm"), package("*-1.[!s0-9]*.rpm")], check=True
    )


def test_deb_from_install_to_purge(server: Server) -> None:
    server.hand_over(package("*-1_*.deb"))
    server.follow("Install the package")
    assert not is_listening(389)
    run_until_reboot(server)

    server.hand_over(package("*-2_*.deb"))
    before = server.pids()
    server.follow("Upgrade")
    assert server.machine.run("dpkg-query --show umbrella-idp").endswith("-2")
    assert not server.pids() & before
    server.sign_in()

    server.follow("Remove")
    check_removal(server)
    server.follow("Upgrade")
    check_return(server)


def test_rpm_from_install_to_removal(server: Server) -> None:
    # rpm cannot see what dpkg has installed.
    server.machine.run(guide.commands("Install the package")[0])
    server.machine.run("apt install rpm slapd procps ca-certificates libxmlsec1-openssl")
    # As on Fedora. Debian's systemd enables whatever no preset names.
    server.machine.write("/etc/systemd/system-preset/99-default.preset", "disable *\n")
    server.hand_over(package("*-1.[!s0-9]*.rpm"))
    server.machine.run("rpm --install --nodeps ./*.rpm; rpm --verify --nodeps umbrella-idp")
    run_until_reboot(server)

    server.hand_over(package("*-2.[!s0-9]*.rpm"))
    before = server.pids()
    server.machine.run("rpm --upgrade --nodeps ./*.rpm; rpm --verify --nodeps umbrella-idp")
    assert not server.pids() & before
    server.sign_in()

    server.machine.run("rpm --erase umbrella-idp")
    check_removal(server)
    server.machine.run("rpm --install --nodeps ./*.rpm")
    check_return(server)


def test_private_slapd_stays_off_with_an_existing_directory(server: Server) -> None:
    machine = server.machine
    server.hand_over(package("*-1_*.deb"))
    server.follow("Install the package")
    start_system_slapd(machine)
    (commands,) = guide.commands("Set up and start")
    printed = machine.run(commands.replace(" init ", " init --ldap-url ldap://127.0.0.1 "))
    machine.run(
        "install -d -m 700 -o openldap -g openldap /var/lib/ldap/umbrella-idp\n"
        "ldapadd -Y EXTERNAL -H ldapi:/// -f /etc/umbrella-idp/directory.ldif"
    )
    wait_until(lambda: machine.attempt("umbrella-idp account list").returncode == 0, "the directory")
    server.open_setup_link(printed)
    server.add_facility()
    server.sign_in()
    check_backup(server)
    assert (machine.show(SLAPD, "ActiveState"), machine.show(SLAPD, "NRestarts")) == ("inactive", "0")


def test_apparmor_rule_is_added_once_and_taken_out(server: Server) -> None:
    """Debian has no profile for slapd. This one has only the hook that Ubuntu's has, and is never loaded."""
    machine, profile, additions = (
        server.machine,
        "/etc/apparmor.d/usr.sbin.slapd",
        "/etc/apparmor.d/local/usr.sbin.slapd",
    )
    machine.run("apt install apparmor")
    machine.write(profile, "/usr/sbin/slapd {\n#include <local/usr.sbin.slapd>\n}\n")
    machine.write(additions, "/srv/ldap/** r,")
    server.hand_over(package("*-1_*.deb"))
    server.follow("Install the package")
    server.hand_over(package("*-2_*.deb"))
    server.follow("Upgrade")
    assert server.states() == {"inactive"}
    assert machine.run(f"apparmor_parser --preprocess {profile}").count("/var/lib/umbrella-idp/** rwk,") == 1
    machine.run(f"apparmor_parser --skip-kernel-load --skip-cache {profile}")
    server.follow("Remove")
    assert machine.path(additions).read_text() == "/srv/ldap/** r,\n"


def run_until_reboot(server: Server) -> None:
    machine = server.machine
    check_fresh_install(server)
    start_system_slapd(machine)
    server.open_setup_link(server.follow("Set up and start"))
    assert server.states() == {"active"}
    server.add_facility()
    server.sign_in()
    check_exposure(machine)
    check_backup(server)
    check_reload(server)
    check_aggregate_is_fetched(server)
    check_slapd_restarts_for_a_cluster(server)

    machine.reboot()
    assert machine.run("systemctl is-system-running") == "running"
    assert server.states() == {"active"}
    server.sign_in()
    check_system_slapd(machine)
    fed = machine.show(IDP, "WatchdogTimestampMonotonic")
    wait_until(lambda: machine.show(IDP, "WatchdogTimestampMonotonic") != fed, "the watchdog to be fed")
    assert machine.show(IDP, "NRestarts") == "0"


def check_fresh_install(server: Server) -> None:
    machine = server.machine
    assert {folder: machine.run(f"stat -c '%U:%G %a' {folder}") for folder in FOLDERS} == FOLDERS
    assert [file for file in FILES if machine.attempt(f"test -s {file}").returncode] == []
    assert machine.show(IDP, "UnitFileState") == "disabled"
    assert server.states() == {"inactive"}
    machine.run("systemctl start umbrella-idp")
    assert server.states() == {"inactive"}, "it started without settings"
    assert machine.run(f"systemd-analyze verify --man=no {IDP} {SLAPD} {BACKUP} {TIMER} 2>&1") == ""


def start_system_slapd(machine: Machine) -> None:
    machine.run(
        "echo 'slapd slapd/no_configuration boolean false' | debconf-set-selections\n"
        "dpkg-reconfigure slapd; systemctl restart slapd"
    )
    check_system_slapd(machine)


def check_system_slapd(machine: Machine) -> None:
    assert "namingContexts: dc=nodomain" in machine.run("ldapsearch -x -H ldap://127.0.0.1 -s base -b '' +")


def check_exposure(machine: Machine) -> None:
    for unit in (IDP, SLAPD, BACKUP):
        (exposure,) = re.findall(
            r"Overall exposure level .*: ([\d.]+)", machine.run(f"systemd-analyze security {unit}")
        )
        print(f"\nsystemd-analyze security {unit}: {exposure}", end="")
        assert float(exposure) <= WORST_EXPOSURE


def check_backup(server: Server) -> None:
    (name,) = server.follow("Back up").split()
    dump = server.machine.run(f"tar -xOf /var/backups/umbrella-idp/{name} directory.ldif")
    assert f"uid: {server.admin.username}" in dump
    assert server.machine.show(TIMER, "NextElapseUSecRealtime")


def check_reload(server: Server) -> None:
    machine, before, reloaded = server.machine, server.pids(), Event()

    def keep_asking() -> None:
        while not reloaded.wait(0.01):
            assert server.idp.get("/login").status == 200

    with ThreadPoolExecutor() as pool:
        asking = pool.submit(keep_asking)
        try:
            machine.run("echo damaged >/etc/umbrella-idp/tls.key; systemctl reload umbrella-idp")
            wait_until(lambda: "refused" in machine.show(IDP, "StatusText"), "the reload to be refused")
            assert server.serves_latest_certificate()
            server.issue_certificate()
            server.follow("Renew the certificate")
            wait_until(server.serves_latest_certificate, "the new certificate")
        finally:
            reloaded.set()
        asking.result()
    assert server.pids() == before


def check_aggregate_is_fetched(server: Server) -> None:
    """The service starts a child for this, inside its sandbox."""
    machine, outsider = server.machine, ScriptedSp(server.idp)
    settings = machine.path(SETTINGS).read_text()
    with run_federation(KeyPair(server.folder)) as federation:
        federation.publish(outsider.metadata)
        machine.write("/etc/umbrella-idp/other.pem", federation.keys.cert_file.read_text())
        table = f'[federations.other]\nmetadata_url = "{federation.url}{AGGREGATE}"\ncertificates = ["other.pem"]\n'
        machine.write(SETTINGS, settings + table)
        before = server.pids()
        machine.run("systemctl restart umbrella-idp")
        assert not server.pids() & before
        wait_until(lambda: server.idp.serves(outsider.entity_id), "the aggregate to be used")
    machine.write(SETTINGS, settings)


def check_slapd_restarts_for_a_cluster(server: Server) -> None:
    port, idp = free_port(), server.machine.show(IDP, "MainPID")
    server.machine.run(f"umbrella-idp cluster invite --address 127.0.0.1:{port}")
    wait_until(lambda: is_listening(port) and server.idp.answers(), "slapd to listen for other nodes")
    assert server.machine.show(IDP, "MainPID") == idp
    server.sign_in()


def check_removal(server: Server) -> None:
    machine = server.machine
    assert not machine.path("/usr/bin/umbrella-idp").exists()
    assert machine.attempt("pgrep --uid umbrella-idp").returncode == 1
    assert machine.run("find /etc/systemd/system -name 'umbrella-idp*'") == ""
    assert machine.path(SETTINGS).is_file()
    assert any(machine.path("/var/backups/umbrella-idp").iterdir())
    check_system_slapd(machine)


def check_return(server: Server) -> None:
    """The account, the facility and the keys have outlived the package."""
    server.machine.run("systemctl enable --now umbrella-idp")
    server.sign_in()
