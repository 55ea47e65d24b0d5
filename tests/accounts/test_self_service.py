"""What people do with their own account: recovery, password, address, details, news, data and deletion."""

import csv
import dataclasses
import io
import json

import pytest

from support.browser import Browser
from support.mail import demo_mailbox
from support.registration import can_sign_in, newcomer, register
from support.staff import make_hard, new_code, old_hash, show, signed_in, with_roles

NEW = "tungsten otter walks north"
PAGES = ["details", "password", "mail", "delete", "data", "facilities", "mail/confirm?token=x"]
FORMS = ["details", "password", "mail", "mail/confirm", "delete", "news", "sessions/end"]


@pytest.fixture
def mailbox(demo):
    return demo_mailbox(demo)


@pytest.fixture
def owner(demo, account):
    return signed_in(demo, account)


def send(idp, browser, path, **fields):
    return browser.get(idp.url(path)).form().submit(**fields)


def edit(page, **changes):
    return page.form().submit(**changes)


def is_signed_in(demo, browser):
    return browser.get(demo.url("/account")).path == "/account"


def reset_link(idp, mailbox, account, typed=None):
    number = len(mailbox.to(account.mail, "Recover")) + 1
    send(idp, Browser(), "/recover", username=typed or account.username)
    return mailbox.wait_for(account.mail, "Recover", number=number).link()


def test_every_page_needs_a_session_and_every_form_its_token(demo, browser, owner):
    for path in PAGES:
        assert browser.get(demo.url(f"/account/{path}")).path == "/login"
    fields = dict.fromkeys(["given_name", "surname", "birthdate", "gender", "orcid", "mail", "token"], "")
    fields |= {"password": "x", "new_password": "x", "news": "true", "username": "x"}
    csrf = browser.get(demo.url("/login")).form().fields["csrf"]
    for path in [f"/account/{name}" for name in FORMS] + ["/admin/news"]:
        assert browser.post(demo.url(path), fields | {"csrf": csrf}).path == "/login"
        owner.post(demo.url(path), fields).assert_refused(403)
    for path in ("/recover", "/recover/reset"):
        browser.post(demo.url(path), fields).assert_refused(403)


def test_a_reset_link_names_the_user_works_once_and_ends_sessions(demo, sp, browser, mailbox, account, owner):
    sp.start(browser).follow("Forgot your password or username?").form().submit(username=account.mail.upper())
    mail = mailbox.wait_for(account.mail, "Recover")
    assert account.username in mail.body
    assert Browser().get(mail.link()).status == 200
    form = browser.get(mail.link()).form()
    assert "too easy" in form.submit(password=account.username + "1234").alert
    done = form.submit(password=NEW)
    assert "already been used" in form.submit(password=NEW + "!").text
    assert not is_signed_in(demo, owner)
    assert not can_sign_in(demo, account)
    mailbox.wait_for(account.mail, "password was changed")
    assert sp.answer(done.follow("Sign in").proceed(dataclasses.replace(account, password=NEW))).status == ("Success",)


def test_recovery_answers_and_throttles_alike_for_unknown_addresses(demo, mailbox, account):
    unknown = newcomer().mail
    answers = [[send(demo, Browser(), "/recover", username=name) for _ in range(6)] for name in (account.mail, unknown)]
    for pages in answers:
        assert [page.status for page in pages] == [200] * 5 + [429]
    assert answers[0][0].source == answers[1][0].source
    mailbox.wait_for(account.mail, number=5)
    assert not mailbox.to(unknown)


def test_a_reset_link_dies_with_time_password_address_or_account(demo, mailbox, account, owner, clock):
    with demo.second_server(clock=clock) as idp:
        link = reset_link(idp, mailbox, account)
        clock.advance(minutes=61)
        assert "expired" in Browser().get(link).text
    for change in (
        lambda: send(demo, owner, "/account/password", password=account.password, new_password=NEW),
        lambda: demo.ldap.replace(demo.account_dn(account), mail="x" + account.mail),
        lambda: demo.cli.run("account", "disable", account.username),
    ):
        current = dataclasses.replace(account, mail=show(demo, account)["mail"])
        form = Browser().get(reset_link(demo, mailbox, current)).form()
        change()
        assert "no longer valid" in form.submit(password=NEW + "!").text
    send(demo, Browser(), "/recover", username=account.username)
    assert not mailbox.wait_for(current.mail, "Recover", number=2).links


