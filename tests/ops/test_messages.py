"""Ordinary mistakes get a sentence that names the cause, and never a library's own error."""

import gzip
import re

import pytest

from support import settings
from support.browser import Browser
from support.cli import Cli
from support.demo import run_demo
from support.mail import SmtpServer, demo_mailbox
from support.registration import newcomer, register
from support.scripted_sp import ScriptedSp
from support.system import unique

RAW = re.compile(r"os error|missing field|invalid type|unknown variant|parse error|EOF|syntax error|ill-formed|u32|rc=")


def says(message, words):
    assert words in message
    assert not RAW.search(message)


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("zoë@example.org", "Accented and non-Latin letters cannot be used before the @"),
        ("zoe.example.org", "has no @"),
        ("zoe@", "after the @ is missing"),
        ("@example.org", "before the @ is missing"),
        ("zoe smith@example.org", "cannot contain a space"),
        ("zoe\u200b@example.org", "invisible character"),
        ("a@example.org, b@example.org", "one address only"),
        ("zoe..smith@example.org", "A dot cannot stand"),
        ("zoe@example.org.", "A dot cannot stand"),
        ("zoe@example", "a whole domain with a dot"),
        ("zoe@example,org", "a comma"),
        ("zoe@192.0.2.1", "not an IP address"),
        ("zoe(work)@example.org", "cannot contain quotes, brackets"),
        ("z" * 65 + "@example.org", "64 of them before the @"),
        ("zoe@exa%mple.org", "no valid domain"),
    ],
)
def test_a_refused_address_is_told_why(demo, address, words):
    command = ["account", "add", unique("user"), "--mail", address, "--password-stdin"]
    says(demo.cli.fails(*command, stdin="tungsten otter walks north\n"), words)


def test_the_registration_form_tells_why_too(demo):
    says(register(demo, Browser(), newcomer(mail="zoë@example.org")).text, "before the @")
    says(register(demo, Browser(), newcomer(mail="Zoe <zoe@example.org>")).text, "the address alone")


def test_flags_and_contacts_take_an_address_with_its_name(demo, new_sp):
    account = demo.add_account(mail="Smith, Zoë <pasted@example.org>")
    assert demo.cli.json("account", "show", account.username)["mail"] == "pasted@example.org"
    sp = new_sp("--contact-mail", "User Office <office@example.org>")
    assert demo.cli.json("facility", "show", sp.entity_id)["contact_mail"] == "office@example.org"
    with demo.second_server({"organisation": {"support_mail": "Help Desk <desk@example.org>"}}) as idp:
        assert b">mailto:desk@example.org<" in idp.metadata


def test_the_sender_may_have_a_name(folder):
    with run_demo(folder) as centre, SmtpServer(folder) as smtp:
        for written, name in [
            ("Sample Login <login@example.org>", "Sample Login"),
            (r'"Login, \"Sample\" (do not reply)" <login@example.org>', 'Login, "Sample" (do not reply)'),
            ("Zürich, Dr. Ü <login@example.org>", "Zürich, Dr. Ü"),
            ("<login@example.org>", "Named"),
        ]:
            person, changes = newcomer(), {"name": "Named", "mail": smtp.settings["mail"] | {"from": written}}
            with centre.second_server(changes) as idp:
                register(centre, Browser(), person, at=idp)
                (sender,) = smtp.wait_for(person.mail).headers["From"].addresses
            assert (sender.display_name, sender.addr_spec) == (name, "login@example.org")


def test_a_mailed_link_cut_anywhere_says_what_to_do(demo):
    person, browser = newcomer(), Browser()
    register(demo, browser, person)
    link = demo_mailbox(demo).wait_for(person.mail).link()
    query = link.index("?")
    for end in (query - 3, query, query + 4, query + 7, query + 30, len(link) - 1):
        page = browser.get(link[:end])
        assert page.status in (400, 404)
        says(page.text, "all of it")
    assert "missing field `token`" in demo.log()


