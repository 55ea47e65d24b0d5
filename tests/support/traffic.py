"""A browser that costs little, for load. It speaks HTTP/1.1 on a plain socket, to one port of 127.0.0.1 alone."""

import contextlib
import dataclasses
import html
import itertools
import re
import socket
from collections.abc import Iterator
from typing import BinaryIO, Self
from urllib.parse import urlencode, urljoin, urlsplit

_addresses = itertools.count()
MAX_REDIRECTS = 8


def next_address() -> str:
    """Goes round 127.2.0.0/16, which `Browser` does not use."""
    high, low = divmod(next(_addresses) % (256 * 254), 254)
    return f"127.2.{high}.{low + 1}"


def _attributes(tag: str) -> dict[str, str]:
    return {name: html.unescape(value) for name, value in re.findall(r'([\w-]+)(?:="([^"]*)")?', tag)}


@dataclasses.dataclass
class Reply:
    target: str
    status: int
    headers: dict[str, str]
    body: bytes

    def __repr__(self) -> str:
        text = " ".join(re.sub("<[^>]*>", " ", self.body.decode(errors="replace")).split())
        return f"<{self.status} {self.target[:80]}: {text[:600]}>"

    def has_field(self, name: str) -> bool:
        return f'name="{name}"'.encode() in self.body

    def form(self, field: str) -> tuple[str, str, dict[str, str]]:
        """The method, action and preset values of the form that has this field or button."""
        for tag, content in re.findall("<form([^>]*)>(.*?)</form>", self.body.decode(), re.DOTALL):
            if f'name="{field}"' in content:
                form, inputs = _attributes(tag), map(_attributes, re.findall("<input([^>]*)>", content))
                preset = (item for item in inputs if item.get("type") == "hidden" or "checked" in item)
                values = {item["name"]: item.get("value", "on") for item in preset if "name" in item}
                return form.get("method", "get").upper(), urljoin(self.target, form.get("action", "")), values
        raise AssertionError(f"no form with {field} on {self}")


def _read_body(stream: BinaryIO, headers: dict[str, str]) -> bytes:
    if "transfer-encoding" not in headers:
        return stream.read(int(headers.get("content-length", -1)))
    chunks = []
    while size := int(stream.readline(), 16):
        chunks.append(stream.read(size + 2)[:-2])
    stream.readline()
    return b"".join(chunks)


class Visitor:
    def __init__(self, port: int, cookies: dict[str, str] | None = None, address: str | None = None) -> None:
        self.port = port
        self.cookies = dict(cookies or {})
        self.address = address or next_address()

    @contextlib.contextmanager
    def connected(self) -> Iterator[Self]:
        """One connection, for the requests of one visit."""
        self.socket = socket.create_connection(("127.0.0.1", self.port), 60, (self.address, 0))
        with self.socket, self.socket.makefile("rb") as self._stream:
            yield self

    def head(self, method: str, url: str, *headers: str) -> bytes:
        parts = urlsplit(url)
        self._target = parts.path + (f"?{parts.query}" if parts.query else "")
        lines = [f"{method} {self._target} HTTP/1.1", f"Host: localhost:{self.port}", *headers]
        if self.cookies:
            lines.append("Cookie: " + "; ".join(map("=".join, self.cookies.items())))
        if method == "POST":
            lines.append("Content-Type: application/x-www-form-urlencoded")
        return "\r\n".join([*lines, "", ""]).encode()

    def read(self) -> Reply:
        status_line, headers = self._stream.readline(), {}
        if not status_line:
            raise ConnectionError("the server closed the connection without an answer")
        while line := self._stream.readline().decode().strip():
            name, _, value = line.partition(": ")
            headers[name.lower()] = value
            if name.lower() == "set-cookie":
                cookie, _, content = value.partition(";")[0].partition("=")
                self.cookies[cookie] = content
                if "Max-Age=0" in value:
                    del self.cookies[cookie]
        return Reply(self._target, int(status_line.split()[1]), headers, _read_body(self._stream, headers))

    def _follow(self) -> Reply:
        for _ in range(MAX_REDIRECTS):
            if (reply := self.read()).status not in (302, 303):
                return reply
            self.socket.sendall(self.head("GET", reply.headers["location"]))
        raise AssertionError(f"too many redirects, the last from {reply}")

    def get(self, url: str) -> Reply:
        self.socket.sendall(self.head("GET", url))
        return self._follow()

    def post(self, url: str, fields: dict[str, str]) -> Reply:
        body = urlencode(fields).encode()
        self.socket.sendall(self.head("POST", url, f"Content-Length: {len(body)}") + body)
        return self._follow()

    def submit(self, page: Reply, **fields: str) -> Reply:
        """Sends the form that has the first of `fields`."""
        method, action, values = page.form(next(iter(fields)))
        if method == "POST":
            return self.post(action, values | fields)
        return self.get(urlsplit(action).path + "?" + urlencode(values | fields))

    def visit(self, url: str) -> Reply:
        with self.connected():
            return self.get(url)
