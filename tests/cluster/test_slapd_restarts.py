"""Restarting slapd for a change of members: when it happens, and that slapd comes back however it ends."""

import contextlib
import fcntl
import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

from support import settings
from support.demo import run_demo
from support.idp import serve
from support.registration import can_sign_in
from support.slapd import pid_at
from support.system import free_port, is_running, wait_until


@contextlib.contextmanager
def restarts_deferred(slapd_folder):
    """Holds the lock as a command that changes the members does."""
    with (slapd_folder / "restart.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
        yield


def crash(slapd_folder):
    """Ends slapd as it sometimes ends by itself while it shuts down."""
    pid = pid_at(slapd_folder / "ldapi")
    os.kill(pid, signal.SIGSEGV)
    wait_until(lambda: not is_running(pid), "slapd to end")
    return pid


def test_a_change_of_members_and_the_restart_of_slapd_wait_for_each_other(folder):
    with (
        serve(folder, settings.minimal(free_port())) as idp,
        ThreadPoolExecutor(1) as pool,
        (folder / "state/directory/restart.lock").open("w") as lock,
    ):
        # As during a restart.
        fcntl.flock(lock, fcntl.LOCK_EX)
        invited = pool.submit(idp.cli.run, "cluster", "invite", "--address", f"127.0.0.1:{free_port()}")
        time.sleep(2)
        members = folder / "state/cluster/members.json"
        assert not members.exists()

        # As during a slow command.
        fcntl.flock(lock, fcntl.LOCK_SH)
        wait_until(members.exists, "the cluster to be founded")
        time.sleep(5)
        assert "restarting slapd" not in idp.log()
        fcntl.flock(lock, fcntl.LOCK_UN)
        assert invited.result()
        wait_until(lambda: "restarting slapd" in idp.log(), "the restart")
        assert idp.cli.run("cluster", "invite")


def test_a_command_that_hangs_delays_the_restart_only_so_long_and_the_log_says_so(folder):
    with serve(folder, settings.minimal(free_port())) as idp, restarts_deferred(folder / "state/directory"):
        idp.cli.run("cluster", "invite", "--address", f"127.0.0.1:{free_port()}")
        assert "restarting slapd" not in idp.log()
        wait_until(lambda: "restarting slapd" in idp.log(), "the restart", 60)
        assert "going on without the lock" in idp.log()


def test_serve_starts_a_crashed_slapd_again_and_at_once_during_a_change_of_members(folder):
    slapd_folder = folder / "state/directory"
    with serve(folder, settings.minimal(free_port())) as idp:
        account = idp.add_account()

        def crash_and_recover():
            crash(slapd_folder)
            wait_until(lambda: pid_at(slapd_folder / "ldapi") and idp.answers("/readyz"), "slapd to be back")
            assert can_sign_in(idp, account)

        crash_and_recover()
        assert "slapd has failed; starting it again" in idp.log()
        assert "again at once" not in idp.log()

        with restarts_deferred(slapd_folder):
            idp.cli.run("cluster", "invite", "--address", f"127.0.0.1:{free_port()}")
            crash_and_recover()
        assert "again at once" in idp.log()


def test_the_demo_starts_a_slapd_again_that_crashes_on_its_way_to_new_members(folder):
    with run_demo(folder, "--nodes", "2") as demo:
        other = next(node["address"] for node in demo.cli.json("cluster", "status")["nodes"] if not node["is_local"])
        with restarts_deferred(demo.folder / "directory"):
            demo.cli.run("cluster", "remove", other)
            crashed = crash(demo.folder / "directory")

        def published_pid():
            return json.loads((demo.folder / "demo.json").read_text())["nodes"][0]["directory_pid"]

        wait_until(lambda: published_pid() != crashed and demo.answers("/readyz"), "slapd to be back")
        assert published_pid() == pid_at(demo.folder / "directory/ldapi")
        assert can_sign_in(demo, demo.sample_account())
