"""Run by scripts/measure-cluster: three nodes in network namespaces, with 30,000 accounts."""

import contextlib
import os
import statistics
import subprocess
import threading
import time

from support.browser import Browser
from support.cluster import BASE_DN, run_cluster
from support.network import Network
from support.scripted_sp import ScriptedSp
from support.steady import Steady, bulk_account, bulk_ldif, load_accounts, sign_in
from support.system import program, scratch_folder, unique, wait_until

ACCOUNTS = 30_000
LAG_SAMPLES = 200
FAULT_SECONDS = 15


@contextlib.contextmanager
def timed(what):
    start = time.monotonic()
    yield
    print(f"{what}: {time.monotonic() - start:.1f} s", flush=True)


def note_arrivals(watcher, arrivals):
    for line in watcher.stdout:
        if line.startswith("sn: "):
            arrivals[line[4:].strip()] = time.monotonic()


def measure_lag(cluster):
    """From the moment that a change shows at the first node to when it does at both others."""
    dn, arrivals = bulk_ldif(1).splitlines()[0].removeprefix("dn: "), [{} for _ in cluster.nodes]
    with contextlib.ExitStack() as stack:
        for node, seen in zip(cluster.nodes, arrivals, strict=True):
            search = [program("ldapsearch"), "-QY", "EXTERNAL", "-H", node.ldap.url, "-b", BASE_DN, "-E", "sync=rp"]
            command = [program("stdbuf"), "-oL", *search, "(uid=bulk0)", "sn"]
            watcher = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(watcher.kill)
            threading.Thread(target=note_arrivals, args=(watcher, seen), daemon=True).start()
        wait_until(lambda: all(arrivals), "the searches to begin")
        lags = []
        for value in (unique("Sample ") for _ in range(LAG_SAMPLES)):
            cluster.nodes[0].ldap.replace(dn, sn=value)
            wait_until(lambda value=value: all(value in seen for seen in arrivals), "the change")
            lags.append(1000 * (max(seen[value] for seen in arrivals) - arrivals[0][value]))
    lags.sort()
    print(f"lag: median {statistics.median(lags):.0f} ms, 99th percentile {lags[len(lags) * 99 // 100]:.0f} ms")


def changer(node, account):
    """Changes the account's surname, in one session at one node."""
    form = node.get("/account/details").log_in(account).form()

    def change():
        page = form.submit(surname=unique("Sample "), gender="")
        assert page.status == 200, page

    return change


def describe(steady):
    ends = sorted(attempt.ended for attempt in steady.successes)
    pause = max(later - earlier for earlier, later in zip(ends, ends[1:], strict=False))
    usual = statistics.median(attempt.ended - attempt.began for attempt in steady.successes)
    failed = f"{len(steady.failures)} of {len(steady.attempts)} failed"
    return f"median {1000 * usual:.0f} ms, longest pause {pause:.1f} s, {failed}"


def measure_fault(cluster, sp, name, fault):
    change = changer(cluster.nodes[1], bulk_account(2))
    cluster.wait_until_balanced()
    with contextlib.ExitStack() as lasting:
        with Steady(lambda: sign_in(sp, Browser(), bulk_account(1))) as sign_ins, Steady(change) as changes:
            changes.wait_for_successes(3)
            sign_ins.wait_for_successes(3)
            lasting.enter_context(fault)
            time.sleep(FAULT_SECONDS)
            changes.wait_for_successes(1)
        print(f"{name} (load {os.getloadavg()[0]:.1f})")
        print(f"  sign-ins: {describe(sign_ins)}\n  changes: {describe(changes)}")
    with timed("  until all nodes are at one position again"):
        wait_until(lambda: len({tuple(node.position()) for node in cluster.nodes}) == 1, "the nodes to catch up", 90)
    cluster.wait_until_whole()


@contextlib.contextmanager
def between(begin, end):
    begin()
    yield
    end()


def measure_server_death():
    """Without namespaces: the relay into one accepts connections for a dead server, so HAProxy would not retry."""
    with run_cluster(prepare=lambda node: load_accounts(node, ACCOUNTS)) as cluster:
        first = cluster.nodes[0]
        fault = between(first.kill_server, first.start_server)
        measure_fault(cluster, cluster.add_facility(ScriptedSp(first)), "kill -9 of an identity provider", fault)


def main():
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    measure_server_death()
    with (
        scratch_folder() as folder,
        Network(folder) as network,
        run_cluster(network=network, prepare=lambda node: load_accounts(node, ACCOUNTS)) as cluster,
    ):
        first, _, last = cluster.nodes
        sp = cluster.add_facility(ScriptedSp(first))
        measure_lag(cluster)
        faults = {
            "no fault": contextlib.nullcontext(),
            "kill -9 of the preferred slapd": between(first.kill_directory, first.start_directory),
            "the preferred slapd frozen": first.frozen_directory(),
            "the preferred node cut off from the others": network.cut_off(first.site),
        }
        for name, fault in faults.items():
            measure_fault(cluster, sp, name, fault)

        last.wipe("directory/data")
        with timed("a wiped node, until it serves"):
            last.start()
        with timed("backup"):
            archive = first.cli.json("backup", folder)["file"]
        print(f"  {os.path.getsize(archive) / 2**20:.1f} MiB")
        print(f"{len(cluster.equal_entries())} entries, equal on all nodes")
        for node in cluster.nodes:
            node.wipe()
        with timed("restore --alone"):
            first.cli.run("restore", "--alone", archive)


if __name__ == "__main__":
    main()