def test_an_old_account_recovers_by_its_address_which_is_then_stored(demo, browser, mailbox, account):
    demo.ldap.replace(demo.account_dn(account), mail=old_hash(account.mail))
    browser.get(reset_link(demo, mailbox, account, account.mail)).form().submit(password=NEW)
    assert show(demo, account)["mail"] == account.mail
    assert can_sign_in(demo, dataclasses.replace(account, password=NEW))


def test_a_look_alike_of_a_hashed_address_gets_no_link(demo, mailbox, account):
    demo.ldap.replace(demo.account_dn(account), mail=old_hash(account.mail))
    wide = "\N{FULLWIDTH LATIN SMALL LETTER M}" + account.mail.removeprefix("m")
    assert reset_link(demo, mailbox, account, wide)
    assert not mailbox.to(wide)


def test_failed_guesses_do_not_keep_out_someone_who_has_reset_the_password(demo, browser, mailbox, account):
    login = browser.get(demo.url("/login"))
    assert [login.log_in(account, password="a guess").status for _ in range(6)][-1] == 429
    done = browser.get(reset_link(demo, mailbox, account)).form().submit(password=NEW)
    assert done.follow("Sign in").log_in(account, password=NEW).path == "/account"


def test_giving_the_current_password_is_not_logged_as_a_sign_in(demo, account, owner):
    send(demo, owner, "/account/password", password=account.password, new_password=NEW)
    eaa_hash = demo.account_id(account)
    assert sum("signed in" in line and eaa_hash in line for line in demo.log().splitlines()) == 1


def test_an_old_account_is_invited_to_enter_its_address(demo, account, owner):
    demo.ldap.replace(demo.account_dn(account), mail=old_hash(account.mail))
    page = owner.get(demo.url("/account"))
    assert old_hash(account.mail) not in page.source
    page = page.follow("Enter your mail address").form().submit(mail=account.mail, password=account.password)
    assert account.mail in page.text
    assert show(demo, account)["mail"] == account.mail


def test_a_new_password_ends_the_other_sessions(demo, mailbox, account, owner):
    others = [signed_in(demo, account), owner.copy()]
    form = owner.get(demo.url("/account/password")).form()
    assert "15 characters" in form.submit(password=account.password, new_password="short").alert
    assert "password is changed" in form.submit(password=account.password, new_password=NEW).text
    assert [is_signed_in(demo, browser) for browser in [owner, *others]] == [True, False, False]
    assert can_sign_in(demo, dataclasses.replace(account, password=NEW))
    mailbox.wait_for(account.mail, "password was changed")


@pytest.mark.parametrize("path", ["password", "mail", "delete"])
def test_the_current_password_is_needed_and_cannot_be_guessed_at(demo, account, owner, path):
    form = owner.get(demo.url(f"/account/{path}")).form()
    pages = [form.submit(password="a guess", new_password=NEW, mail="x" + account.mail) for _ in range(11)]
    assert "not your current password" in pages[0].alert
    assert pages[-1].status == 429
    assert can_sign_in(demo, account)


def test_a_new_address_is_confirmed_by_its_account_and_the_old_one_told(demo, mailbox, account, owner, shared_account):
    new = newcomer().mail
    send(demo, owner, "/account/mail", mail=new, password=account.password)
    link = mailbox.wait_for(new).link()
    signed_in(demo, shared_account).get(link).assert_refused(403)
    form = Browser().get(link).log_in(account).form(field="token")
    assert show(demo, account)["mail"] == account.mail
    assert new in form.submit().text
    assert show(demo, account)["mail"] == new
    assert "already been used" in form.submit().text
    mailbox.wait_for(account.mail, "address was changed")


def test_another_account_s_address_is_neither_revealed_nor_taken(demo, mailbox, account, owner):
    known, free = demo.add_account().mail, newcomer().mail
    pages = {mail: send(demo, owner, "/account/mail", mail=mail, password=account.password) for mail in (known, free)}
    assert pages[known].source.replace(known, free) == pages[free].source
    assert mailbox.wait_for(known).links == [demo.url("/recover")]
    demo.add_account(mail=free)
    owner.get(mailbox.wait_for(free).link()).form().submit().assert_refused(409)


def test_details_are_checked_and_saved(demo, owner):
    form = owner.get(demo.url("/account/details")).form()
    page = form.submit(surname="<Typed>", orcid="0000-0002-1825-0098", birthdate="soon", gender="<b>")
    assert all(words in page.alert for words in ("ORCID", "date in the past", "Choose"))
    page = page.form().submit(orcid="https://orcid.org/0000-0002-1825-0097", birthdate="1980-01-02", gender="")
    assert all(fact in page.text for fact in ("<Typed>", "iD 0000-0002-1825-0097", "1980-01-02"))


