"""A JSON server on loopback that a test can take down, or stop in the middle of a request."""

import contextlib
import dataclasses
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


@dataclasses.dataclass
class Request:
    method: str
    target: str
    headers: object
    body: object

    @property
    def path(self):
        return unquote(urlsplit(self.target).path)

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.target).query))


class JsonServer(contextlib.AbstractContextManager):
    """A subclass has `answer(request)`, which gives a status and either a value or raw text."""

    def __init__(self):
        self.requests = []
        self.is_down = False
        # The method and path ending of a request that is carried out, and then never answered.
        self.hold = None
        # Called once, while the next POST waits for its answer.
        self.meanwhile = None
        self.holding, self._closing, self._lock = threading.Event(), threading.Event(), threading.Lock()
        server = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                if reply := server._reply(Request(self.command, self.path, self.headers, json.loads(body or "null"))):
                    status, value = reply
                    with contextlib.suppress(OSError):
                        self.send_response(status)
                        self.send_header("Content-Type", "application/json")
                        self.end_headers()
                        self.wfile.write((value if isinstance(value, str) else json.dumps(value)).encode())

            do_GET = do_POST = do_PUT = do_DELETE = respond  # noqa: N815

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def _reply(self, request):
        if self.is_down:
            return None
        with self._lock:
            self.requests.append(request)
            reply = self.answer(request)
        if request.method == "POST" and (act := self.meanwhile):
            self.meanwhile = None
            act()
        if self.hold and request.method == self.hold[0] and request.path.endswith(self.hold[1]):
            self.hold = None
            self.holding.set()
            self._closing.wait(60)
            return None
        return reply

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()
