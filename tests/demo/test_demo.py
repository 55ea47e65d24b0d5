"""`umbrella-idp demo`: one command gives a working IdP, and leaves nothing running."""

import base64
import signal
import socket
import stat

import pytest

from support.cli import Cli, binary
from support.demo import received_attributes, run_demo
from support.scripted_sp import ScriptedSp
from support.system import free_port, is_listening, is_running, wait_until


def sign_in_at_sample_facility(demo, account):
    page = demo.browser().get(demo.info["facility_url"]).follow("Sign in").proceed(account).deliver()
    return received_attributes(page)


def test_it_says_where_to_click_and_who_to_be(demo):
    account = demo.sample_account()
    wait_until(lambda: account.password in demo.log(), "the sample account to be printed", 5)
    assert account.username in demo.log()
    assert demo.info["facility_url"] in demo.log()
    wait_until(lambda: f"{binary()} --config {demo.config}" in demo.log(), "a command that needs no PATH", 5)


def test_a_command_without_settings_says_how_to_name_them(folder):
    assert "--config" in Cli(folder / "config.toml").fails("facility", "list")


def test_demo_json_is_private_and_describes_what_runs(demo):
    assert stat.S_IMODE((demo.folder / "demo.json").stat().st_mode) == 0o600
    assert demo.info["base_url"] == demo.base_url
    assert demo.info["facility_urls"][0] == demo.info["facility_url"]
    (node,) = demo.info["nodes"]
    assert node["url"] == demo.base_url
    assert is_running(node["pid"])
    assert is_running(node["directory_pid"])
    assert demo.answers("/healthz")
    assert demo.answers("/readyz")


def test_private_keys_are_closed_to_other_users(demo):
    files = [file for file in demo.folder.rglob("*") if file.is_file() and b"PRIVATE KEY" in file.read_bytes()]
    assert files
    assert [file for file in files if file.stat().st_mode & 0o077] == []


def test_every_sample_account_signs_in_at_the_sample_facility(demo):
    assert demo.info["accounts"]
    for sample in demo.info["accounts"]:
        account = demo.sample_account(sample["role"])
        assert account.username in sign_in_at_sample_facility(demo, account)["uid"]


def test_the_sample_facility_refuses_a_changed_response(demo, browser, shared_account):
    form = browser.get(demo.info["facility_url"]).follow("Sign in").proceed(shared_account).form(field="SAMLResponse")
    changed = base64.b64decode(form.fields["SAMLResponse"]).replace(b"<samlp:Status>", b"<samlp:Status> ")
    page = form.submit(SAMLResponse=base64.b64encode(changed))
    assert page.status == 403
    assert "the signature does not verify" in page.text
    assert shared_account.username not in page.text


def test_it_runs_without_root(folder):
    with run_demo(folder, as_root_too=False) as demo:
        account = demo.sample_account()
        assert account.username in sign_in_at_sample_facility(demo, account)["uid"]
        assert (demo.folder / "demo.json").stat().st_uid != 0


def test_a_restart_keeps_accounts_facilities_keys_and_sessions(folder, browser):
    port = free_port()
    with run_demo(folder, port=port) as demo:
        sp, account = demo.add_facility(ScriptedSp(demo)), demo.add_account()
        before = sp.sign_in(browser, account).attributes
        samples, certificate = demo.info["accounts"], demo.cert_file.read_text()
    with run_demo(folder, port=port) as demo:
        assert (demo.info["accounts"], demo.cert_file.read_text()) == (samples, certificate)
        assert sp.answer(sp.start(browser)).attributes == before
        assert account.username in sign_in_at_sample_facility(demo, account)["uid"]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=lambda how: how.name)
def test_a_signal_stops_its_children_too(folder, how):
    port = free_port()
    with run_demo(folder, port=port) as demo:
        assert demo.process.stop(how) == 0
        assert not is_running(demo.directory_pid)
        assert not is_running(demo.info["nodes"][0]["pid"])
        assert not is_listening(port)


def test_a_taken_port_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert port in Cli().fails("demo", "--dir", folder / "demo", "--port", port)


def test_a_second_demo_in_the_same_folder_is_refused_and_harms_nothing(folder):
    with run_demo(folder) as demo:
        files = [demo.config, demo.folder / "demo.json"]
        before = [file.read_text() for file in files]
        Cli().fails("demo", "--dir", demo.folder, "--port", 0)
        assert [file.read_text() for file in files] == before
        assert demo.answers()
