"""Which certificates of other servers are trusted, and what is said of the others. OpenSSL makes and serves them."""

import contextlib
import select
import socket
import ssl
import threading
import types

import pytest

from support import settings, slapd
from support.appliance import found
from support.browser import Browser
from support.cli import Cli
from support.clock import Clock
from support.demo import run_demo
from support.file_server import file_server
from support.keys import KeyPair
from support.mail import SmtpServer
from support.registration import newcomer, register
from support.scripted_sp import ScriptedSp
from support.system import run, unique

LOOPBACK = "DNS:localhost,IP:127.0.0.1"


def certificate(folder, *options, names=LOOPBACK, common_name="sample", days_ago=0):
    """What `openssl req -x509` makes, valid for 30 days. It calls itself an authority."""
    stem = folder / unique("tls-")
    made = types.SimpleNamespace(cert_file=stem.with_suffix(".crt"), key_file=stem.with_suffix(".key"))
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "30", "-subj", f"/CN={common_name}"]
    request += ["-addext", f"subjectAltName={names}"] if names else []
    clock = Clock(folder)
    clock.advance(days=-days_ago)
    run(*request, *options, "-keyout", made.key_file, "-out", made.cert_file, env=clock.environment)
    return made


def with_settings(demo, changes):
    return Cli(settings.write(demo.folder / (unique("tls-") + ".toml"), settings.merged(demo.settings, changes)))


def mail_fault(demo, smtp, **changes):
    return found(with_settings(demo, {"mail": smtp.settings["mail"] | changes}), "mail")


@pytest.mark.parametrize("implicit_tls", [False, True])
@pytest.mark.parametrize("named", [{}, {"names": None, "common_name": "LocalHost"}])
def test_mail_goes_to_a_server_whose_self_signed_certificate_is_listed(demo, folder, implicit_tls, named):
    with SmtpServer(folder, implicit_tls=implicit_tls, keys=certificate(folder, **named)) as smtp:
        assert "lets us in" in found(with_settings(demo, smtp.settings), "mail", "ok")


def test_a_mail_arrives_under_a_self_signed_certificate(folder):
    person = newcomer()
    with (
        run_demo(folder) as centre,
        SmtpServer(folder, keys=certificate(folder)) as smtp,
        centre.second_server(smtp.settings) as idp,
    ):
        register(centre, Browser(), person, at=idp)
        assert smtp.wait_for(person.mail).link()


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ({"names": "DNS:mail.example.org"}, "is for another name (mail.example.org, not localhost)"),
        ({"names": "DNS:mail.example.org", "common_name": "localhost"}, "is for another name"),
        ({"names": None}, "is for another name (sample, not localhost)"),
        ({"days_ago": 31}, "has expired (on 20"),
        ({"days_ago": -2}, "is not valid yet"),
    ],
)
def test_a_listed_certificate_must_still_fit_the_name_and_the_day(demo, folder, details, words):
    with SmtpServer(folder, keys=certificate(folder, **details)) as smtp:
        assert words in mail_fault(demo, smtp)


def test_another_certificate_of_the_same_name_is_not_trusted(demo, folder):
    with SmtpServer(folder, keys=certificate(folder)) as smtp:
        for ca_file in (certificate(folder).cert_file, KeyPair(folder, authority=True).cert_file):
            fault = mail_fault(demo, smtp, ca_file=ca_file)
            assert "is not trusted" in fault
            assert "mail.ca_file" in fault
            assert "CaUsedAsEndEntity" not in fault


def test_a_common_name_does_not_do_where_an_authority_vouches(demo, folder):
    authority = certificate(folder)
    signed = ["-CA", authority.cert_file, "-CAkey", authority.key_file, "-addext", "basicConstraints=CA:FALSE"]
    with SmtpServer(folder, keys=certificate(folder, *signed, names=None, common_name="localhost")) as smtp:
        assert "has no subjectAltName" in mail_fault(demo, smtp, ca_file=authority.cert_file)


def test_a_ca_file_that_is_no_pem_certificate_is_named(demo, folder):
    smtp, keys = SmtpServer(folder), certificate(folder)
    pem, file = keys.cert_file.read_text(), folder / "ca"
    for content, words in [
        (ssl.PEM_cert_to_DER_cert(pem), "is in DER form"),
        (pem[:300].encode(), "is cut short or altered"),
        (keys.key_file.read_bytes(), "holds no certificate"),
    ]:
        file.write_bytes(content)
        assert words in mail_fault(demo, smtp, ca_file=file)


