"""What anonymous visitors can leave in the directory is bounded."""

import contextlib
import json

from support.browser import Browser
from support.demo import run_demo
from support.registration import newcomer, register
from support.system import run, wait_until


@contextlib.contextmanager
def demo_with(folder, count, kind, **changes):
    """A demo with `count` records like one that a registration leaves. Gives the DN of the last too."""
    with run_demo(folder) as demo:
        # A file in the place of the folder keeps all mail waiting.
        mail_dir = demo.folder / "mail"
        with contextlib.suppress(FileNotFoundError):
            mail_dir.rmdir()
        mail_dir.touch()
        assert register(demo, Browser(), newcomer()).status == 200
        (record,) = demo.ldap.search(f"(umbrellaKind={kind})").values()
        mail_dir.unlink()
        demo.ldap.delete(f"cn={record['cn'][0]},ou=records,{demo.ldap.base_dn}")
    data = json.dumps(json.loads(record["umbrellaData"][0]) | changes)
    names = ("objectClass", "umbrellaKind", "umbrellaFormat", "umbrellaLookup")
    lines = "".join(f"{name}: {value}\n" for name in names for value in record.get(name, []))
    dns = [f"cn={kind}:{number},ou=records,{demo.ldap.base_dn}" for number in range(count)]
    text = "".join(f"dn: {dn}\n{lines}umbrellaData: {data}\n\n" for dn in dns)
    # A running slapd would wait for the disk after each.
    run("slapadd", "-q", "-f", next(demo.folder.rglob("slapd.conf")), stdin=text.encode())
    with run_demo(folder) as demo:
        yield demo, dns[-1]


def test_registration_pauses_while_5000_are_unconfirmed(folder):
    with demo_with(folder, 5000, "registration") as (demo, last):
        register(demo, Browser(), newcomer()).assert_refused(503)
        demo.ldap.delete(last)
        assert register(demo, Browser(), newcomer()).status == 200


def test_visitors_cannot_ask_for_mail_while_2000_are_waiting(folder):
    def recover():
        return demo.get("/recover").form().submit(username=newcomer().mail).status

    with demo_with(folder, 2000, "job", due="2999-01-01T00:00:00Z") as (demo, last):
        wait_until(lambda: recover() == 503, "recovery to be refused")
        register(demo, Browser(), newcomer()).assert_refused(503)
        demo.ldap.delete(last)
        wait_until(lambda: recover() == 200, "recovery to be taken again")
