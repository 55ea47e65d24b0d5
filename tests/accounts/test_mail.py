"""Mail through a real SMTP server, and a newcomer's whole journey in Chromium."""

import pytest

from support import axe, settings
from support.browser import Browser
from support.cli import Cli
from support.demo import run_demo
from support.mail import SmtpServer, demo_mailbox
from support.registration import can_sign_in, captcha_answer, confirm, newcomer, register
from support.staff import make_hard
from support.system import REPOSITORY, free_port, paused, scratch_folder, wait_until


@pytest.fixture(scope="module")
def smtp():
    with scratch_folder() as folder, SmtpServer(folder) as server:
        yield server


@pytest.fixture(scope="module")
def centre(smtp):
    """A demo of its own, whose only way out for mail is `smtp`."""
    with scratch_folder() as folder:
        (folder / "demo").mkdir()
        config = settings.write(folder / "demo/config.toml", settings.merged({}, smtp.settings))
        usual = (REPOSITORY / "src/demo/config.toml").read_text().partition("[mail]")[0].replace("@SHARED@", "")
        config.write_text(usual.replace("@LDAP_URL@", "ldap://127.0.0.1:1") + config.read_text())
        with run_demo(folder) as running:
            yield running


def waiting_mail(centre):
    return centre.ldap.search("(umbrellaKind=job)")


def type_in(chromium, **fields):
    for name, value in fields.items():
        box = chromium.element(f"input[name={name}]")
        box.clear()
        box.send_keys(value)


def press(chromium, selector="main button"):
    chromium.element(selector).click()


def fill_registration(demo, chromium, person):
    answer = captcha_answer(demo, chromium.element("[name=challenge]").get_attribute("value"))
    type_in(chromium, **vars(person), birthdate="05051990", surname="Newcomer", captcha=answer)
    press(chromium, "[name=terms]")
    press(chromium)


def test_a_newcomer_registers_arrives_and_is_verified(centre, smtp, chromium):
    person, facility = newcomer(), centre.info["facility_url"]
    chromium.open(facility)
    chromium.follow("Sign in")
    chromium.follow("Create an account")
    fill_registration(centre, chromium, person)
    chromium.wait_for_text("We have sent a mail")
    chromium.open(smtp.wait_for(person.mail).link())
    press(chromium)
    chromium.decide()
    chromium.wait_for_text(person.username, at=facility)
    assert "IAP/low" in chromium.text
    assert "IAP/medium" not in chromium.text

    chromium.open(centre.url("/account"))
    chromium.follow("Have your ID checked")
    chromium.wait_for_text("Get a code")
    press(chromium)
    code = chromium.element("#code").text
    chromium.reset()
    chromium.open(centre.url("/office"))
    chromium.log_in(centre.sample_account("officer"))
    type_in(chromium, code=code + "\n")
    press(chromium, "[name=seen]")
    press(chromium)
    smtp.wait_for(person.mail, "ID has been checked")

    chromium.reset()
    chromium.open(facility)
    chromium.follow("Sign in")
    chromium.log_in(person)
    chromium.decide()
    chromium.wait_for_text("IAP/medium", at=facility)
    assert "https://photon.example.org/saml" in chromium.text


def test_with_smtp_down_the_page_says_so_and_nothing_is_lost(centre, smtp, browser):
    person, forgetful = newcomer(), centre.add_account()
    smtp.stop()
    try:
        pages = [register(centre, browser, person)]
        pages += [centre.get("/recover").form().submit(username=name) for name in (forgetful.mail, "nobody")]
        for page in pages:
            assert "cannot go out at the moment" in page.text
            assert "have sent" not in page.text
        assert waiting_mail(centre)
        assert person.mail not in str(waiting_mail(centre)) + centre.log()
    finally:
        smtp.start()
    confirm(browser, smtp, person)
    assert can_sign_in(centre, person)
    smtp.wait_for(forgetful.mail, "Recover")
    wait_until(lambda: not waiting_mail(centre), "the queue to empty")
    assert len(smtp.to(person.mail)) == 1


