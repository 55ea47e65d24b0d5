"""A Debian system that boots under systemd-nspawn, in the network namespace of this process."""

import contextlib
import signal
import subprocess
from pathlib import Path

from support.system import wait_until

# How systemd-nspawn --keep-unit ends when the machine reboots.
REBOOT_STATUS = 133
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root", "DEBIAN_FRONTEND": "noninteractive"}


class Machine(contextlib.AbstractContextManager):
    """A copy of the root `base` in `folder`, running."""

    def __init__(self, base: Path, folder: Path) -> None:
        self.root = folder / "machine"
        subprocess.run(["cp", "-a", base, self.root], check=True)
        self.write("/etc/apt/apt.conf.d/90yes", 'APT::Get::Assume-Yes "true";\n')
        self.write("/etc/hosts", "127.0.0.1 localhost machine\n")
        self.write("/etc/hostname", "machine\n")
        self._boot()

    def path(self, inside: str) -> Path:
        return self.root / inside.lstrip("/")

    def write(self, inside: str, text: str) -> None:
        self.path(inside).parent.mkdir(parents=True, exist_ok=True)
        self.path(inside).write_text(text)

    def attempt(self, script: str) -> subprocess.CompletedProcess[str]:
        """Runs shell commands as root in /root, up to the first that fails."""
        return subprocess.run(
            ["nsenter", "--all", "--target", self._init, "bash", "-ec", f"cd\n{script}"],
            env=ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=600,
        )

    def run(self, script: str) -> str:
        done = self.attempt(script)
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
        return done.stdout.strip()

    def show(self, unit: str, name: str) -> str:
        return self.run(f"systemctl show --value --property {name} {unit}")

    def reboot(self) -> None:
        self.attempt("systemctl reboot")
        assert self._nspawn.wait(timeout=120) == REBOOT_STATUS
        self._boot()

    def _boot(self) -> None:
        options = ["--boot", "--register=no", "--keep-unit", "--resolv-conf=off", "--link-journal=no"]
        log = self.root.with_suffix(".log")
        with log.open("ab") as console:
            self._nspawn = subprocess.Popen(
                ["systemd-nspawn", *options, "--directory", self.root],
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
            )

        def has_booted() -> bool:
            assert self._nspawn.poll() is None, log.read_text(errors="replace")
            listed = subprocess.run(["pgrep", "--parent", str(self._nspawn.pid)], capture_output=True, text=True)
            for child in listed.stdout.split():
                with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                    if Path(f"/proc/{child}/comm").read_text() == "systemd\n":
                        self._init = child
                        return self.attempt("systemctl is-system-running").stdout.strip() in ("running", "degraded")
            return False

        try:
            wait_until(has_booted, "the machine to boot", 180)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        # The first signal shuts the machine down, and the second kills it.
        self._nspawn.send_signal(signal.SIGTERM)
        try:
            self._nspawn.wait(timeout=120)
        except subprocess.TimeoutExpired:
            self._nspawn.send_signal(signal.SIGTERM)
            self._nspawn.wait()
