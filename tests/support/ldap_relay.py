"""Stands before a slapd, so that a test can act between a client's read and its write."""

import contextlib
import socket
import socketserver
import threading
from urllib.parse import quote

MODIFY, DELETE = 0x66, 0x4A


def read_message(stream):
    """The header and the content of the next LDAP message, or nothing at the end."""
    if len(head := stream.read(2)) < 2:
        return None
    long_length = stream.read(head[1] - 128) if head[1] > 128 else b""
    return head + long_length, stream.read(int.from_bytes(long_length) if long_length else head[1])


class _Server(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True
    # A pool opens many connections at once, and a full backlog refuses them.
    request_queue_size = 128


class LdapRelay(contextlib.AbstractContextManager):
    def __init__(self, slapd):
        self._trap = None
        self.has_acted = threading.Event()
        relay = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as upstream:
                    upstream.connect(str(slapd.folder / "ldapi"))
                    threading.Thread(target=self.pass_answers, args=(upstream,), daemon=True).start()
                    while message := read_message(self.rfile):
                        relay._inspect(message[1])
                        upstream.sendall(b"".join(message))
                    upstream.shutdown(socket.SHUT_RDWR)

            def pass_answers(self, upstream):
                with contextlib.suppress(OSError):
                    while data := upstream.recv(65536):
                        self.request.sendall(data)

        path = str(slapd.folder / "relay")
        self.url = "ldapi://" + quote(path, safe="")
        self._server = _Server(path, Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def before(self, operation, text, act):
        """Calls `act` once, before slapd gets the next such request that contains `text`."""
        self.has_acted.clear()
        self._trap = operation, text.encode(), act

    def _inspect(self, content):
        if not (trap := self._trap):
            return
        operation, text, act = trap
        # The operation follows the message ID.
        if content[2 + content[1]] == operation and text in content:
            self._trap = None
            act()
            self.has_acted.set()

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
