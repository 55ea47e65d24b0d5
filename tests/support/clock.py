"""A wall clock that a test moves, for processes started with its `environment`."""

import datetime
from pathlib import Path


class Clock:
    def __init__(self, folder):
        libraries = list(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        assert libraries, "libfaketime is not installed; scripts/test installs it"
        self._file = folder / "clock"
        self._offset = datetime.timedelta()
        self.advance()
        self.environment = {
            "LD_PRELOAD": str(libraries[0]),
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            # Network timeouts keep to real time.
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def advance(self, **duration):
        """Takes the arguments of `timedelta`."""
        self._offset += datetime.timedelta(**duration)
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{int(self._offset.total_seconds()):+d}\n")
        draft.replace(self._file)

    def now(self):
        return datetime.datetime.now(datetime.UTC) + self._offset


def now(clock=None):
    return clock.now() if clock else datetime.datetime.now(datetime.UTC)


def saml_time(moment):
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")
