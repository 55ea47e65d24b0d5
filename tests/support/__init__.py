"""The harness of the end-to-end tests: the real binary and slapd, and other people's software to judge them.

Everything listens on free loopback ports and lives in temporary folders, so several runs can share a machine.
Whatever starts a process is a context manager that stops it.
"""

import pytest

pytest.register_assert_rewrite(
    "support.answer", "support.browser", "support.cli", "support.idp", "support.scripted_sp", "support.xmltools"
)