def test_the_wrong_scheme_for_a_port_gets_the_right_one(demo, folder):
    for implicit_tls, wrong, right in [(False, "smtps", "write smtp://"), (True, "smtp", "write smtps://")]:
        with SmtpServer(folder, implicit_tls=implicit_tls) as smtp:
            url = wrong + ":" + smtp.settings["mail"]["smtp_url"].partition(":")[2]
            assert right in mail_fault(demo, smtp, smtp_url=url)


@contextlib.contextmanager
def server_without_starttls():
    """Yields its URL, and a list of the commands that it gets."""
    heard = []

    def serve(listener):
        with listener.accept()[0] as peer, peer.makefile("rb") as lines:
            peer.sendall(b"220 sample\r\n")
            for line in lines:
                heard.append(line.split()[0])
                peer.sendall(b"250-sample\r\n250 AUTH PLAIN\r\n")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        yield f"smtp://127.0.0.1:{listener.getsockname()[1]}", heard


def test_no_password_goes_to_a_server_without_starttls(demo, folder):
    with server_without_starttls() as (url, heard):
        assert "does not offer STARTTLS" in mail_fault(demo, SmtpServer(folder), smtp_url=url)
    assert heard == [b"EHLO"]


def test_the_directory_may_have_a_self_signed_certificate(demo, folder):
    keys = certificate(folder)
    with slapd.existing_slapd(keys) as server:

        def commands(scheme, **more):
            return with_settings(demo, {"directory": server.settings(scheme, ca_file=keys.cert_file) | more})

        assert commands("ldaps").json("account", "list") == []
        assert commands("ldap", starttls=True).json("account", "list") == []
        (folder / "wrong").write_text("not the password")
        for cli, words in [
            (commands("ldaps", ca_file=server.ca_file), "authorities, in directory.ca_file"),
            (commands("ldap", starttls=True, ca_file=server.ca_file), "is not trusted"),
            (commands("ldaps", url=server.urls["ldap"].replace("ldap:", "ldaps:")), "write ldap://"),
            (commands("ldap", url=server.urls["ldaps"].replace("ldaps:", "ldap:")), "closed the connection"),
            (commands("ldap"), "it requires TLS"),
            (commands("ldaps", bind_password_file=folder / "wrong"), "the DN or the password is wrong"),
        ]:
            assert words in cli.fails("account", "list")


def test_metadata_is_fetched_from_a_listed_self_signed_server(demo, folder, monkeypatch):
    sp, keys = ScriptedSp(demo), certificate(folder)
    with file_server(sp.metadata, tls=keys) as server:
        assert "SSL_CERT_FILE" in demo.cli.fails("facility", "add", server.url)
        assert server.requests == 0
        monkeypatch.setenv("SSL_CERT_FILE", str(keys.cert_file))
        demo.cli.run("facility", "add", server.url)
    assert demo.cli.json("facility", "show", sp.entity_id)["metadata_url"] == server.url


@contextlib.contextmanager
def proxy_to(port):
    """Yields the URL of a proxy that leads one CONNECT to this port on loopback, whatever host is asked for."""

    def serve(listener):
        with listener.accept()[0] as client, socket.create_connection(("127.0.0.1", port)) as server:
            request = b""
            while not request.endswith(b"\r\n\r\n"):
                request += client.recv(1)
            client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            with contextlib.suppress(ConnectionError):
                while data := (source := select.select([client, server], [], [])[0][0]).recv(65536):
                    (server if source is client else client).sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


def test_https_goes_through_a_proxy(demo, folder, monkeypatch):
    keys = certificate(folder, names="DNS:facility.invalid")
    with file_server(ScriptedSp(demo).metadata, tls=keys) as server, proxy_to(server.server_port) as proxy:
        monkeypatch.setenv("SSL_CERT_FILE", str(keys.cert_file))
        for name in ("ALL_PROXY", "HTTPS_PROXY"):
            monkeypatch.setenv(name, proxy)
        demo.cli.run("facility", "add", "https://facility.invalid/metadata.xml")
        assert server.requests == 1


def test_a_failed_fetch_says_why_but_not_who(demo, folder, monkeypatch):
    keys = certificate(folder, names="DNS:facility.example.org")
    monkeypatch.setenv("SSL_CERT_FILE", str(keys.cert_file))
    with file_server(tls=keys) as server:
        fault = demo.cli.fails("facility", "add", server.url)
    assert "is for another name" in fault
    assert "facility.example.org" not in fault
    with file_server() as server:
        assert "speak TLS" in demo.cli.fails("facility", "add", server.url.replace("http:", "https:"))
    assert "nothing listens there" in demo.cli.fails("facility", "add", server.url)
