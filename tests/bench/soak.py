"""Runs mixed load and then floods against umbrella-idp, prints tables in Markdown, and fails if a target is missed."""

import argparse
import itertools
import multiprocessing
import random
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from statistics import median

from bench.installation import SETTLE_SECONDS, Installation, install, progress
from bench.report import Row, hardware, table, verdict
from bench.signin import FIRST, RETURNING, Person, SignIn, percentile
from support import flood, usage
from support.keys import KeyPair
from support.system import scratch_folder, unique
from support.traffic import Visitor

CLIENTS = 4
PERIODS = 12
# Room for the allocator's noise, and for the pool of directory connections.
MEMORY_SLACK_MB, DESCRIPTOR_SLACK = 2, 2


def _sign_in(ours: Installation, person: Person, steps: tuple[str, ...] = RETURNING) -> float:
    sign_in = SignIn(ours.server, person, steps)
    milliseconds = sign_in.perform()
    sign_in.check()
    return milliseconds


def _mix(ours: Installation, people: list[Person]) -> list[Callable[[], object]]:
    """Each kind of visit, as often as its share of a hundred."""
    port, sso = ours.server.port, ours.server.sso_path

    def page(path: str, status: int = 200) -> None:
        reply = Visitor(port).visit(path)
        assert reply.status == status, reply

    def whole_session() -> None:
        [person] = ours.newcomers.take(1)
        _sign_in(ours, person, FIRST)
        with person.browser.connected() as browser:
            assert browser.get("/account").target == "/account"
            browser.post("/logout", browser.get("/logout").form("csrf")[2])
            assert browser.get("/account").has_field("password")

    def wrong_password() -> None:
        with Visitor(port).connected() as browser:
            reply = browser.submit(browser.get("/login"), password="not the password", username=unique("nobody"))
        assert reply.status == 200, reply
        assert reply.has_field("password"), reply

    def abandoned_request() -> None:
        with Visitor(port).connected() as browser:
            browser.socket.sendall(browser.head("POST", "/login", "Content-Length: 1000") + b"csrf=")

    shares = [
        (70, lambda: _sign_in(ours, random.choice(people))),
        (3, whole_session),
        (2, wrong_password),
        (2, lambda: page("/register")),
        (5, lambda: page("/login")),
        (3, lambda: page("/idp/shibboleth")),
        (2, lambda: page("/federation/metadata.xml")),
        (3, lambda: page("/readyz")),
        (3, lambda: page(unique("/nowhere"), 404)),
        (4, lambda: page(f"{sso}?SAMLRequest={unique('')}", 400)),
        (3, abandoned_request),
    ]
    return [visit for share, visit in shares for _ in range(share)]


def mixed_load(ours: Installation, people: list[Person], seconds: int) -> Iterator[Row]:
    """The first third warms up. Growth is from the median of the second third to that of the last."""
    mix, pid, visits, samples = _mix(ours, people), ours.idp.process.pid, 0, []

    def client(deadline: float) -> int:
        count = 0
        while time.monotonic() < deadline:
            random.choice(mix)()
            count += 1
        return count

    for _ in range(PERIODS):
        with ThreadPoolExecutor(CLIENTS) as pool:
            visits += sum(pool.map(client, [time.monotonic() + seconds / PERIODS] * CLIENTS))
        time.sleep(SETTLE_SECONDS)
        samples.append((usage.resident_mb(pid), usage.descriptors(pid)))
        progress(f"{visits:,} visits: {samples[-1][0]:.1f} MB, {samples[-1][1]} descriptors")
    third = PERIODS // 3
    measures = {"Memory, MB": MEMORY_SLACK_MB, "Descriptors": DESCRIPTOR_SLACK}
    for (name, slack), values in zip(measures.items(), zip(*samples, strict=True), strict=True):
        middle, last = median(values[third:-third]), median(values[-third:])
        target = f"grows by at most {slack}"
        yield name, f"{visits:,}", f"{middle:.1f}", f"{last:.1f}", target, verdict(last - middle <= slack)


def floods(ours: Installation, people: list[Person], seconds: int, per_second: int) -> Iterator[Row]:
    """The flood has a process of its own, or its threads would delay the clock of the signed-in people."""
    pid, returning = ours.idp.process.pid, itertools.cycle(people)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(int).result()
        for kind in flood.KINDS:
            progress(f"A flood of {kind}")
            time.sleep(SETTLE_SECONDS)
            memory, times = [usage.resident_mb(pid)], []
            running = pool.submit(flood.flood, ours.server.port, kind, seconds * per_second, seconds, per_second)
            while not running.done():
                times.append(_sign_in(ours, next(returning)))
                memory.append(usage.resident_mb(pid))
                time.sleep(0.03)
            outcomes, p99 = running.result(), percentile(times, 99)
            is_shed = flood.TURNED_AWAY & set(outcomes) and set(outcomes) <= flood.SERVED | flood.TURNED_AWAY
            yield (
                kind.capitalize(),
                "; ".join(f"{count:,} × {outcome}" for outcome, count in sorted(outcomes.items())),
                f"{memory[0]:.0f} to {max(memory):.0f}",
                f"{len(times):,}",
                f"{percentile(times, 50):.1f}",
                f"{p99:.1f}",
                verdict(bool(is_shed) and p99 < 250 and max(memory) - memory[0] <= flood.ALLOWANCE_MB),
            )


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    for flag, default, meaning in [
        ("--accounts", 30_000, "accounts in the directory"),
        ("--users", 100, "different people who return"),
        ("--seconds", 600, "length of the mixed load; 0 leaves it out"),
        ("--flood-seconds", 20, "length of each flood; 0 leaves them out"),
        ("--flood-rate", 500, "most requests a second in a flood"),
    ]:
        parser.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})")
    options = parser.parse_args()
    if min(options.seconds, options.flood_seconds) < 0 or min(options.users, options.flood_rate) < 1:
        parser.error("lengths must be at least 0, and other numbers at least 1")
    if options.accounts <= options.users:
        parser.error("there must be more accounts than users")
    return options


def main() -> bool:
    options, parts = parse_options(), [hardware() + "."]
    with scratch_folder() as folder, install(options.accounts, 24, KeyPair(folder, bits=3072)) as ours:
        users = ours.log_in(options.users)
        people = [person for method in ours.facilities for person in ours.consenting(users, method, 24, CLIENTS)]
        if options.seconds:
            heads = [f"{options.seconds} s of mixed load", "Visits", "Second third", "Last third", "Target", "Result"]
            parts.append(table(heads, mixed_load(ours, people, options.seconds)))
        if options.flood_seconds:
            heads = [f"{options.flood_seconds} s of", "Answers", "Memory, MB", "Sign-ins", "p50, ms", "p99, ms"]
            parts.append(table([*heads, "Result"], floods(ours, people, options.flood_seconds, options.flood_rate)))
    print("\n\n".join(parts))
    return not any(verdict(False) in part for part in parts)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
