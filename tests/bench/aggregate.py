"""The figures of scripts/measure-aggregate, on an aggregate that it generates. Not part of the test suite."""

import argparse
import os
import re
import statistics
import subprocess
import time
from pathlib import Path

from support import metadata, xmltools
from support.demo import run_demo
from support.federation import aggregate, run_federation, signed_entity
from support.keys import KeyPair
from support.names import NAMESPACES
from support.scripted_sp import ScriptedSp
from support.system import program, scratch_folder, wait_until

ENTITIES = 10_000
LANGUAGES = ["en", "de", "fr", "it", "es", "sv"]


def entity(number, keys):
    """About 9 kB, with two certificates and some 50 elements. Every one is an SP, so every one is kept."""
    site = f"https://sp{number}.example.org"
    texts = "".join(
        f'\n      <md:{tag} xml:lang="{language}">{f"Sample service {number} for research. " * 6}</md:{tag}>'
        for tag in ("ServiceName", "ServiceDescription")
        for language in LANGUAGES
    )
    wishes = "".join(f'\n      <md:RequestedAttribute Name="urn:oid:2.5.4.{n}" isRequired="true"/>' for n in range(16))
    children = [
        *(metadata.key_descriptor(keys, use) for use in ("signing", "encryption")),
        *(metadata.endpoint(f"{site}/Shibboleth.sso/SAML2/POST/{index}", index) for index in range(10)),
        f'<md:AttributeConsumingService index="0">{texts}{wishes}</md:AttributeConsumingService>',
    ]
    xml = metadata.entity(site, children, name=f"Sample service {number}", privacy_url=f"{site}/privacy")
    return signed_entity(xml, keys) if number % 1000 == 0 else xml


def cost(command):
    """Seconds, CPU seconds and peak MB. A small parent starts it, or the peak would be this process's."""
    report = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    began = time.monotonic()
    cpu, peak = subprocess.check_output(["/usr/bin/python3", "-Sc", report, *map(str, command)]).split()
    return time.monotonic() - began, float(cpu), int(peak) * 1024 / 1e6


def resident_mb(idp):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{idp.process.pid}/status").read_text())[1]) * 1024 / 1e6


def sign_in_times(idp, sp, account, until):
    """Milliseconds for each sign-in of a person who has a session, and has consented."""
    sp, browser, times = sp.at(idp), idp.browser(), []
    sp.sign_in(browser, account)
    while not until(times):
        began = time.monotonic()
        assert sp.start(browser).has_answer
        times.append((time.monotonic() - began) * 1000)
        time.sleep(0.05)
    return f"median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms, of {len(times)}"


def measure(folder, demo, federation, runs):
    keys = federation.keys
    signed = xmltools.sign(aggregate(*(entity(number, keys) for number in range(ENTITIES))), keys).encode()
    federation.offer(signed)
    file = folder / "aggregate.xml"
    file.write_bytes(signed)
    print(f"{ENTITIES} entities, {len(signed) / 1e6:.0f} MB; {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    sp, account, last = demo.add_facility(ScriptedSp(demo, keys)), demo.add_account(), "https://sp9999.example.org"

    with demo.second_server() as idp:
        print("Sign-ins with no federation:", sign_in_times(idp, sp, account, lambda times: len(times) == 50))
        print(f"Server with no federation: {resident_mb(idp):.0f} MB")
    with demo.second_server(federation.settings()) as idp:
        print("Sign-ins while it loads:", sign_in_times(idp, sp, account, lambda _: "aggregate" in idp.log()))
        wait_until(lambda: idp.serves(last), "the aggregate to be served")
        print(f"Server with the aggregate: {resident_mb(idp):.0f} MB")
    began = time.monotonic()
    with demo.second_server(federation.settings()) as idp:
        assert idp.serves(last)
        print(f"From start to serving the kept copy: {time.monotonic() - began:.2f} s")

    root = f"{NAMESPACES['md']}:EntitiesDescriptor"
    options = [*xmltools.ONLY_GIVEN_KEY, "--id-attr:ID", root, "--pubkey-cert-pem", keys.cert_file]
    commands = {
        "xmlsec1 --verify": [program("xmlsec1"), "--verify", *options, file],
        "federation refresh": idp.cli.command("federation", "refresh", federation.name, "--allow-older"),
    }
    for name, command in commands.items():
        seconds, cpu, peak = map(statistics.median, zip(*(cost(command) for _ in range(runs)), strict=True))
        print(f"{name}, median of {runs}: {seconds:.1f} s, {cpu:.1f} s of CPU, {peak:.0f} MB at the peak")
    assert idp.cli.json("federation", "status")[0]["usable"] == ENTITIES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with scratch_folder() as path, run_demo(path) as running, run_federation(KeyPair(path)) as other:
        measure(path, running, other, arguments.runs)
