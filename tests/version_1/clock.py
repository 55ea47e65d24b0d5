"""A clock that starts at a chosen moment, so that old tokens are good on any date."""

import datetime
import os
import shlex
import shutil

from support.cli import Cli
from support.clock import Clock
from support.system import program


def clock_at(folder, moment):
    """Returns a clock that shows `moment` now, and runs on from there."""
    clock = Clock(folder)
    # libfaketime is given whole seconds, and the clock must agree with it.
    clock.advance(seconds=int((moment - clock.now()).total_seconds()) + 1)
    clock.environment["PATH"] = f"{_slapd_on_real_time(folder)}:{os.environ['PATH']}"
    return clock


def _slapd_on_real_time(folder):
    """slapd crashes under libfaketime. Returns a folder with a `slapd` that starts without it."""
    wrapper = folder / "bin/slapd"
    wrapper.parent.mkdir()
    # AppArmor would keep the installed program out of this folder.
    copy = shutil.copy(program("slapd"), folder)
    wrapper.write_text(f'#!/bin/sh\nunset LD_PRELOAD\nexec {shlex.quote(copy)} "$@"\n')
    wrapper.chmod(0o755)
    return wrapper.parent


def recording_clock(folder):
    return clock_at(folder, datetime.datetime(2026, 1, 15, 12, tzinfo=datetime.UTC))


class ClockedCli(Cli):
    """Runs commands by `clock`. `prefix` goes before each, as for entering a network namespace."""

    def __init__(self, config, clock, prefix=()):
        super().__init__(config)
        self._prefix = [*prefix, "env", *(f"{name}={value}" for name, value in clock.environment.items())]

    def command(self, *arguments):
        return [*self._prefix, *super().command(*arguments)]
