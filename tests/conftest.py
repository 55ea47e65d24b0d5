"""Fixtures of the end-to-end tests. Each starts only when a test asks for it.

Each file gets a demo of its own, so files can run in any order. Within a file, a test changes only accounts and
facilities that it has made itself. A test that needs other settings takes `demo.second_server`; one that stops the
directory runs a further demo.
"""

import pytest

from support.browser import Browser
from support.chromium import run_chromium
from support.clock import Clock
from support.demo import run_demo
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp
from support.system import scratch_folder


@pytest.fixture(scope="module")
def shared_folder():
    with scratch_folder() as path:
        yield path


@pytest.fixture
def folder():
    with scratch_folder() as path:
        yield path


@pytest.fixture(scope="module")
def demo(shared_folder):
    with run_demo(shared_folder) as running:
        yield running
        assert "panicked" not in running.log()


@pytest.fixture(scope="module")
def keys(shared_folder):
    return KeyPair(shared_folder)


@pytest.fixture(scope="module")
def other_keys(shared_folder):
    return KeyPair(shared_folder)


@pytest.fixture(scope="module")
def new_sp(demo, keys):
    """Adds a scripted SP to the demo. Takes the options of `facility add`, then those of `ScriptedSp`."""
    return lambda *options, **details: demo.add_facility(ScriptedSp(demo, **{"keys": keys} | details), *options)


@pytest.fixture(scope="module")
def sp(new_sp):
    """A shared facility with the default settings."""
    return new_sp()


@pytest.fixture(scope="module")
def pass_sp(new_sp):
    """A shared facility that gets names and mail."""
    return new_sp("--release", "pass")


@pytest.fixture
def account(demo):
    return demo.add_account()


@pytest.fixture(scope="module")
def shared_account(demo):
    """For tests that only sign in: it is never changed, logged out or given a wrong password."""
    return demo.add_account()


@pytest.fixture
def browser():
    return Browser()


@pytest.fixture
def clock(folder):
    return Clock(folder)


@pytest.fixture(scope="session")
def _running_chromium():
    with run_chromium() as running:
        yield running


@pytest.fixture
def chromium(_running_chromium):
    _running_chromium.reset()
    return _running_chromium


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Shows, beside a failure, the end of the log of each server that the test was given."""
    report = (yield).get_result()
    if report.failed:
        for name, fixture in getattr(item, "funcargs", {}).items():
            if callable(getattr(fixture, "log", None)):
                report.sections.append((f"log of {name}", "\n".join(fixture.log().splitlines()[-24:])))
