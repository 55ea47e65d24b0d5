"""Input just below each limit is taken, and input far above it is refused by name, under caps on memory and CPU.

The exact edges of SAML messages are in tests/sso/test_bad_requests.py and tests/sso/test_requests.py.
"""

import base64
import contextlib
import itertools
import json
import os
import resource
import subprocess
import time
import zlib
from urllib.parse import urlencode

import pytest

from support import metadata, registration, usage
from support.cli import Cli
from support.idp import Account
from support.receivers import Receiver
from support.scripted_sp import ScriptedSp
from support.system import program, unique, wait_until
from support.traffic import Visitor

KIB, MIB = 1 << 10, 1 << 20
# Less than the far-too-large inputs, so that none can be held whole.
COMMAND_MIB = 192
GROWTH_MB, REFUSAL_CPU_SECONDS = 30, 3


@pytest.fixture(scope="module")
def idp(demo):
    with demo.second_server() as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_CPU, (120, 120))
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (1024 * MIB, 1024 * MIB))
        yield server
        assert server.answers()


@contextlib.contextmanager
def cheaply(idp):
    pid = idp.process.pid
    # proc(5): this resets the peak of resident memory.
    with open(f"/proc/{pid}/clear_refs", "w") as file:
        file.write("5")
    memory, cpu = usage.resident_mb(pid), usage.cpu_seconds(pid)
    yield
    assert usage.peak_mb(pid) - memory < GROWTH_MB
    assert usage.cpu_seconds(pid) - cpu < REFUSAL_CPU_SECONDS


def capped(cli, *arguments, cpu_seconds=10):
    """Runs a command that the kernel ends if it takes more."""
    caps = [program("prlimit"), f"--data={COMMAND_MIB * MIB}", f"--cpu={cpu_seconds}"]
    done = subprocess.run([*caps, *cli.command(*arguments)], capture_output=True, text=True, timeout=180)
    assert done.returncode >= 0, f"ended by signal {-done.returncode}: {done.stderr[-500:]}"
    assert "panicked" not in done.stderr
    return done


def assert_names(page, limit):
    page.assert_refused()
    assert limit in page.text


def test_a_message_that_inflates_to_40_mib_is_refused(idp, browser):
    message = base64.b64encode(zlib.compress(b" " * 40 * MIB, wbits=-15))
    query = urlencode({"SAMLRequest": message})
    with cheaply(idp):
        assert_names(browser.get(idp.sso_url("Redirect") + "?" + query), "256 KiB")


@pytest.mark.parametrize(
    ("children", "relay_state", "limit"),
    [
        (" " * 700 * KIB, None, "256 KiB"),
        ("", "x" * 900 * KIB, "4 KiB"),
        ("<a>" * 35_000 + "</a>" * 35_000, None, "64"),
    ],
    ids=["message", "RelayState", "nesting"],
)
def test_a_request_far_above_a_limit_is_refused(idp, sp, browser, children, relay_state, limit):
    with cheaply(idp):
        assert_names(sp.at(idp).start(browser, children, binding="POST", relay_state=relay_state), limit)


@pytest.mark.parametrize(
    "piece",
    ["<a/>", '<a xmlns:b="urn:b" b:c=""/>', "&amp;", "<![CDATA[x]]>"],
    ids=["tags", "names", "escapes", "CDATA"],
)
def test_a_message_just_below_256_kib_is_cheap_whatever_fills_it(idp, sp, browser, piece):
    children = f'<samlp:Extensions><x xmlns="urn:x">{piece * (255 * KIB // len(piece))}</x></samlp:Extensions>'
    with cheaply(idp):
        assert sp.at(idp).start(browser, children, binding="POST").asks_password


def test_a_form_may_have_1_mib_and_no_more(idp, shared_account):
    def log_in(size):
        form = idp.browser().get(idp.url("/login")).form(field="password")
        form.fields |= {"username": shared_account.username, "password": shared_account.password, "padding": ""}
        return form.submit(padding="x" * (size - len(urlencode(form.fields))))

    assert log_in(MIB).path == "/account"
    assert_names(log_in(MIB + 1), "1 MiB")


@pytest.mark.parametrize(
    ("header", "piece"),
    [(f"Content-Length: {256 * MIB}", b"x" * MIB), ("Transfer-Encoding: chunked", b"100000\r\n%b\r\n" % (b"x" * MIB))],
    ids=["announced", "chunked"],
)
def test_a_form_of_256_mib_is_refused_before_its_end(idp, header, piece):
    with cheaply(idp), Visitor(int(idp.direct_url.rpartition(":")[2])).connected() as visitor:
        visitor.socket.sendall(visitor.head("POST", "/login", header))
        with contextlib.suppress(ConnectionError):
            for _ in range(255):
                visitor.socket.sendall(piece)
        reply = visitor.read()
    assert reply.status == 413
    assert b"1 MiB" in reply.body


def test_a_password_may_have_1024_bytes_and_all_count(demo):
    account = demo.add_account(password=unique("long") + "é" * 505 + "ab")
    assert len(account.password.encode()) == 1024
    assert registration.can_sign_in(demo, account)
    for other in (account.password[:-1] + "c", account.password + "c"):
        assert not registration.can_sign_in(demo, Account(account.username, other))


