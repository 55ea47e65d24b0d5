"""People who sign in and register without pause, and many accounts for them to be among."""

import base64
import contextlib
import dataclasses
import hashlib
import threading
import time

from support.cluster import BASE_DN
from support.idp import Account
from support.registration import confirm, newcomer, register
from support.system import run, wait_until


@dataclasses.dataclass
class Attempt:
    began: float
    ended: float
    result: object = None
    problem: str = ""


class Steady(contextlib.AbstractContextManager):
    """Repeats `action` in threads, and keeps every attempt."""

    def __init__(self, action, threads=1):
        self.attempts = []
        self._action = action
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._repeat) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    def _repeat(self):
        while not self._stop.wait(0.05):
            began, result, problem = time.monotonic(), None, ""
            try:
                result = self._action()
            except Exception as error:
                problem = repr(error)
            self.attempts.append(Attempt(began, time.monotonic(), result, problem))

    def __exit__(self, *_):
        self._stop.set()
        for thread in self._threads:
            thread.join()

    @property
    def successes(self):
        return [attempt for attempt in self.attempts if not attempt.problem]

    @property
    def failures(self):
        return [attempt for attempt in self.attempts if attempt.problem]

    def wait_for_successes(self, number):
        """Waits for so many attempts that begin from now on to succeed, and gives them."""
        now = time.monotonic()

        def enough():
            found = [attempt for attempt in self.successes if attempt.began > now]
            return found if len(found) >= number else None

        try:
            return wait_until(enough, f"{number} successes", 90)
        except AssertionError as error:
            raise AssertionError(f"{error}; the last failures: {self.failures[-3:]}") from None


def sign_in(sp, browser, account):
    """With password and consent. Quicker than `ScriptedSp.sign_in`, since the response is not verified."""
    page = sp.start(browser).proceed(account)
    assert page.has_answer, page


def register_fully(cluster, browser, mailbox=None):
    """Gives the new account once the page has said that it is ready."""
    person = newcomer()
    page = register(cluster.nodes[0], browser, person)
    assert "We have sent a mail" in page.text, page
    page = confirm(browser, mailbox or cluster.mailbox, person)
    assert "Your account is ready" in page.text, page
    return person


def salted_sha1(password, salt=b"sample"):
    return "{SSHA}" + base64.b64encode(hashlib.sha1(password.encode() + salt).digest() + salt).decode()


def bulk_account(number):
    return Account(f"bulk{number}", f"password of bulk{number}", f"bulk{number}@example.org")


def bulk_ldif(count):
    records = []
    for number in range(count):
        account, eaa_hash = bulk_account(number), f"00000000-0000-4000-8000-{number:012x}"
        records.append(
            f"dn: EAAHash={eaa_hash},ou=people,{BASE_DN}\nobjectClass: umbrellaAccount\nEAAHash: {eaa_hash}\n"
            f"uid: {account.username}\nmail: {account.mail}\ngivenName: Sample\nsn: Number {number}\n"
            f"userPassword: {salted_sha1(account.password)}\n\n"
        )
    return "".join(records)


def load_accounts(node, count):
    """Loads `bulk_account`s with slapadd, into a node that is in no cluster yet."""
    node.kill()
    config = node.folder / "directory/slapd.conf"
    run("slapadd", "-q", "-w", "-S", "1", "-f", config, "-b", BASE_DN, stdin=bulk_ldif(count).encode())
    node.start()
