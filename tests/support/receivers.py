"""Update URLs on loopback, written from the specification, which record what they get and can misbehave."""

import base64
import contextlib
import hashlib
import hmac
import secrets
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from support.scripted_sp import ScriptedSp


def derive(key, label, message):
    text = f"umbrella-update/1\n{label}\n{message['to']}\n{message['nonce']}"
    return hmac.digest(key.encode(), text.encode(), "sha256")


def fields(body):
    return dict(parse_qsl(body, keep_blank_values=True))


class Receiver(contextlib.AbstractContextManager):
    """`fault` is None, or a function from this receiver and a message to a reply, or to None for the proper one.

    A reply is a status and a text, or pieces of text.
    """

    def __init__(self, idp, *options, fault=None):
        self.fault, self.is_legacy = fault, "--legacy" in options
        self.bodies, self.updates, self.keys = [], [], {}
        self.closing = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"])).decode()
                receiver.bodies.append(body)
                status, text = receiver.reply(fields(body))
                if status:
                    with contextlib.suppress(OSError):
                        self.send_response(status)
                        self.send_header("Location", receiver.url + "/redirected")
                        self.end_headers()
                        for piece in [text] if isinstance(text, str) else text:
                            self.wfile.write(piece.encode("latin-1"))

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/update"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        self._idp = idp
        self.sp = idp.add_facility(ScriptedSp(idp), "--update-url", self.url, *options)

    def __exit__(self, *_):
        self._idp.cli.run("facility", "remove", self.sp.entity_id)
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def meet(self, browser, account):
        attributes = self.sp.sign_in(browser, account).attributes
        self.keys[attributes["EAAHash"][0]] = attributes["EAAKey"][0]

    def reply(self, message):
        proper = self._old if self.is_legacy else self._new
        return (self.fault and self.fault(self, message)) or (200, proper(message))

    def _old(self, message):
        if "EAAResult" in message:
            self.updates.append(message)
            return ""
        key, random = self.keys.get(message["EAAHash"], "unknown"), secrets.token_hex(8)
        self.last_result = hashlib.sha1((key + message["EAAChallenge"] + random).encode()).hexdigest()
        return f"{random}|{self.last_result}|more\n"

    def _new(self, message):
        key = next((key for key in self.keys.values() if derive(key, "tag", message).hex() == message["tag"]), None)
        if message["step"] == "challenge":
            return derive(key, "proof", message).hex() if key else secrets.token_hex(32)
        sealed = base64.urlsafe_b64decode(message["content"] + "==")
        self.updates.append(fields(AESGCM(derive(key, "update", message)).decrypt(bytes(12), sealed, None).decode()))
        return "ok"


def slow(receiver, _):
    receiver.closing.wait(15)
    return dead()


def dead(*_):
    """Hangs up without a word."""
    return 0, ""


def answering(status, text):
    return lambda *_: (status, text)


def contact_form(idp, browser, account):
    return browser.get(idp.url("/account/contact")).proceed(account).form(field="phone")


def send(idp, browser, account, **details):
    """Agrees and sends. Gives each facility's outcome by its name."""
    page = contact_form(idp, browser, account).submit(agree="yes", **details)
    assert page.status == 200, page
    return {row[0].text: row.get("data-outcome") for row in page.html.xpath("//*[@data-outcome]")}


def waiting_updates(demo, account):
    return demo.ldap.search(f"(&(umbrellaLookup=update/1)(umbrellaOwner={demo.account_id(account)}))")
