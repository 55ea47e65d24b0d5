"""Mail as a person receives it: from the demo's folder, or through a real SMTP server."""

import asyncio
import contextlib
import email
import email.policy
import re
import secrets
import ssl
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from support.keys import KeyPair
from support.system import free_port, unique, wait_until


class Mail:
    def __init__(self, raw):
        self.headers = email.message_from_bytes(raw, policy=email.policy.default)
        self.to = self.headers["To"].addresses[0].addr_spec
        self.subject = str(self.headers["Subject"])
        self.body = self.headers.get_content()
        self.links = re.findall(r"https?://\S+", self.body)

    def __repr__(self):
        return f"<to {self.to}: {self.subject}>"

    def link(self, part="token="):
        """The one link that contains `part`."""
        (found,) = (link for link in self.links if part in link)
        return found


class Mailbox:
    """`read` gives every mail so far, oldest first, as bytes."""

    def __init__(self, read):
        self._read = read

    def to(self, address, subject=""):
        mails = map(Mail, self._read())
        return [mail for mail in mails if mail.to.lower() == address.lower() and subject in mail.subject]

    def wait_for(self, address, subject="", *, number=1):
        """Waits until the address has `number` mails whose subject contains this text, and gives the latest."""
        return wait_until(lambda: self.to(address, subject)[number - 1 :], f"mail {subject!r} to {address}")[-1]


def demo_mailbox(demo):
    folder = Path(demo.info["mail_dir"])
    return Mailbox(lambda: [file.read_bytes() for file in sorted(folder.glob("*.eml"))])


class SmtpServer(Mailbox, contextlib.AbstractContextManager):
    """aiosmtpd, which insists on TLS and a password. `settings` are the changes that make a server use it.

    Any node sends any mail that is waiting, so a test that stops this server needs a directory of its own.
    """

    def __init__(self, folder, *, implicit_tls=False, keys=None):
        self._received = []
        super().__init__(self._received.copy)
        # Maps an address to the reply that it gets in the place of "250".
        self.refusals = {}
        # The commands, of MAIL and QUIT, that get no answer for now.
        self.hangs_at = set()
        self.client_names = set()
        self._implicit_tls = implicit_tls
        self._port = free_port()
        self._controller = None
        self._credentials = (b"sample-sender", secrets.token_hex(12).encode())
        authority = KeyPair(folder, authority=True)
        self._keys = keys or KeyPair(folder, issuer=authority)
        password_file = folder / unique("smtp-password-")
        password_file.touch(mode=0o600)
        password_file.write_bytes(self._credentials[1] + b"\n")
        mail = {
            "dir": None,
            "smtp_url": f"{'smtps' if implicit_tls else 'smtp'}://localhost:{self._port}",
            "username": self._credentials[0].decode(),
            "password_file": password_file,
            "ca_file": (keys or authority).cert_file,
        }
        self.settings = {"mail": mail}

    def start(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self._keys.cert_file, self._keys.key_file)
        if self._implicit_tls:
            # aiosmtpd counts only STARTTLS as encryption.
            security = {"ssl_context": context, "auth_require_tls": False}
        else:
            security = {"tls_context": context, "require_starttls": True}
        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self._port,
            server_hostname="localhost",
            ready_timeout=30,
            authenticator=self._authenticate,
            **security,
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def _authenticate(self, _server, _session, _envelope, _mechanism, given):
        return AuthResult(success=tuple(given) == self._credentials, handled=False)

    async def _hang(self, command):
        while command in self.hangs_at:
            await asyncio.sleep(0.05)

    async def handle_MAIL(self, _server, session, envelope, address, _options):  # noqa: N802
        self.client_names.add(session.host_name)
        await self._hang("MAIL")
        if address in self.refusals:
            return self.refusals[address]
        envelope.mail_from = address
        return "250 OK"

    async def handle_QUIT(self, *_):  # noqa: N802
        await self._hang("QUIT")
        return "221 Bye"

    async def handle_RCPT(self, _server, session, envelope, address, _options):  # noqa: N802
        if not session.authenticated:
            return "530 Authentication required"
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self._received.append(envelope.original_content)
        return "250 OK"
