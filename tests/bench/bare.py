"""The cryptography that a sign-in cannot do without, from the system's libraries."""

import ctypes
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_size_t, c_ulonglong

from cryptography.hazmat.backends.openssl import backend

MEMORY_KIB, PASSES = 19 * 1024, 2
PASSWORD = "the password of every sample account"
OPENSSL = " ".join(backend.openssl_version_text().split()[:2])

_SODIUM_ARGON2ID = 2
_sodium, _argon2 = ctypes.CDLL("libsodium.so.23"), ctypes.CDLL("libargon2.so.1")
# This picks the fastest code that the processor can run.
assert _sodium.sodium_init() >= 0
_password, _salt = PASSWORD.encode(), bytes(16)
_sodium_cost = c_ulonglong(PASSES), c_size_t(MEMORY_KIB * 1024)


def stored_password() -> str:
    out = ctypes.create_string_buffer(128)
    assert _sodium.crypto_pwhash_argon2id_str(out, _password, c_ulonglong(len(_password)), *_sodium_cost) == 0
    return "{ARGON2}" + out.value.decode()


def _hash_by_sodium() -> bytes:
    out, password = ctypes.create_string_buffer(32), (_password, c_ulonglong(len(_password)))
    assert _sodium.crypto_pwhash(out, c_ulonglong(32), *password, _salt, *_sodium_cost, _SODIUM_ARGON2ID) == 0
    return out.raw


def _hash_by_argon2() -> bytes:
    out, inputs = ctypes.create_string_buffer(32), (_password, c_size_t(len(_password)), _salt, c_size_t(len(_salt)))
    assert _argon2.argon2id_hash_raw(PASSES, MEMORY_KIB, 1, *inputs, out, c_size_t(32)) == 0
    return out.raw


def cpu_ms(work: Callable[[], object], count: int, threads: int) -> float:
    """CPU for each call. Busy cores slow each other, so it runs on as many threads as the servers have clients."""

    def timed(_: int) -> float:
        began = time.thread_time()
        work()
        return time.thread_time() - began

    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(timed, range(count))) / count * 1000


def fastest_hash() -> tuple[str, Callable[[], bytes]]:
    candidates = {"libsodium": _hash_by_sodium, "libargon2": _hash_by_argon2}
    assert _hash_by_sodium() == _hash_by_argon2(), "the two libraries were not given the same parameters"
    return min(candidates.items(), key=lambda item: min(cpu_ms(item[1], 1, 1) for _ in range(5)))