def test_only_an_unknown_recipient_is_given_up(centre, smtp):
    person, relayed = newcomer(), newcomer()
    smtp.refusals |= {person.mail: f"550 5.1.1 <{person.mail}> unknown", relayed.mail: "550 5.7.1 Relaying denied"}
    assert "was refused" in register(centre, Browser(), person).alert
    assert person.mail not in centre.log()
    assert "cannot go out" in register(centre, Browser(), relayed, username=person.username).text
    smtp.refusals.clear()
    smtp.wait_for(relayed.mail)
    assert not smtp.to(person.mail)


@pytest.mark.parametrize("reply", ["550 Unrouteable address", "550-5.1.1 No such\r\n550 5.1.1 mailbox"])
def test_other_servers_words_for_an_unknown_recipient_are_understood(centre, smtp, reply):
    person = newcomer()
    smtp.refusals[person.mail] = reply
    assert "was refused" in register(centre, Browser(), person).alert


@pytest.mark.parametrize(
    ("refused", "reply"),
    [
        ("sender", "550 5.1.1 Sender unknown"),
        ("recipient", "550-Verification failed\r\n550-Unrouteable address\r\n550 Sender verify failed"),
        ("recipient", "554 5.7.1 See section 5.1.1 of our policy"),
        ("recipient", "450 5.1.1 Not yet"),
        ("recipient", "No code for {}"),
    ],
)
def test_a_refusal_that_is_not_of_the_recipient_loses_no_mail(centre, smtp, refused, reply):
    person, sender = newcomer(), centre.settings["organisation"]["support_mail"]
    smtp.refusals[sender if refused == "sender" else person.mail] = reply.format(person.mail)
    try:
        assert "cannot go out" in register(centre, Browser(), person).text
        assert person.mail not in centre.log() + str(waiting_mail(centre))
    finally:
        smtp.refusals.clear()
    smtp.wait_for(person.mail)


def test_a_mail_is_sent_once_though_the_server_never_says_goodbye(centre, smtp):
    person = newcomer()
    smtp.hangs_at.add("QUIT")
    try:
        register(centre, Browser(), person)
        wait_until(lambda: not waiting_mail(centre), "the queue to empty", 20)
    finally:
        smtp.hangs_at.clear()
    assert len(smtp.to(person.mail)) == 1


def test_waiting_mail_is_counted_while_the_server_hangs(centre, smtp):
    """The count is what stops visitors from adding mail without end."""
    first, second, port = newcomer(), newcomer(), free_port()
    smtp.refusals[first.mail] = "451 Later"
    with (
        centre.second_server({"metrics": {"listen": f"127.0.0.1:{port}"}}) as idp,
        paused(centre.info["nodes"][0]["pid"]),
    ):
        register(centre, Browser(), first, at=idp)
        smtp.hangs_at.add("MAIL")
        smtp.client_names.clear()
        smtp.refusals.clear()
        try:
            wait_until(lambda: smtp.client_names, "the next attempt")
            register(centre, Browser(), second, at=idp)
            metrics = f"http://127.0.0.1:{port}/metrics"
            wait_until(lambda: "mail_waiting 2\n" in Browser().get(metrics).source, "both to be counted", 15)
        finally:
            smtp.hangs_at.clear()
        wait_until(lambda: not waiting_mail(centre), "the queue to empty")


@pytest.mark.parametrize("name", ["Two\nlines\0", "=?utf-8?q?Other?= Ü"], ids=["controls", "encoded"])
def test_a_name_stays_text_in_the_headers(centre, smtp, name):
    person, port = newcomer(), free_port()
    with centre.second_server({"name": name, "base_url": f"http://127.0.0.1:{port}"}, port=port) as idp:
        register(centre, Browser(), person, at=idp)
    assert smtp.wait_for(person.mail).subject.startswith("Confirm your " + name.partition("\n")[0])
    assert "[127.0.0.1]" in smtp.client_names