@pytest.mark.parametrize(
    "change", [{"given_name": "Other"}, {"surname": ""}, {"gender": "other"}, {"birthdate": "1980-01-02"}]
)
def test_changing_a_verified_field_makes_the_account_soft_after_a_warning(demo, sp, account, owner, change):
    make_hard(demo, account, sp.entity_id)
    assert sp.name in edit(owner.get(demo.url("/account/details")), orcid="0000-0002-1825-0097").text
    warning = edit(owner.get(demo.url("/account/details")), **change)
    assert "no longer counts as verified" in warning.alert
    assert show(demo, account)["level"] == "hard"
    assert edit(warning, unverify="yes").path == "/account"
    assert show(demo, account)["level"] == "soft"


def test_a_manager_exports_those_who_asked_for_news(demo, account, owner):
    manager = with_roles(demo, "manager")
    form = signed_in(demo, manager).get(demo.url("/admin/news")).form()

    def rows():
        return list(csv.reader(io.StringIO(form.submit().response.content.decode("utf-8-sig"))))

    def toggle():
        return owner.get(demo.url("/account")).form(field="news").submit()

    assert account.mail not in str(rows())
    edit(owner.get(demo.url("/account/details")), given_name="=1+1", surname='Zoë, "Z"')
    page = toggle()
    assert [account.mail, "'=1+1", 'Zoë, "Z"'] in rows()
    assert account.mail in demo.cli.run("news", "export")
    assert {"mail": account.mail, "given_name": "=1+1", "surname": 'Zoë, "Z"'} in demo.cli.json("news", "export")
    events = [json.loads(entry["umbrellaData"][0]) for entry in demo.ldap.search("(umbrellaKind=audit)").values()]
    assert (manager.username, "exported the news list") in [(event["actor"], event["action"]) for event in events]

    assert demo.url("/admin") in form.browser.get(demo.url("/account")).links
    assert not {demo.url("/admin"), demo.url("/office")} & set(page.links)
    owner.get(demo.url("/admin/news")).assert_refused(403)
    owner.post(demo.url("/admin/news"), page.form(field="news").fields).assert_refused(403)
    toggle()
    assert account.mail not in str(rows())


@pytest.mark.parametrize("has_facility", [False, True])
def test_signing_out_everywhere_ends_every_session(demo, sp, account, owner, has_facility):
    other = signed_in(demo, account)
    if has_facility:
        sp.sign_in(owner, account)
    page = owner.get(demo.url("/account")).form(action="/sessions/end").submit()
    assert (sp.name if has_facility else "signed out everywhere") in page.text
    assert not is_signed_in(demo, other)
    assert not is_signed_in(demo, owner)


def test_the_download_holds_records_of_any_kind_and_no_secret(demo, sp, account, owner):
    sp.sign_in(owner, account)
    new_code(demo, owner)
    data = {"note": "mine", "items": [{"purpose": "p/1", "sealed": "hidden"}], "api_secret": "hidden"}
    record = {"objectClass": "umbrellaRecord", "umbrellaKind": "later", "umbrellaFormat": "1"}
    record |= {"umbrellaOwner": demo.account_id(account), "umbrellaData": json.dumps(data)}
    demo.ldap.add(f"cn=later:{account.username},ou=records,{demo.ldap.base_dn}", **record)

    page = owner.get(demo.url("/account/data"))
    assert page.headers["Content-Disposition"].startswith("attachment")
    download = page.response.json()
    assert download["account"]["mail"] == account.mail
    records = {record["kind"]: record["data"] for record in download["records"]}
    assert {"terms", "consent", "later"} <= set(records)
    assert records["later"]["note"] == "mine"
    for secret in ("hidden", "argon2", "digest", sp.host, *demo.ldap.read(demo.account_dn(account))["EAAKey"]):
        assert secret not in page.source


def test_deleting_leaves_nothing_but_a_username_that_nobody_can_have(demo, sp, mailbox, account, owner):
    sp.sign_in(owner, account)
    eaa_hash = demo.account_id(account)
    page = send(demo, owner, "/account/delete", password=account.password)
    assert sp.name in page.follow("Sign out of the facilities too").text
    assert not can_sign_in(demo, account)
    assert not demo.ldap.search(f"(|(EAAHash={eaa_hash})(umbrellaOwner={eaa_hash}))")
    mailbox.wait_for(account.mail, "was deleted")
    assert "is taken" in register(demo, Browser(), account).alert
    register(demo, Browser(), newcomer(mail=account.mail))
    mailbox.wait_for(account.mail, "Confirm your")
