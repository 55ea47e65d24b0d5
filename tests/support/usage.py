"""What a process uses, from the kernel's counters."""

import contextlib
import os
import re
import time
from pathlib import Path


def session_members(leader: int) -> list[int]:
    """A `Process` and its descendants."""
    members = []
    for pid in (int(entry.name) for entry in Path("/proc").glob("[0-9]*")):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(pid) == leader:
                members.append(pid)
    return members


def cpu_seconds(pid: int) -> float:
    """User and system time of all its threads, ended ones too. Unlike /proc/PID/stat, it is not counted in ticks."""
    # The ID that clock_getcpuclockid(3) gives on Linux; Python does not wrap that call.
    return time.clock_gettime(~pid << 3 | 2)


def _megabytes(file: str, field: str) -> float:
    return int(re.findall(rf"^{field}:\s*(\d+) kB", Path(file).read_text(), re.MULTILINE)[0]) * 1024 / 1e6


def resident_mb(pid: int) -> float:
    return _megabytes(f"/proc/{pid}/status", "VmRSS")


def peak_mb(pid: int) -> float:
    return _megabytes(f"/proc/{pid}/status", "VmHWM")


def proportional_mb(pid: int) -> float:
    """Resident memory, with each shared page divided among its sharers."""
    return _megabytes(f"/proc/{pid}/smaps_rollup", "Pss")


def descriptors(pid: int) -> int:
    return len(os.listdir(f"/proc/{pid}/fd"))


def holds_connection(server_port: int, client_port: int) -> bool:
    """Whether the server still has a descriptor for its end of a connection on loopback."""
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:])
    return any(
        row[1].endswith(f":{server_port:04X}") and row[2].endswith(f":{client_port:04X}") and row[9] != "0"
        for row in rows
    )
