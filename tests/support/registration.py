"""Registering as a person would. The captcha's answer is unsealed with the demo's keys, as its operator could."""

import base64
import hmac
import json
import secrets

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from support.idp import Account
from support.system import unique


def _decode(text):
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def captcha_answer(demo, token):
    """The format is that of src/base/crypto/seal.rs."""
    raw = _decode(token)
    header, sealed = raw[:25], raw[25:]
    keys = json.loads((demo.folder / "keys.json").read_text())["sealing"]
    secret = next(slot["key"] for slot in keys if slot["id"].encode() == header[1:9])
    framed = b"".join(len(part).to_bytes(8) + part for part in (b"captcha/1", header))
    content = AESGCM(hmac.digest(_decode(secret), framed, "sha256")).decrypt(bytes(12), sealed, None)
    return json.loads(content[8:])["value"]["answer"]


def newcomer(**details):
    usual = {"username": unique("new"), "password": secrets.token_urlsafe(18), "mail": unique("new") + "@example.org"}
    return Account(**usual | details)


def filled(demo, page, person):
    """The page's registration form, ready to be sent."""
    form = page.form(field="challenge")
    form.fields |= vars(person) | {"birthdate": "1990-05-17", "terms": "yes"}
    form.fields["captcha"] = captcha_answer(demo, form.fields["challenge"])
    return form


def register(demo, browser, person, *, at=None, **changes):
    return filled(demo, browser.get((at or demo).url("/register")), person).submit(**changes)


def confirm(browser, mailbox, person, **fields):
    return browser.get(mailbox.wait_for(person.mail, "Confirm your").link()).form(field="token").submit(**fields)


def can_sign_in(idp, account):
    return idp.browser().get(idp.url("/login")).log_in(account).path == "/account"
