"""`serve` from a settings file: with TLS, behind a proxy, and on its own or an existing directory."""

import pytest

from support import settings
from support.apache import tls_proxy
from support.browser import new_address
from support.cli import Cli
from support.idp import serve
from support.keys import KeyPair
from support.scripted_sp import ScriptedSp
from support.slapd import existing_slapd
from support.system import free_port


@pytest.fixture(scope="module")
def authority(shared_folder):
    return KeyPair(shared_folder, authority=True)


@pytest.fixture(scope="module")
def tls(shared_folder, authority):
    return KeyPair(shared_folder, issuer=authority)


@pytest.fixture(scope="module")
def slapd():
    with existing_slapd() as running:
        yield running


@pytest.fixture(scope="module")
def on_existing(shared_folder, slapd):
    """Settings for a given `[directory]` table. They share one state folder, since making keys is slow."""

    def values(directory):
        return settings.minimal(free_port()) | {"state_dir": shared_folder / "state", "directory": directory}

    # The first start makes the keys, without which no command gets as far as the directory.
    with serve(shared_folder, values(slapd.settings("ldapi"))):
        pass
    return values


def assert_signs_someone_in(idp):
    sp, account = idp.add_facility(ScriptedSp(idp)), idp.add_account()
    assert sp.sign_in(idp.browser(), account).attributes["uid"] == [account.username]
    return account


def assert_secure_sign_in(sp, account):
    browser = sp.idp.browser()
    sp.sign_in(browser, account)
    assert browser.set_cookie_headers
    assert all("; secure" in header.lower() for header in browser.set_cookie_headers)
    assert "max-age=" in sp.idp.get("/login").headers["Strict-Transport-Security"]


def test_the_first_start_makes_keys_and_a_directory_and_the_next_keeps_them(folder):
    values = settings.minimal(free_port()) | {"entity_id": "urn:example:idp"}
    with serve(folder, values) as idp:
        account, certificate = assert_signs_someone_in(idp), idp.cert_file.read_text()
        assert idp.process.stop() == 0
        assert "directory" in idp.cli.fails("account", "list").lower()
    with serve(folder, values) as idp:
        assert idp.cert_file.read_text() == certificate
        assert account.username in idp.cli.run("account", "list")
    keys = next(folder.rglob("keys.json"))
    keys.unlink()
    assert "restore a backup" in idp.cli.fails("serve")
    assert not keys.exists()


def test_it_serves_tls_itself(demo, sp, account, authority, tls):
    port = free_port()
    changes = {
        "base_url": f"https://localhost:{port}",
        "http": {"tls_certificate": tls.cert_file, "tls_key": tls.key_file},
    }
    with demo.second_server(changes, port=port, ca_file=authority.cert_file) as idp:
        assert_secure_sign_in(sp.at(idp), account)


def test_behind_a_trusted_proxy_it_is_secure_and_sees_each_client(demo, sp, account, authority, tls):
    public, private = free_port(), free_port()
    changes = {"base_url": f"https://localhost:{public}", "http": {"trusted_proxies": ["127.0.0.1"]}}
    with tls_proxy(public, private, tls), demo.second_server(changes, port=private, ca_file=authority.cert_file) as idp:
        address = new_address()
        for expected in [200] * 5 + [429]:
            # The proxy appends the true address to whatever the client claims.
            stranger = idp.browser(address=address, headers={"X-Forwarded-For": new_address()})
            assert stranger.get(idp.url("/login")).log_in(account, password="not the password").status == expected
        assert_secure_sign_in(sp.at(idp), account)


def test_addresses_come_from_the_settings_and_not_from_headers(demo):
    headers = {"Host": "other.example.org", "X-Forwarded-Host": "other.example.org"}
    page = demo.browser(headers=headers).get(demo.url("/idp/shibboleth"))
    assert "other.example.org" not in page.source


@pytest.mark.parametrize("scheme", ["ldaps", "ldap", "ldapi"], ids=["LDAPS", "StartTLS", "ldapi"])
def test_it_works_on_an_existing_directory(folder, slapd, on_existing, scheme):
    security = {} if scheme == "ldapi" else {"ca_file": slapd.ca_file, "starttls": scheme == "ldap"}
    with serve(folder, on_existing(slapd.settings(scheme, **security))) as idp:
        account = assert_signs_someone_in(idp)
    assert len(slapd.ldap.search(f"(uid={account.username})")) == 1


@pytest.mark.parametrize("scheme", ["ldaps", "ldap"], ids=["LDAPS", "StartTLS"])
def test_a_directory_certified_by_another_authority_is_refused(folder, slapd, on_existing, authority, scheme):
    values = on_existing(slapd.settings(scheme, ca_file=authority.cert_file, starttls=scheme == "ldap"))
    assert "certificate" in Cli(settings.write(folder / "idp.toml", values)).fails("account", "list").lower()


def test_a_wrong_bind_password_is_named(folder, slapd, on_existing):
    (folder / "password").write_text("not the password")
    values = on_existing(slapd.settings("ldapi", bind_password_file=folder / "password"))
    error = Cli(settings.write(folder / "idp.toml", values)).fails("account", "list")
    assert "the DN or the password is wrong" in error
    assert "not the password" not in error


def test_it_starts_while_its_directory_is_away(folder, slapd, on_existing):
    values = on_existing(slapd.settings("ldap", url=f"ldap://127.0.0.1:{free_port()}"))
    with serve(folder, values, ready="/healthz") as idp:
        assert idp.get("/readyz").status == 503


def test_an_operator_s_template_replaces_only_that_page(demo, folder):
    (folder / "info").mkdir()
    (folder / "info/terms.html").write_text("<h1>Our own terms</h1>")
    with demo.second_server({"templates_dir": folder}) as idp:
        assert idp.get("/terms").text == "Our own terms"
        assert idp.get("/login").asks_password


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"base_ulr": "x"}, "base_ulr"),
        ({"session": {"idel": "1h"}}, "idel"),
        ({"session": {"idle": "soon"}}, "idle"),
        ({"version": 2}, "version"),
        ({"scope": None}, "scope"),
        ({"base_url": "http://idp.example.org"}, "base_url"),
        ({"base_url": "https://idp.example.org"}, "trusted_proxies"),
        ({"base_url": "https://localhost", "http": {"tls_certificate": "no.crt", "tls_key": "no.key"}}, "no."),
    ],
    ids=["unknown key", "unknown in table", "bad time", "version", "missing", "plain HTTP", "no TLS", "no TLS files"],
)
def test_bad_settings_are_refused_by_name(folder, changes, named):
    config = settings.write(folder / "idp.toml", settings.merged(settings.minimal(free_port()), changes))
    assert named in Cli(config).fails("serve")


def test_a_missing_settings_file_is_named(folder):
    assert "nonesuch.toml" in Cli(folder / "nonesuch.toml").fails("serve")