def test_a_sender_that_no_header_can_hold_is_refused_at_the_start(centre):
    values = settings.merged(centre.settings, {"mail": {"from": "login@[127.0.0.1]"}})
    assert "mail.from" in Cli(settings.write(centre.folder / "sender.toml", values)).fails("account", "list")


def test_implicit_tls_works_and_any_name_survives(centre, folder):
    person = newcomer()
    with (
        SmtpServer(folder, implicit_tls=True) as smtps,
        centre.second_server(smtps.settings | {"name": "Ümbrella"}) as idp,
    ):
        browser = Browser()
        register(centre, browser, person, at=idp)
        assert smtps.wait_for(person.mail).subject == "Confirm your Ümbrella account"
        assert "account is ready" in confirm(browser, smtps, person).text


@pytest.mark.parametrize("fault", ["ca_file", "password_file"])
def test_mail_waits_behind_a_wrong_certificate_or_password_for_another_node(centre, smtp, folder, fault):
    person, wrong = newcomer(), SmtpServer(folder).settings["mail"][fault]
    with centre.second_server({"mail": {fault: wrong}}) as idp:
        assert "cannot go out" in register(centre, Browser(), person, at=idp).text
    smtp.wait_for(person.mail)


def test_the_demo_s_mailbox_reads_mail_that_is_not_ascii(demo, browser):
    person, name = newcomer(), "Ümbrella für Öl = 100%"
    with demo.second_server({"name": name}) as idp:
        register(demo, browser, person, at=idp)
    page = browser.get(demo.info["mailbox_url"])
    assert f"Confirm your {name} account" in page.text
    assert f"{name} is run by" in page.text
    assert demo_mailbox(demo).wait_for(person.mail).link() in page.text


def test_every_page_meets_wcag_2_2_aa(demo, sp, chromium):
    person, mailbox, password = newcomer(), demo_mailbox(demo), "tungsten otter walks north"

    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) + chromium.policy_violations() == [], text
        assert chromium.driver.execute_script("return document.documentElement.scrollWidth") <= 320, text

    def visit(url, text, **fields):
        chromium.open(demo.url(url) if url.startswith("/") else url)
        check(text)
        if fields:
            type_in(chromium, **fields)
            press(chromium)

    chromium.emulate(scheme="dark", width=320)
    visit("/register", "five characters")
    fill_registration(demo, chromium, newcomer(username=demo.sample_account().username))
    check("is taken")
    type_in(chromium, **vars(person))
    press(chromium)
    check("Check your mail")
    chromium.reset()
    chromium.emulate(width=320)
    visit(mailbox.wait_for(person.mail).link(), "Confirm your account", password=person.password)
    check("Your account is ready")
    visit(demo.info["mailbox_url"], "Mailbox")
    visit("/recover", "Forgot", username=person.mail)
    check("Check your mail")
    visit(mailbox.wait_for(person.mail, "Recover").link(), "Choose a new password", password=password)
    check("password is set")
    person.password = password
    make_hard(demo, person, sp.entity_id)
    demo.cli.run("account", "grant", person.username, "manager")
    chromium.follow("Sign in")
    chromium.log_in(person)
    check("Community news")
    visit("/admin/news", "Download as CSV")
    visit("/account/details", "Your details", surname="Other")
    check("give up my verification")
    visit("/account/password", "Change your password")
    visit("/account/mail", "Change your mail address", mail="x" + person.mail, password=password)
    check("Check your mail")
    visit(mailbox.wait_for("x" + person.mail).link(), "Confirm your new address")
    chromium.open(demo.url("/account"))
    press(chromium, "[action$='sessions/end'] button")
    check("signed out everywhere")
    chromium.open(demo.url("/account/delete"))
    chromium.log_in(person)
    check("cannot be undone")
    type_in(chromium, password=password + "\n")
    check("is deleted")
