"""Free ports, temporary folders, waiting, and child processes that are always stopped."""

import contextlib
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
# Below the ports that the kernel gives to clients, and above those that browsers refuse.
PORTS = range(11000, 32000)


def unique(prefix):
    return prefix + secrets.token_hex(4)


def program(name):
    """The path of an installed program. Servers live in sbin, which an ordinary user's PATH lacks."""
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    assert path, f"{name} is not installed; scripts/test installs what the tests need"
    return path


def run(name, *arguments, stdin=b"", env=None):
    """Runs a tool that must succeed, and returns its output as bytes."""
    command = [program(name), *map(str, arguments)]
    done = subprocess.run(command, input=stdin, env=os.environ | (env or {}), capture_output=True, timeout=60)
    assert done.returncode == 0, f"{name} exited with {done.returncode}: {done.stderr.decode(errors='replace')}"
    return done.stdout


def free_port():
    """A port that is free on every address, and that other callers avoid for a minute."""
    for _ in range(100):
        port = secrets.choice(PORTS)
        with contextlib.suppress(OSError):
            # Without SO_REUSEADDR, this fails on the closed connection that an earlier call left lingering.
            with socket.socket() as probe:
                probe.bind(("", port))
            with socket.create_server(("127.0.0.1", port)) as server, socket.create_connection(server.getsockname()):
                server.accept()[0].close()
            return port
    raise AssertionError(f"found no free port in {PORTS}")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@contextlib.contextmanager
def paused(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def wait_until(condition, what, seconds=30):
    """Polls until `condition` gives something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def scratch_folder():
    """Unlike pytest's folders, this one is short enough for a Unix socket, and other users can enter it."""
    with tempfile.TemporaryDirectory(prefix="umbrella-") as name:
        os.chmod(name, 0o755)
        yield Path(name)


def unprivileged(folder):
    """Options for a `Process` that must not be root. Under root, `folder` is handed over to nobody."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    for path in [folder, *folder.rglob("*")]:
        os.chown(path, nobody.pw_uid, nobody.pw_gid, follow_symlinks=False)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Process(contextlib.AbstractContextManager):
    """A child in a session of its own, with its output appended to `log_file`."""

    def __init__(self, command, log_file, env=None, **options):
        self.name = Path(command[0]).name
        self.log_file = log_file
        with open(log_file, "ab") as log:
            self._child = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=log_file.parent,
                env=os.environ | (env or {}),
                start_new_session=True,
                **options,
            )
        self.pid = self._child.pid

    def log(self):
        return self.log_file.read_text(errors="replace")

    def wait_for(self, condition, seconds=90):
        """Waits for `condition`, but fails at once, with the log, if the process ends."""

        def ready():
            assert self._child.poll() is None, f"{self.name} exited with {self._child.returncode}:\n{self.log()}"
            return condition()

        return wait_until(ready, f"{self.name} to be ready", seconds)

    def stop(self, how=signal.SIGTERM):
        """Signals this process alone, and returns its exit status."""
        self._child.send_signal(how)
        return self._child.wait(timeout=20)

    def __exit__(self, *_):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.stop()
        # Whatever it left behind is still in its session, even in a process group of its own.
        for pid in (int(entry.name) for entry in Path("/proc").glob("[0-9]*")):
            with contextlib.suppress(ProcessLookupError):
                if os.getsid(pid) == self.pid:
                    os.kill(pid, signal.SIGKILL)
        self._child.wait()
