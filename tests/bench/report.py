"""The figures of a comparison, judged against the targets."""

import argparse
import dataclasses
import os
import re
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import median

from bench import bare
from bench.signin import Batch, percentile
from support.system import program, run

OURS, LARGE, RIVAL = "umbrella-idp", "umbrella-idp, large", "SimpleSAMLphp"
RSA, ECDSA, PASSWORD = "Returning user, RSA-3072", "Returning user, ECDSA P-256", "Password, consent and response"

Row = Sequence[str]


@dataclasses.dataclass
class Results:
    """Each list has one item for each round."""

    options: argparse.Namespace
    hash_library: str = ""
    signature_ms: list[float] = dataclasses.field(default_factory=list)
    hash_ms: list[float] = dataclasses.field(default_factory=list)
    batches: dict[tuple[str, str], list[Batch]] = dataclasses.field(default_factory=dict)
    memory_mb: dict[str, float] = dataclasses.field(default_factory=dict)
    start_seconds: dict[str, float] = dataclasses.field(default_factory=dict)

    def cpu_ms(self, kind: str, server: str) -> list[float]:
        return [batch.cpu_ms for batch in self.batches[kind, server]]


def table(heads: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def hardware() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [os.uname().machine]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{len(os.sched_getaffinity(0))} cores of {models[0]}, {memory:.0f} GiB of memory"


def _software() -> str:
    slapd = subprocess.run([program("slapd"), "-VV"], capture_output=True, text=True).stderr
    rival = Path("/usr/share/simplesamlphp/lib/SimpleSAML/Configuration.php").read_text()
    texts = {
        "slapd": slapd,
        "SimpleSAMLphp": rival.partition("const VERSION")[2],
        "PHP": run("php", "-v").decode(),
        "Apache": run("apache2", "-v").decode(),
    }
    return ", ".join(name + " " + re.findall(r"\d+\.\d+\.\d+", text)[0] for name, text in texts.items())


def _costs(results: Results) -> Iterator[Row]:
    for kind in (RSA, ECDSA, PASSWORD):
        for server in (OURS, LARGE, RIVAL):
            if batches := results.batches.get((kind, server)):
                times = [time for batch in batches for time in batch.times_ms]
                yield (
                    kind,
                    server,
                    f"{median(batch.cpu_ms for batch in batches):.2f}",
                    f"{median(batch.directory_cpu_ms for batch in batches):.2f}",
                    f"{median(batch.per_second for batch in batches):.0f}",
                    *(f"{percentile(times, rank):.1f}" for rank in (50, 99)),
                )
    yield "One RSA-3072 signature", bare.OPENSSL, f"{median(results.signature_ms):.2f}", *[""] * 4
    yield "One Argon2id hash", results.hash_library, f"{median(results.hash_ms):.2f}", *[""] * 4


def _ratio(measure: str, over: list[float], under: list[float], limit: float, *, at_least: bool = False) -> Row:
    ratios = [a / b for a, b in zip(over, under, strict=True)]
    middle, spread = median(ratios), f"{percentile(ratios, 25):.2f} to {percentile(ratios, 75):.2f}"
    is_met = middle >= limit if at_least else middle <= limit
    return measure, f"{middle:.2f} ({spread})", f"at {'least' if at_least else 'most'} {limit}", verdict(is_met)


def _targets(results: Results) -> Iterator[Row]:
    cpu, both = results.cpu_ms, [a + b for a, b in zip(results.hash_ms, results.signature_ms, strict=True)]
    yield _ratio(f"{RSA}: times one signature", cpu(RSA, OURS), results.signature_ms, 1.25)
    yield _ratio(f"{RSA}: times cheaper than {RIVAL}", cpu(RSA, RIVAL), cpu(RSA, OURS), 2.7, at_least=True)
    yield _ratio(f"{ECDSA}: times cheaper than {RIVAL} with RSA", cpu(RSA, RIVAL), cpu(ECDSA, OURS), 12, at_least=True)
    yield _ratio(f"{PASSWORD}: times one hash and one signature", cpu(PASSWORD, OURS), both, 1.15)
    if LARGE in results.memory_mb:
        for kind in (RSA, ECDSA, PASSWORD):
            yield _ratio(f"{kind}: large over usual", cpu(kind, LARGE), cpu(kind, OURS), 1.1)
    for server, seconds in results.start_seconds.items():
        memory = results.memory_mb[server]
        yield f"Memory, idle after load: {server}", f"{memory:.1f} MB", "at most 40 MB", verdict(memory <= 40)
        yield f"Start to ready: {server}", f"{seconds:.3f} s", "at most 0.3 s", verdict(seconds <= 0.3)
    yield f"Memory, idle after load: {RIVAL} with Apache", f"{results.memory_mb[RIVAL]:.1f} MB", "", ""


def markdown(results: Results) -> str:
    options = results.options
    sizes = f"{options.accounts:,} accounts and {options.facilities:,} facilities"
    if options.large_accounts:
        sizes += f"; large is {options.large_accounts:,} and {options.large_facilities:,}"
    parts = [
        f"{hardware()}; {_software()}.\n{sizes}.\n{options.rounds} rounds of {options.returning} returning and"
        f" {options.first} first sign-ins, {options.clients} at a time.",
        table(["Work", "By", "CPU, ms", "Of it slapd", "Per second", "p50, ms", "p99, ms"], _costs(results)),
        table(["Measure", "Median (quartiles)", "Target", "Result"], _targets(results)),
    ]
    return "\n\n".join(parts)
