"""Costly anonymous requests from many loopback addresses, faster than a server of our own can serve them."""

import collections
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from support.system import unique
from support.traffic import Reply, Visitor

# The server has this many threads for costly work, and lets 32 requests wait for each.
HEAVY_THREADS = min(len(os.sched_getaffinity(0)), 8)
CONNECTIONS = 64 * HEAVY_THREADS
# What a flood may add to the server's memory: a hash's for each thread, and as much again for all else.
ALLOWANCE_MB = 2 * 20 * HEAVY_THREADS
SERVED, TURNED_AWAY = {"200"}, {"429 with Retry-After", "503 with Retry-After"}

Request = Callable[[Visitor], Reply]


def _wrong_passwords(page: Reply) -> Request:
    _, action, values = page.form("password")
    return lambda visitor: visitor.post(action, values | {"username": unique("nobody"), "password": "not the password"})


def _captcha_sounds(page: Reply) -> Request:
    path = "/register/captcha.wav?token=" + page.form("challenge")[2]["challenge"]
    return lambda visitor: visitor.get(path)


# The page to begin on, and how to make requests from it.
KINDS: dict[str, tuple[str, Callable[[Reply], Request]]] = {
    "wrong passwords": ("/login", _wrong_passwords),
    "captcha pictures": ("/register", lambda _: lambda visitor: visitor.get("/register")),
    "captcha sounds": ("/register", _captcha_sounds),
}


def flood(port: int, kind: str, count: int, seconds: float, per_second: float) -> collections.Counter[str]:
    """Counts the outcomes of requests, each from a new address. It ends after `count` or `seconds`."""
    first, (path, make_request) = Visitor(port), KINDS[kind]
    request, began = make_request(first.visit(path)), time.monotonic()

    def send(number: int) -> str | None:
        if time.monotonic() > began + seconds:
            return None
        time.sleep(max(0, began + number / per_second - time.monotonic()))
        try:
            with Visitor(port, first.cookies).connected() as visitor:
                reply = request(visitor)
        except OSError as error:
            return type(error).__name__
        return f"{reply.status} with Retry-After" if int(reply.headers.get("retry-after", 0)) else str(reply.status)

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        return collections.Counter(filter(None, pool.map(send, range(count))))
