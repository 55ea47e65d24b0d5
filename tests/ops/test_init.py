"""`init` makes a server that works, or writes nothing."""

import os
import pty
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import axe
from support.appliance import Appliance, examine, flags, found
from support.cli import Cli, binary
from support.idp import Account, Idp
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp
from support.stock_slapd import stock_slapd
from support.system import Process, free_port, run, unprivileged

ADMIN = Account("sample.first", "tungsten otter walks north", "first@example.org")


@pytest.fixture
def appliance(folder):
    return Appliance(folder)


@pytest.fixture(scope="module")
def authority(shared_folder):
    return KeyPair(shared_folder, authority=True)


@pytest.fixture(scope="module")
def tls(shared_folder, authority):
    return KeyPair(shared_folder, issuer=authority)


def with_tls(tls):
    return {"base_url": f"https://localhost:{free_port()}", "tls_certificate": tls.cert_file, "tls_key": tls.key_file}


def appoint(form, **changes):
    return form.submit(**{"username": ADMIN.username, "mail": ADMIN.mail, "password": ADMIN.password} | changes)


def test_the_link_makes_one_administrator_who_signs_in_over_https(appliance, tls, authority, keys):
    name = "Texas A&M \"Ünï\" \\ ''' # [http]"
    old = {"entity_id": "urn:example:old", "signing_key": keys.key_file, "signing_certificate": keys.cert_file}
    link = appliance.init(organisation=name, **with_tls(tls), **old)["setup_url"]
    assert appliance.settings["organisation"]["name"] == name
    assert appliance.settings["http"]["listen"].startswith(("[::]:", "0.0.0.0:"))
    assert [path.stat().st_mode & 0o077 for path in (appliance.state, appliance.state / "keys.json")] == [0, 0]

    with appliance.serve(ca_file=authority.cert_file) as idp:
        assert keys.cert_base64.encode() in idp.metadata
        assert b'entityID="urn:example:old"' in idp.metadata
        assert found(appliance.cli, "administrator", "warning")
        second = appliance.cli.json("setup-link")["setup_url"]
        for token in ("", "x", link.partition("=")[2][:-2]):
            idp.browser().get(idp.url("/setup", token=token)).assert_refused(400)
        forms = [idp.browser().get(url).form() for url in (link, second)]
        appoint(forms[0], csrf=None).assert_refused(403)
        appoint(forms[0], token="x").assert_refused(400)
        weak = appoint(forms[0], password="password1234")
        assert (weak.status, weak.form().fields["username"]) == (400, ADMIN.username)
        assert "taken" in appoint(forms[0], username=idp.add_account().username).alert

        names = ["sample.one", "sample.two"]
        with ThreadPoolExecutor() as pool:
            pages = pool.map(lambda form, name: appoint(form, username=name, mail=name + "@example.org"), forms, names)
        statuses = [page.status for page in pages]
        assert sorted(statuses) == [200, 403]
        assert sorted(idp.browser().get(url).status for url in (link, second)) == [400, 403]
        assert "administrator already" in appliance.cli.fails("setup-link")

        admin = Account(names[statuses.index(200)], ADMIN.password)
        assert idp.browser().get(idp.url("/admin")).log_in(admin).path == "/account/factors"
        assert idp.add_facility(ScriptedSp(idp)).sign_in(idp.browser(), admin).attributes["uid"] == [admin.username]
        assert link.partition("=")[2] not in idp.log()


def test_the_pages_are_accessible_and_the_link_expires(appliance, chromium, clock):
    link = appliance.init()["setup_url"]
    with appliance.slapd(), appliance.serve("--no-slapd", env=clock.environment) as idp:
        clock.advance(hours=25)
        assert "expired" in idp.browser().get(link).text
        clock.advance(hours=-25)
        chromium.open(link)
        assert axe.violations(chromium) == []
        for field, value in vars(ADMIN).items():
            chromium.element(f"#{field}").send_keys(value)
        chromium.element("main button").click()
        chromium.wait_for_text("You are the administrator")
        assert axe.violations(chromium) == []