@pytest.mark.parametrize("size", [1025, 900 * KIB])
def test_a_longer_password_is_refused(demo, idp, size):
    person = registration.newcomer(password=unique("long").ljust(size, "x"))
    with cheaply(idp):
        assert not registration.can_sign_in(idp, person)
        assert "1,024" in registration.register(demo, idp.browser(), person, at=idp).text
    command = ["account", "add", person.username, "--mail", person.mail, "--password-stdin"]
    assert "1,024" in demo.cli.fails(*command, stdin=person.password)


def test_a_facility_s_reply_may_have_1_mib_and_10_seconds(demo):
    def dripping(seconds):
        for _ in range(seconds):
            time.sleep(1)
            yield " "
        yield answer

    answer = "0" * 64
    replies = {
        "large": lambda: answer.ljust(MIB),
        "slow": lambda: dripping(6),
        "too large": lambda: answer.ljust(MIB + 1),
        "endless": lambda: itertools.repeat(" " * MIB),
        "too slow": lambda: dripping(60),
    }
    with contextlib.ExitStack() as stack:
        facilities = {
            name: stack.enter_context(Receiver(demo, fault=lambda *_, reply=reply: (200, reply()))).sp.entity_id
            for name, reply in replies.items()
        }
        # A server pings every facility as it starts.
        idp = stack.enter_context(demo.second_server())

        def complaint(name):
            return "".join(line for line in idp.log().splitlines() if facilities[name] in line)

        assert "10 seconds" in wait_until(lambda: complaint("too slow"), "the time limit")
        assert "1 MiB" in complaint("too large")
        assert "1 MiB" in complaint("endless")
        assert all(demo.cli.json("facility", "show", facilities[name])["last_ping"] for name in ("large", "slow"))
        assert usage.peak_mb(idp.process.pid) < COMMAND_MIB


def entity_of(demo, size):
    """Mostly text, as when logos are embedded."""
    xml = ScriptedSp(demo).metadata.replace(
        "</mdui:UIInfo>", '<mdui:Logo height="1" width="1">*</mdui:Logo></mdui:UIInfo>'
    )
    return xml.replace("*", "data:,".ljust(size - len(xml) + 1, "x"))


def check(file, **caps):
    done = capped(Cli(), "metadata", "check", file, "--json", **caps)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def write_aggregate(file, pieces):
    opening, closing = metadata.group("*").split("*")
    with file.open("w") as out:
        out.write(opening)
        out.writelines(pieces)
        out.write(closing)
    return file


def test_an_entity_of_4_mib_is_usable_and_one_of_24_mib_is_skipped(demo, folder):
    report = check(write_aggregate(folder / "metadata.xml", [entity_of(demo, n * MIB) for n in (24, 4)]))
    assert report["usable"] == 1
    assert ["4 MiB" in skipped["reason"] for skipped in report["skipped"]] == [True]


def test_an_entity_of_256_mib_is_refused(demo, folder):
    before, after = ScriptedSp(demo, name="*").metadata.split("*")
    file = write_aggregate(folder / "metadata.xml", [before, *["x" * MIB] * 256, after])
    done = capped(Cli(), "metadata", "check", file, cpu_seconds=30)
    assert "4 MiB" in done.stdout + done.stderr


def test_metadata_nested_100_000_deep_is_skipped(demo, folder):
    deep = ScriptedSp(demo, name="*").metadata.replace("*", "<a>" * 100_000 + "</a>" * 100_000)
    report = check(write_aggregate(folder / "metadata.xml", [deep, ScriptedSp(demo).metadata]))
    assert report["usable"] == 1
    assert ["64" in skipped["reason"] for skipped in report["skipped"]] == [True]


def test_an_aggregate_just_below_512_mib_is_streamed_and_one_of_64_gib_is_refused(demo, folder):
    """Comments make up the bulk, which an unoptimised build reads fast. scripts/measure-aggregate uses entities."""
    comment = f"<!--{'x' * (MIB - 2 * KIB)}-->"
    file = write_aggregate(folder / "metadata.xml", (ScriptedSp(demo).metadata + comment for _ in range(512)))
    assert 511 * MIB < file.stat().st_size < 512 * MIB
    assert check(file, cpu_seconds=60)["usable"] == 512

    os.truncate(file, 64 << 30)
    done = capped(Cli(), "metadata", "check", file)
    assert done.returncode != 0
    assert "512 MiB" in done.stderr


def record_opening():
    name = unique("user")
    return f"dn: uid={name},dc=example,dc=org\nobjectClass: inetOrgPerson\nuid: {name}\nsn: Sample\naudio: "


@pytest.mark.parametrize("filler", ["x", "x" * 70 + "\n ", "x" * 70 + "\naudio: "], ids=["line", "folded", "values"])
def test_an_ldif_record_may_have_16_mib_and_not_256(demo, folder, filler):
    file, block = folder / "accounts.ldif", filler * ((MIB - KIB) // len(filler))

    def dry_run(blocks):
        with file.open("w") as out:
            out.writelines([record_opening(), *[block] * blocks, "x\n"])
        return capped(demo.cli, "directory", "import", file, "--dry-run", cpu_seconds=20)

    below = dry_run(16)
    assert below.returncode == 0, below.stdout + below.stderr
    assert "16 MiB" not in below.stdout + below.stderr
    above = dry_run(256)
    assert above.returncode != 0
    assert "16 MiB" in above.stdout + above.stderr