@pytest.mark.parametrize("path", ["/recover/reset", "/recover/reset?token=a&token=b", "/recover/reset?token=%ff"])
def test_a_damaged_query_gets_a_plain_page(demo, path):
    page = demo.get(path)
    assert page.status == 400
    says(page.text, "This link is incomplete")


def test_a_form_without_a_field_gets_a_plain_page(demo):
    csrf = (page := demo.get("/recover")).form(field="csrf").fields["csrf"]
    answer = page.browser.post(demo.url("/recover/reset"), {"csrf": csrf})
    assert answer.status == 400
    says(answer.text, "The form is incomplete")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("name = Sample", "line 2 (name = Sample): text must stand in straight quotes"),
        ("name = “Sample”", "text must stand in straight quotes"),
        ('name = "Sample', "the closing quote is missing"),
        ("name: Sample", "write a setting as key = value"),
        ("version = 1", "this is set twice"),
        ("[mail", "the closing ] is missing"),
        (r'state_dir = "C:\data"', "a backslash must be doubled"),
        ("name = 7", "this is a number, but must be text in quotes"),
        ('staff.require_mfa = "yes"', "this is text, but must be true or false"),
        ('http.trusted_proxies = "127.0.0.1"', "must be a list"),
        ('http.listen = "localhost:80"', "give an IP address and a port"),
        ("http.listen = 8080", "must be an IP address and a port"),
        ('mail = "login@example.org"', "must be a table"),
        ('mail.smtp_url = "mail.example.org"', "write it as SCHEME://HOST"),
        ('mail.smtp_url = "smtp://mail.example.org:99999"', "port must be a number"),
        ('log.level = "loud"', "`loud` is not known here; use one of `error`"),
        ('session.idle = "soon"', "is not a period such as"),
        ('mail.from = "Login <login@example.org"', "mail.from: The angle brackets must enclose"),
    ],
)
def test_a_mistake_in_the_settings_is_named_with_its_line(folder, line, words):
    (file := folder / "config.toml").write_text(f"version = 1\n{line}\n")
    message = Cli(file).fails("account", "list")
    says(message, words)
    assert str(file) in message


def test_a_flag_that_cannot_be_parsed_says_what_it_takes():
    done = Cli().attempt("init", "--listen", "8080")
    assert done.returncode == 2
    says(done.stderr, "give an IP address and a port")


def test_a_file_that_cannot_be_read_is_named(demo, folder):
    for command in (["affiliation", "import"], ["metadata", "check"], ["restore"]):
        says(demo.cli.fails(*command, folder / "absent"), "absent: there is no such file")
        says(demo.cli.fails(*command, folder), "it is a folder")


def test_the_debug_level_adds_the_technical_cause(demo, folder):
    values = settings.merged(demo.settings, {"log": {"level": "debug"}})
    cli = Cli(settings.write(demo.folder / "debug.toml", values))
    assert "os error 2" in cli.fails("affiliation", "import", folder / "absent")


def test_what_is_no_backup_is_said_to_be_none(folder):
    packed = gzip.compress(b"sample text\n" * 100)
    for content, words in [(b"sample text\n" * 9, ".tar.gz"), (packed, ".tar.gz"), (packed[:14], "cut short")]:
        (file := folder / "backup").write_bytes(content)
        says(Cli(folder / "config.toml").fails("restore", file), words)


def test_a_damaged_key_file_is_named_with_the_place(folder):
    config = settings.write(folder / "config.toml", settings.minimal(1))
    (folder / "state").mkdir()
    (folder / "state/keys.json").write_text('{\n"format": 1,\n"sealing": [')
    says(Cli(config).fails("keys", "list"), "keys.json cannot be used: the JSON is cut short: it breaks off in line 3")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda xml: xml[:-9], "cut short"),
        (lambda xml: xml.replace('entityID="', 'entityID="a&b', 1), "an & must be written as &amp;"),
        (lambda xml: xml.replace('entityID="', 'a=b entityID="', 1), "has no quotes"),
    ],
)
def test_xml_that_is_not_well_formed_is_explained(demo, damage, words):
    file = demo.metadata_file(damage(ScriptedSp(demo).metadata.strip()))
    says(demo.cli.fails("facility", "add", file), words)