def test_all_missing_flags_are_named_at_once(appliance, folder):
    error = appliance.cli.fails("init", "--state-dir", appliance.state)
    for flag in ("--base-url", "--scope", "--organisation", "--support-mail", "--tls-key", "--proxy"):
        assert flag in error
    assert list(folder.iterdir()) == []


def test_all_bad_answers_are_named_and_nothing_is_written(appliance, folder, shared_folder, tls, keys):
    expired = KeyPair(shared_folder, expired=True)
    for changes, named in [
        (
            {"scope": "a b", "support_mail": "x", "smtp_url": "x", "name": "a\nb"},
            "--scope --support-mail --smtp-url --name",
        ),
        ({"base_url": "https://login.example.org/idp", "proxy": "proxy.example.org"}, "--base-url --proxy"),
        (with_tls(tls) | {"tls_key": keys.key_file}, "fit"),
        (with_tls(expired), "expired"),
        ({"smtp_username": "sample", "smtp_password_file": folder / "nonesuch"}, "nonesuch"),
        ({"signing_key": keys.key_file, "signing_certificate": tls.cert_file}, "belong"),
        ({"ldap_url": "ldap://ldap.example.org"}, "--starttls"),
        ({"ldap_url": "ldaps://localhost", "base_dn": 'dc=a" by * write'}, "--base-dn"),
        ({"ldap_url": "ldaps://localhost", "bind_dn": "cn=sample,dc=elsewhere"}, "--bind-password-file"),
    ]:
        error = appliance.refusal(**changes)
        assert all(word in error for word in named.split()), error
        assert list(folder.iterdir()) == []


def test_it_never_overwrites(appliance, keys):
    appliance.init(base_url="https://login.example.org", proxy="127.0.0.1")
    assert appliance.settings["http"] == {"listen": "127.0.0.1:8080", "trusted_proxies": ["127.0.0.1"]}
    files = [appliance.config, appliance.state / "keys.json"]
    database = appliance.state / "directory/data/data.mdb"
    written = database.stat().st_mtime_ns
    before = [file.read_bytes() for file in files]
    assert "never overwritten" in appliance.refusal()
    assert [file.read_bytes() for file in files] == before

    appliance.config.unlink()
    assert "keys import" in appliance.refusal(signing_key=keys.key_file, signing_certificate=keys.cert_file)
    assert "kept" in appliance.init()["notes"][0]
    assert (files[1].read_bytes(), database.stat().st_mtime_ns) == (before[1], written)


def test_it_warns_of_each_secret_that_others_can_read(appliance, folder, authority):
    tls, closed, opened = KeyPair(folder, issuer=authority), folder / "ldap-secret", folder / "smtp-secret"
    for file, mode in [(closed, 0o640), (opened, 0o604)]:
        file.write_text("a secret")
        file.chmod(mode)
    tls.key_file.chmod(0o644)
    smtp = {"smtp_username": "sample", "smtp_password_file": opened}
    notes = appliance.init(**with_tls(tls), **smtp, ldap_url="ldaps://localhost", bind_password_file=closed)["notes"]
    warnings = "".join(note for note in notes if "open to other users" in note)
    assert [str(file) in warnings for file in (tls.key_file, opened, closed)] == [True, True, False]


def test_on_a_terminal_it_asks_and_asks_again_only_for_what_was_wrong(appliance):
    answers = ["https://login.example.org", "example.org", "Sample Centre", "no address", "", "", "", ""]
    ours, theirs = pty.openpty()
    os.write(ours, "\n".join([*answers, "support@example.org", ""]).encode())
    command = appliance.cli.command("init", "--state-dir", appliance.state)
    done = subprocess.run(command, stdin=theirs, capture_output=True, text=True, timeout=60)
    os.close(ours)
    os.close(theirs)
    assert "https://login.example.org/setup?token=" in done.stdout, done.stderr
    assert (done.stderr.count("Public URL"), done.stderr.count("for support")) == (1, 2)
    assert appliance.settings["http"]["trusted_proxies"] == ["127.0.0.1"]


