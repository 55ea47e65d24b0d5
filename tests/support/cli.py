"""Runs the commands of the binary under test."""

import json
import os
import subprocess
from pathlib import Path

from support.system import REPOSITORY


def binary():
    built = REPOSITORY / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/umbrella-idp"
    path = Path(os.environ.get("UMBRELLA_IDP_BINARY", built)).resolve()
    assert path.is_file(), f"{path} is missing: run `cargo build`, or set UMBRELLA_IDP_BINARY"
    return path


class Cli:
    def __init__(self, config=None):
        self._options = ["--config", config] if config else []

    def command(self, *arguments):
        return [str(part) for part in (binary(), *self._options, *arguments)]

    def attempt(self, *arguments, stdin=""):
        return subprocess.run(self.command(*arguments), input=stdin, capture_output=True, text=True, timeout=60)

    def run(self, *arguments, stdin=""):
        """Standard output of a command that must succeed."""
        done = self.attempt(*arguments, stdin=stdin)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json"))

    def fails(self, *arguments, stdin=""):
        """Standard error of a command that must fail, with a cause and without a panic."""
        done = self.attempt(*arguments, stdin=stdin)
        assert done.returncode > 0, done.stdout
        assert done.stderr.strip()
        assert "panicked" not in done.stderr
        return done.stderr
