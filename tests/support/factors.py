"""Second factors as a person holds them: oathtool as the app, and a passkey whose flags a test can choose."""

import base64
import dataclasses
import hashlib
import json
import secrets

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from support import clock
from support.browser import Browser
from support.idp import Account
from support.system import program, run


class App:
    def __init__(self, key, idp_clock=None):
        self.key = key.replace(" ", "")
        self._clock = idp_clock
        self._used = 0

    def code_at(self, steps_from_now):
        return self._code(self._step() + steps_from_now)

    def next_code(self):
        """One that has not been given yet. Unless the clock moves, there are two."""
        self._used = max(self._used + 1, self._step())
        assert self._used <= self._step() + 1, "take a recovery code, or move the clock"
        return self._code(self._used)

    def _step(self):
        return int(clock.now(self._clock).timestamp()) // 30

    def _code(self, step):
        return run(program("oathtool"), "--totp", "--base32", f"--now=@{step * 30}", self.key).decode().strip()


def _text(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


class Passkey:
    """WebAuthn 6.1 and 6.5, with an ES256 key and no attestation."""

    def __init__(self, idp, *, verifies=True, credential_id=None):
        self.origin = idp.base_url
        self.verifies = verifies
        self.id = credential_id or secrets.token_bytes(16)
        self.handle = None
        self.counter = 0
        self._key = ec.generate_private_key(ec.SECP256R1())

    def create(self, page, **fields):
        options, ceremony = self._asked(page)
        self.handle = options["user"]["id"]
        point = self._key.public_key().public_numbers()
        x, y = (number.to_bytes(32, "big") for number in (point.x, point.y))
        cose = bytes.fromhex("a5010203262001215820") + x + bytes.fromhex("225820") + y
        data = self._data(options["rp"]["id"], 0x40) + bytes(16) + len(self.id).to_bytes(2, "big") + self.id + cose
        attestation = b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58" + bytes([len(data)]) + data
        response = {"clientDataJSON": _text(self._client("create", options)), "attestationObject": _text(attestation)}
        return page.form().submit(**self._fields(ceremony, response), **fields)

    def answer(self, page):
        """The fields that the page's script would add to its form."""
        options, ceremony = self._asked(page)
        client, data = self._client("get", options), self._data(options["rpId"])
        signature = self._key.sign(data + hashlib.sha256(client).digest(), ec.ECDSA(hashes.SHA256()))
        parts = {"clientDataJSON": client, "authenticatorData": data, "signature": signature}
        return self._fields(ceremony, {name: _text(part) for name, part in parts.items()} | {"userHandle": self.handle})

    def present(self, page):
        return page.form().submit(**self.answer(page))

    def _asked(self, page):
        buttons = page.html.xpath("//*[@id='passkey']")
        assert buttons, f"no passkey is asked for on {page}"
        return json.loads(buttons[0].get("data-options")), buttons[0].get("data-ceremony")

    def _client(self, kind, options):
        return json.dumps(
            {"type": f"webauthn.{kind}", "challenge": options["challenge"], "origin": self.origin}
        ).encode()

    def _data(self, site, flags=0):
        flags |= 1 | 4 * self.verifies
        return hashlib.sha256(site.encode()).digest() + bytes([flags]) + self.counter.to_bytes(4, "big")

    def _fields(self, ceremony, response):
        credential = {"id": _text(self.id), "rawId": _text(self.id), "type": "public-key", "response": response}
        return {"ceremony": ceremony, "credential": json.dumps(credential)}


@dataclasses.dataclass
class Enrolled:
    account: Account
    # Signed in, with the factor.
    browser: Browser
    factor: App | Passkey
    recovery_codes: list

    def log_in(self, page):
        """With the password and a recovery code, of which there are more than an app has codes in a minute."""
        return give_code(page.log_in(self.account), self.recovery_codes.pop())


def asks_factor(page):
    return bool(page.forms(field="halfway")) and not page.has_answer


def give_code(page, code):
    return page.form(field="halfway").submit(code=code)


def recovery_codes(page):
    return page.html.xpath("//*[@class='recovery-codes']/li/text()")


def add_app(idp, browser, **fields):
    """Gives the app, and the page that follows."""
    page = browser.get(idp.url("/account/factors/app"))
    app = App(page.text_at("//*[@id='key']"), idp.clock)
    return app, page.form(field="offer").submit(code=app.next_code(), **fields)


def allowed_to_enrol(idp, account):
    """A browser that has followed the operator's link."""
    browser = idp.browser()
    link = idp.cli.json("account", "factor-link", account.username)["url"]
    browser.get(link).log_in(account).form(field="token").submit()
    return browser


def enrol(idp, account=None, passkey=None):
    """An account whose first factor is an app, or else this passkey."""
    account = account or idp.add_account()
    browser = allowed_to_enrol(idp, account)
    if passkey:
        factor, page = passkey, passkey.create(browser.get(idp.url("/account/factors/passkey")))
    else:
        factor, page = add_app(idp, browser)
    assert len(recovery_codes(page)) == 10, page
    return Enrolled(account, browser, factor, recovery_codes(page))


def is_signed_in(idp, browser):
    return browser.get(idp.url("/account")).path == "/account"