def test_the_service_s_user_can_use_all_that_it_leaves(appliance, folder, tls, authority):
    """Under root, that user is another, who cannot read the key where it is."""
    appliance.state.mkdir()
    user = unprivileged(appliance.state)
    program = shutil.copy(binary(), folder)
    given = flags(state_dir=appliance.state, smtp_username="sample", smtp_password_file="/dev/stdin", **with_tls(tls))
    done = subprocess.run(
        appliance.cli.command("init", *given), input=b"a secret\r\n", capture_output=True, umask=0o077
    )
    assert done.returncode == 0, done.stderr
    etc = appliance.config.parent
    assert (etc / "smtp.password").read_text() == "a secret\n"
    assert (f"Copied {tls.key_file}" in done.stdout.decode()) == bool(user)
    assert all(file.stat().st_mode & 0o027 == 0 for file in etc.iterdir())
    assert found(appliance.cli, "permissions", "ok")

    with Process([program, "--config", appliance.config, "serve"], folder / "serve.log", **user) as process:
        process.wait_for(Idp(process, appliance.config, ca_file=authority.cert_file).answers)
        assert found(appliance.cli, "permissions", "ok")
        (appliance.state / "keys.json").chmod(0)
        assert "keys.json" in found(appliance.cli, "permissions")


@pytest.mark.parametrize("base_dn", ["dc=umbrella", "ou=Zürich Login,dc=example,dc=org"], ids=["apart", "below"])
def test_its_ldif_prepares_an_existing_server(appliance, base_dn):
    with stock_slapd() as slapd:
        outcome = appliance.init(ldap_url=slapd.url, base_dn=base_dn)
        assert found(appliance.cli, "directory")
        slapd.load(outcome["ldif_to_load"])
        assert appliance.config.with_name("ldap.password").read_text().strip() not in slapd.loaded
        with appliance.serve() as idp:
            assert appoint(idp.browser().get(outcome["setup_url"]).form()).status == 200
            assert idp.add_facility(ScriptedSp(idp)).sign_in(idp.browser(), ADMIN).attributes["uid"] == [ADMIN.username]
            # More than slapd's default limit.
            slapd.add_people(base_dn, 520)
            assert len(idp.cli.json("account", "list")) == 521
        statuses = {finding["check"]: finding["status"] for finding in examine(appliance.cli)}
        assert [statuses[check] for check in ("directory", "schema", "indexes")] == ["ok", "ok", "unknown"]
        anonymous = subprocess.run(["ldapsearch", "-xLLL", "-H", slapd.url, "-b", base_dn], capture_output=True)
        assert (anonymous.returncode, anonymous.stdout) == (32, b"")


def test_manual_pages_and_completions_come_from_the_commands(folder):
    Cli().run("generate", "man", folder / "man")
    assert "--no-slapd" in (folder / "man/umbrella-idp-serve.1").read_text().replace("\\", "")
    assert {"umbrella-idp.1", "umbrella-idp-facility-add.1"} < {file.name for file in (folder / "man").iterdir()}
    Cli().run("generate", "completions", folder)
    for name in ("umbrella-idp.bash", "_umbrella-idp", "umbrella-idp.fish"):
        assert "support-mail" in (folder / name).read_text()
    complete = 'source $0; COMP_WORDS=(umbrella-idp serve --no); COMP_CWORD=2; $(complete -p umbrella-idp | grep -o "_umb[^ ]*") umbrella-idp --no serve; echo $COMPREPLY'  # noqa: E501
    assert run("bash", "-c", complete, folder / "umbrella-idp.bash") == b"--no-slapd\n"
