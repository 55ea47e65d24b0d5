"""While the directory is away, people are told to try again; afterwards everything works without a restart."""

import os
import signal
import time

import pytest

from support.demo import run_demo
from support.scripted_sp import ScriptedSp
from support.system import Process, is_running, paused, wait_until


@pytest.fixture
def own_demo(folder):
    with run_demo(folder) as demo:
        yield demo


def assert_told_to_try_again(page):
    assert page.status == 503, page
    assert "try again" in page.text.lower()
    assert not page.has_answer


def test_a_dead_directory_is_never_a_wrong_password_and_its_return_needs_no_restart(own_demo, folder):
    sp, account = own_demo.add_facility(ScriptedSp(own_demo)), own_demo.add_account()
    signed_in = own_demo.browser()
    sp.sign_in(signed_in, account)
    consent = sp.start(own_demo.browser()).log_in(account)
    login = sp.start(own_demo.browser())

    os.kill(own_demo.directory_pid, signal.SIGKILL)
    wait_until(lambda: not is_running(own_demo.directory_pid), "slapd to die")
    # More tries than throttling allows: an outage must not count against anyone.
    for _ in range(6):
        assert_told_to_try_again(login.log_in(account))
    assert_told_to_try_again(consent.accept())
    assert_told_to_try_again(sp.start(signed_in))
    assert own_demo.get("/readyz").status == 503
    assert own_demo.get("/healthz").status == 200
    assert "directory" in own_demo.cli.fails("account", "list").lower()

    with Process(own_demo.cli.command("directory", "run"), folder / "slapd-again.log") as slapd:
        slapd.wait_for(own_demo.answers)
        assert sp.answer(sp.start(signed_in)).status == ("Success",)
        assert sp.answer(consent.accept()).status == ("Success",)
        assert sp.answer(login.log_in(account).accept()).status == ("Success",)


def test_a_hung_directory_times_out_and_recovers(own_demo, browser):
    sp, account = own_demo.add_facility(ScriptedSp(own_demo)), own_demo.add_account()
    login = sp.start(browser)
    with paused(own_demo.directory_pid):
        began = time.monotonic()
        assert_told_to_try_again(login.log_in(account))
        assert time.monotonic() - began < 15
        assert own_demo.get("/readyz").status == 503
        assert own_demo.get("/healthz").status == 200
    wait_until(own_demo.answers, "readiness")
    assert sp.answer(login.log_in(account).accept()).status == ("Success",)
