"""Measures umbrella-idp beside SimpleSAMLphp and the bare cryptography, and prints tables in Markdown."""

import argparse
import contextlib
import dataclasses
import itertools
import statistics
import time
from collections.abc import Callable, Iterator

from bench import bare, report
from bench.installation import SETTLE_SECONDS, Installation, Population, install, progress
from bench.report import ECDSA, LARGE, OURS, PASSWORD, RIVAL, RSA, Results
from bench.rival import simplesamlphp_idp
from bench.signin import ECDSA_SHA256, FIRST, RETURNING, Person, Server, run_batch
from support import usage
from support.keys import KeyPair
from support.names import RSA_SHA256
from support.system import scratch_folder


@dataclasses.dataclass
class Contest:
    name: tuple[str, str]
    server: Server
    steps: tuple[str, ...]
    people: Callable[[], list[Person]]


def _in_turn(people: list[Person], count: int) -> Callable[[], list[Person]]:
    turns = itertools.cycle(people)
    return lambda: list(itertools.islice(turns, count))


def our_contests(name: str, ours: Installation, options: argparse.Namespace) -> Iterator[Contest]:
    people = ours.log_in(options.users)
    for kind, method in {RSA: RSA_SHA256, ECDSA: ECDSA_SHA256}.items():
        returning = ours.consenting(people, method, options.spread, options.clients)
        yield Contest((kind, name), ours.server, RETURNING, _in_turn(returning, options.returning))
    yield Contest((PASSWORD, name), ours.server, FIRST, lambda: ours.newcomers.take(options.first))


def rival_contests(rival: Server, ours: Installation, options: argparse.Namespace) -> Iterator[Contest]:
    newcomers = Population(rival.port, ours.accounts, ours.facilities[RSA_SHA256])
    people = newcomers.take(options.users)
    run_batch(rival, people, FIRST, options.clients)
    yield Contest((RSA, RIVAL), rival, RETURNING, _in_turn(people, options.returning))
    yield Contest((PASSWORD, RIVAL), rival, FIRST, lambda: newcomers.take(options.first))


def run_rounds(contests: list[Contest], keys: KeyPair, results: Results, options: argparse.Namespace) -> None:
    """What is compared runs close together, and every second round runs backwards, so that drift favours none."""
    results.hash_library, hash_once = bare.fastest_hash()

    def signatures() -> None:
        results.signature_ms.append(bare.cpu_ms(lambda: keys.sign(bytes(600)), options.returning, options.clients))

    def hashes() -> None:
        results.hash_ms.append(bare.cpu_ms(hash_once, options.first, options.clients))

    def turn(contest: Contest) -> Callable[[], None]:
        batches = results.batches.setdefault(contest.name, [])
        return lambda: batches.append(run_batch(contest.server, contest.people(), contest.steps, options.clients))

    turns = {contest.name: turn(contest) for contest in contests}
    order = [
        *map(turns.get, [(ECDSA, LARGE), (ECDSA, OURS), (RSA, RIVAL), (RSA, LARGE), (RSA, OURS)]),
        *(signatures, hashes),
        *map(turns.get, [(PASSWORD, OURS), (PASSWORD, LARGE), (PASSWORD, RIVAL)]),
    ]
    for number in range(options.rounds):
        progress(f"Round {number + 1} of {options.rounds}")
        for step in filter(None, reversed(order) if number % 2 else order):
            step()


def measure(options: argparse.Namespace) -> Results:
    sizes = {OURS: (options.accounts, options.facilities), LARGE: (options.large_accounts, options.large_facilities)}
    results = Results(options)
    with contextlib.ExitStack() as stack:
        keys = KeyPair(stack.enter_context(scratch_folder()), bits=3072)
        ours = {name: stack.enter_context(install(*size, keys)) for name, size in sizes.items() if size[0]}
        rival = stack.enter_context(simplesamlphp_idp(ours[OURS], options.clients))
        progress("Signing in the people who will return")
        contests = [*rival_contests(rival, ours[OURS], options)]
        for name, installation in ours.items():
            contests += our_contests(name, installation, options)
        run_rounds(contests, keys, results, options)

        time.sleep(SETTLE_SECONDS)
        results.memory_mb[RIVAL] = sum(map(usage.proportional_mb, rival.pids))
        for name, installation in ours.items():
            results.memory_mb[name] = usage.resident_mb(installation.idp.process.pid)
            results.start_seconds[name] = statistics.median(installation.seconds_to_ready() for _ in range(5))
    return results


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    for flag, default, meaning in [
        ("--accounts", 30_000, "accounts in the directory"),
        ("--facilities", 24, "service providers, of which half declare ECDSA"),
        ("--large-accounts", 300_000, "accounts of the large installation; 0 leaves it out"),
        ("--large-facilities", 10_000, "service providers of the large installation"),
        ("--users", 150, "different people who return"),
        ("--spread", 1500, "most service providers that they return to, for each kind of signature"),
        ("--rounds", 15, "turns that each contestant takes"),
        ("--returning", 250, "sign-ins of returning people in a turn"),
        ("--first", 24, "sign-ins with a password in a turn"),
        ("--clients", 2, "sign-ins under way at once"),
    ]:
        parser.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})")
    options = parser.parse_args()
    if min(options.facilities, options.large_facilities) < 2:
        parser.error("there must be at least 2 facilities, one for each kind of signature")
    if options.large_accounts < 0 or min(n for name, n in vars(options).items() if name != "large_accounts") < 1:
        parser.error("every number but --large-accounts must be at least 1")
    return options


if __name__ == "__main__":
    print(report.markdown(measure(parse_options())))
