"""Holds the build under test to what version 1 wrote and offered. README.md describes the fixtures."""

import pytest

pytest.register_assert_rewrite("version_1.assertions")
