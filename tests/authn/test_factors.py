"""Enrolling, presenting, changing and resetting second factors. test_mfa.py has what facilities see of them."""

import base64
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import settings
from support.factors import (
    App,
    Passkey,
    add_app,
    allowed_to_enrol,
    asks_factor,
    enrol,
    give_code,
    is_signed_in,
    recovery_codes,
)
from support.idp import serve
from support.mail import demo_mailbox
from support.staff import DOCUMENT, enter_code, new_code, old_hash, show, signed_in, with_roles
from support.system import free_port, unique, wait_until

NEW = "tungsten otter walks north"
CHANGES = ["app", "passkey", "remove", "codes"]


@pytest.fixture(scope="module")
def mailbox(demo):
    return demo_mailbox(demo)


@pytest.fixture
def person(demo):
    return enrol(demo)


def halfway(idp, account):
    page = idp.browser().get(idp.url("/login")).log_in(account)
    assert asks_factor(page), page
    return page


def overview(idp, browser):
    return browser.get(idp.url("/account/factors"))


def csrf_of(idp, browser):
    return browser.get(idp.url("/account/password")).form().fields["csrf"]


def change_address(demo, mailbox, browser, account):
    address = unique("new") + "@example.org"
    browser.get(demo.url("/account/mail")).form().submit(mail=address, password=account.password)
    browser.get(mailbox.wait_for(address).link()).form().submit()
    return address


def test_the_first_factor_needs_the_mailed_link_and_ends_other_sessions(demo, mailbox, account):
    browser, elsewhere = signed_in(demo, account), signed_in(demo, account)
    overview(demo, browser).form(action="/link").submit()
    link = mailbox.wait_for(account.mail, "second factor").link()
    signed_in(demo, demo.add_account()).get(link).assert_refused(403)
    assert demo.browser().get(link).asks_password
    form = browser.get(link).form(field="token")
    assert "No factor was added" in browser.get(demo.url("/account/factors/app")).text
    form.submit(csrf=None).assert_refused(403)
    form.submit()
    elsewhere.get(link).assert_refused(400)

    offer = browser.get(demo.url("/account/factors/app")).form()
    assert "wrong" in offer.submit(code="12345").alert
    stolen = offer.fields | {"csrf": csrf_of(demo, elsewhere), "code": "000000"}
    assert elsewhere.post(offer.action, stolen).path == "/account/factors"
    _, page = add_app(demo, browser, name="<b>Zoë's</b>\r\nphone")
    assert len(set(recovery_codes(page))) == 10
    assert "<b>Zoë's</b> phone" in overview(demo, browser).text
    assert "<b>Zoë's</b> phone" in mailbox.wait_for(account.mail, "were changed").body
    assert not is_signed_in(demo, elsewhere)


def test_sending_an_app_s_form_again_does_not_add_it_twice(demo, account):
    page = allowed_to_enrol(demo, account).get(demo.url("/account/factors/app"))
    app, form = App(page.text_at("//*[@id='key']")), page.form(field="offer")
    form.submit(code=app.next_code())
    assert "added already" in form.submit(code=app.next_code()).text
    assert show(demo, account)["second_factors"] == ["app"]


def test_each_change_needs_a_session_and_a_csrf_token(demo, person):
    stranger = demo.browser()
    csrf = stranger.get(demo.url("/login")).form().fields["csrf"]
    for path in (f"/account/factors/{name}" for name in [*CHANGES, "link", "confirm"]):
        assert stranger.post(demo.url(path), {"csrf": csrf}).path == "/login"
        person.browser.post(demo.url(path), {}).assert_refused(403)
    for path in ("", "/app", "/passkey", "/unlock", "/confirm"):
        assert stranger.get(demo.url("/account/factors" + path)).path == "/login"
    for path in ("/login/factor", "/login/factor/lost", "/login/enrol"):
        stranger.post(demo.url(path), {}).assert_refused(403)
        stranger.post(demo.url(path), {"csrf": csrf, "halfway": "x", "flow": "x"}).assert_refused(400)


def test_a_new_address_is_no_way_round_the_mailed_link(demo, mailbox, account, clock):
    browser = signed_in(demo, account)
    addresses = [change_address(demo, mailbox, browser, account) for _ in range(2)]
    mailbox.wait_for(account.mail, "address was changed")
    overview(demo, browser).form(action="/link").submit()
    mailbox.wait_for(account.mail, "second factor")
    assert [mailbox.to(address, "second factor") for address in addresses] == [[], []]
    clock.advance(days=7, minutes=1)
    with demo.second_server(clock=clock) as later:
        assert addresses[-1] in overview(later, signed_in(later, account)).text


def test_a_second_change_of_address_starts_the_wait_again(demo, mailbox, clock):
    coach = with_roles(demo, "coach")
    change_address(demo, mailbox, signed_in(demo, coach), coach)
    clock.advance(days=6)
    with demo.second_server(clock=clock) as later:
        change_address(later, mailbox, signed_in(later, coach), coach)
        clock.advance(days=2)
        text = overview(later, signed_in(later, coach)).text
    assert ("goes to your former address" in text, "ask an administrator" in text) == (True, True)


def test_an_unreadable_former_address_waits_for_a_user_office(demo, mailbox, sp, account):
    demo.ldap.replace(demo.account_dn(account), mail=old_hash(account.mail))
    browser = signed_in(demo, account)
    address = change_address(demo, mailbox, browser, account)
    browser.post(demo.url("/account/factors/link"), {"csrf": csrf_of(demo, browser)}).assert_refused(400)
    officer = signed_in(demo, with_roles(demo, f"officer:{sp.entity_id}"))
    enter_code(demo, officer, new_code(demo, browser)).form(field="matches").submit(matches="yes")
    overview(demo, signed_in(demo, account)).form(action="/link").submit()
    assert mailbox.wait_for(address, "Add a second factor").link()


def test_a_code_from_oathtool_is_accepted_once_and_writes_nothing_to_the_account(demo, person):
    before = demo.ldap.read(demo.account_dn(person.account))
    page = halfway(demo, person.account)
    assert not is_signed_in(demo, page.browser)
    for steps in (-3, 3):
        assert "wrong" in give_code(page, person.factor.code_at(steps)).alert
    code = person.factor.next_code()
    assert give_code(page, f" {code[:3]} {code[3:]} ").path == "/account"
    again = give_code(halfway(demo, person.account), code)
    assert ("has been used" in again.alert, is_signed_in(demo, again.browser)) == (True, False)
    assert person.log_in(demo.get("/login")).path == "/account"
    assert demo.ldap.read(demo.account_dn(person.account)) == before


def test_a_recovery_code_works_once_and_until_it_is_replaced(demo, mailbox, person):
    first, second, *_ = person.recovery_codes
    assert give_code(halfway(demo, person.account), first.upper().replace("-", " ")).path == "/account"
    assert "9 left" in mailbox.wait_for(person.account.mail, "recovery code was used").body
    page = halfway(demo, person.account)
    assert "has been used" in give_code(page, first).alert
    assert "9 left" in overview(demo, person.browser).text
    fresh = recovery_codes(overview(demo, person.browser).form(action="/codes").submit())
    assert "neither" in give_code(page, second).alert
    assert give_code(page, fresh[0]).path == "/account"


def test_guesses_are_throttled_from_any_address_and_the_owner_is_warned(demo, mailbox, person):
    pages = [halfway(demo, person.account) for _ in range(2)]
    wrong = person.factor.code_at(9)
    with ThreadPoolExecutor(8) as pool:
        statuses = [page.status for page in pool.map(lambda page: give_code(page, wrong), pages * 4)]
    assert sorted(statuses) == [400] * 5 + [429] * 3
    assert give_code(pages[0], person.factor.next_code()).status == 429
    mailbox.wait_for(person.account.mail, "Wrong codes")
    assert give_code(pages[0], person.recovery_codes[0]).path == "/account"


def test_a_guesser_with_the_password_cannot_keep_the_owner_from_resetting_it(demo, mailbox, person):
    account, guesser = person.account, halfway(demo, person.account)
    for wrong in (person.factor.code_at(9), "no-such-code"):
        assert [give_code(guesser, wrong).status for _ in range(6)] == [400] * 5 + [429]
    assert demo.url("/recover") in mailbox.wait_for(account.mail, "Wrong codes").body
    demo.get("/recover").form().submit(username=account.username)
    page = demo.browser().get(mailbox.wait_for(account.mail, "Recover").link())
    assert "is set" in give_code(page, person.factor.next_code()).form(field="password").submit(password=NEW).text
    account.password = NEW
    assert person.log_in(demo.get("/login")).path == "/account"
    give_code(guesser, person.recovery_codes[0]).assert_refused(400)


def test_the_first_step_holds_only_in_its_browser_and_while_a_session_would(demo, person):
    page, other = halfway(demo, person.account), demo.get("/login")
    fields = page.form().fields | {"csrf": other.form().fields["csrf"], "code": person.recovery_codes[0]}
    other.browser.post(page.form().action, fields).assert_refused(400)
    assert "neither" in give_code(page, enrol(demo).recovery_codes[0]).alert
    person.browser.get(demo.url("/account/password")).form().submit(password=person.account.password, new_password=NEW)
    give_code(page, person.recovery_codes[0]).assert_refused(400)
    assert is_signed_in(demo, person.browser)


def test_later_changes_need_a_factor_again_and_a_removal_ends_other_sessions(demo, mailbox, clock):
    with demo.second_server(clock=clock) as idp:
        person = enrol(idp)
        browser, waiting = person.browser, halfway(idp, person.account)
        elsewhere = person.log_in(idp.get("/login")).browser
        remove = overview(idp, browser).form(action="/remove")
        clock.advance(minutes=16)
        give_code(waiting, person.recovery_codes[0]).assert_refused(400)
        pages = [browser.post(idp.url(f"/account/factors/{name}"), remove.fields) for name in CHANGES]
        assert all(map(asks_factor, pages))
        browser.post(idp.url("/account/factors/link"), remove.fields).assert_refused(400)
        assert give_code(pages[0], person.factor.next_code()).path == "/account/factors"

        assert "is added" in add_app(idp, browser, name="Tablet")[1].text
        assert "at most 2" in add_app(idp, browser)[1].text
        assert is_signed_in(idp, elsewhere)
        assert "Tablet" in remove.submit().text
        assert not is_signed_in(idp, elsewhere)
        assert "wrong" in give_code(halfway(idp, person.account), person.factor.next_code()).alert
        assert "You have none" in overview(idp, browser).form(action="/remove").submit().text
        assert browser.get(idp.url("/account/factors/app")).path == "/account/factors"
        assert "password is now enough" in mailbox.wait_for(person.account.mail, "were changed", number=4).body
        signed_in(idp, person.account)


def test_a_passkey_alone_needs_user_verification_from_the_start(demo):
    plain, verifying = Passkey(demo, verifies=False), Passkey(demo)
    account = enrol(demo, passkey=plain).account
    assert plain.present(halfway(demo, account)).path == "/account"
    assert "without your password" in plain.present(demo.get("/login")).alert
    plain.verifies = True
    assert "without your password" in plain.present(demo.get("/login")).alert

    account = enrol(demo, passkey=verifying).account
    assert verifying.present(demo.get("/login")).path == "/account"
    verifying.verifies = False
    assert "did not check" in verifying.present(demo.get("/login")).alert
    page = verifying.present(halfway(demo, account))
    assert page.path == "/account"
    assert "did not check" in verifying.present(page.browser.get(demo.url("/account/factors/unlock"))).alert
    verifying.verifies = True
    demo.cli.run("account", "disable", account.username)
    verifying.present(demo.get("/login")).assert_refused(403)


def test_a_passkey_that_stops_counting_still_works(demo):
    key = Passkey(demo)
    key.counter = 7
    enrol(demo, passkey=key)
    key.counter = 0
    assert key.present(demo.get("/login")).path == "/account"


def test_a_passkey_s_answer_works_once_for_its_site_browser_and_account(demo):
    key = Passkey(demo)
    person = enrol(demo, passkey=key)
    for page in (demo.get("/login"), halfway(demo, person.account)):
        answer = key.answer(page)
        assert "too long" in demo.get("/login").form().submit(**answer).alert
        for junk in ("x", "{}", "[" * 5000, answer["credential"].replace('"signature": "', '"signature": "AAAA')):
            assert page.form().submit(**answer | {"credential": junk}).alert
        assert page.form().submit(**answer).path == "/account"
        assert "has been used" in page.form().submit(**answer).alert

    twin = Passkey(demo, credential_id=key.id)
    other = enrol(demo, passkey=twin).account
    own = halfway(demo, other)
    victim = own.browser.get(demo.url("/login")).log_in(person.account)
    assert victim.form().submit(**twin.answer(own)).alert
    for handle in (b"", b"*", b" ", b"\0", b"\xff", b")(uid=*", b"x" * 65):
        twin.handle = base64.urlsafe_b64encode(handle).decode().rstrip("=")
        assert "has been removed" in twin.present(demo.get("/login")).alert
    twin.handle = key.handle
    assert "not accepted" in twin.present(demo.get("/login")).alert
    key.origin = "https://login.example.net"
    assert "not accepted" in key.present(demo.get("/login")).alert
    assert not is_signed_in(demo, own.browser)


def test_a_merge_needs_the_factor_of_the_account_that_it_closes(demo, person, account):
    page = signed_in(demo, account).get(demo.url("/account/merge")).log_in(person.account)
    assert (asks_factor(page), page.forms(field="token")) == (True, [])
    question = give_code(page, person.factor.next_code())
    assert "do not pass over" in question.text
    assert "are merged" in question.form(field="token").submit().text
    assert show(demo, account)["second_factors"] == []


def test_a_mailed_link_alone_does_not_confirm_a_merge(demo, mailbox, person, account):
    demo.cli.run("account", "merge", "--keep", account.username, "--close", person.account.username, "--reason", "x")
    kept, closed = (mailbox.wait_for(it.mail, "erge").link() for it in (account, person.account))
    browser = signed_in(demo, account)
    form = browser.get(kept).form(field="token")
    form.submit()
    form.submit(token=closed.partition("token=")[2]).assert_refused(403)
    assert "are merged" in person.log_in(demo.browser().get(closed)).form(field="token").submit().text


def code_for_reset(demo, account):
    return halfway(demo, account).form(action="/lost").submit().text_at("//*[@id='code']")


def test_an_officer_resets_after_seeing_an_id_and_can_do_no_more_with_that_code(demo, mailbox, sp, person):
    staff = with_roles(demo, f"officer:{sp.entity_id}")
    officer = signed_in(demo, staff)
    page = enter_code(demo, officer, code_for_reset(demo, person.account))
    form = page.form(field="matches")
    assert ("Sample Person" in page.text, page.forms(field="seen")) == (True, [])
    for action in ("verify", "revoke"):
        officer.post(demo.url(f"/office/{action}"), form.fields | DOCUMENT).assert_refused(403)
    assert "seen the document" in form.submit().alert
    assert show(demo, person.account)["second_factors"] == ["app"]

    assert "are reset" in form.submit(matches="yes").text
    assert not is_signed_in(demo, person.browser)
    assert "Send me the link" in overview(demo, signed_in(demo, person.account)).text
    assert sp.name in mailbox.wait_for(person.account.mail, "were reset").body
    (line,) = (it for it in demo.cli.json("account", "audit", staff.username) if "reset" in it["action"])
    assert (line["actor"], line["subject"], line["count"]) == (staff.username, None, 1)


def test_only_another_administrator_resets_staff(demo, sp):
    person = enrol(demo, with_roles(demo, "admin"))
    assert code_for_reset(demo, person.account) == ""
    officer = signed_in(demo, with_roles(demo, f"officer:{sp.entity_id}"))
    fields = enter_code(demo, officer, new_code(demo, person.browser)).form().fields
    officer.post(demo.url("/office/reset-factors"), fields | {"matches": "yes"}).assert_refused(403)
    admin = demo.sample_account("admin")
    page = signed_in(demo, admin).get(demo.url("/admin/accounts/show", id=demo.account_id(person.account)))
    form = page.form(action="reset-factors")
    person.browser.post(form.action, form.fields | {"csrf": csrf_of(demo, person.browser)}).assert_refused(403)
    assert show(demo, person.account)["second_factors"] == ["app"]
    form.submit()
    signed_in(demo, person.account)
    line = demo.cli.json("account", "audit", person.account.username)[0]
    assert (line["actor"], line["action"]) == (admin.username, "reset second factors")


def test_staff_pages_need_a_factor_by_default(demo, sp):
    with demo.second_server({"staff": None}) as idp:
        staff = with_roles(idp, "admin", f"officer:{sp.entity_id}")
        browser = allowed_to_enrol(idp, staff)
        revoke = {"csrf": csrf_of(idp, browser), "id": idp.account_id(staff), "role": "admin"}
        assert browser.post(idp.url("/admin/accounts/revoke"), revoke).path == "/account/factors"
        for path in ("/office", "/admin", "/admin/facilities"):
            assert "Staff pages need a second factor" in browser.get(idp.url(path)).text
        page = add_app(idp, browser)[1].follow("I have saved them")
        assert (page.status, page.path) == (200, "/admin/facilities")
        idp.cli.run("account", "reset-factors", staff.username)
        assert browser.get(idp.url("/admin")).log_in(staff).path == "/account/factors"


def test_the_portal_s_roles_are_staff_too(demo, sp):
    roles = ("manager", "coach", "referee", f"expert:{sp.entity_id}", f"management:{sp.entity_id}")
    with demo.second_server({"staff": None}) as idp:
        browser = signed_in(idp, with_roles(idp, *roles))
        coaching = (f"/coaching/{page}" for page in ("manage", "faq", "coach", "expert", "experts"))
        for path in (*coaching, "/referees", "/referees/own", "/referees/import"):
            assert "Staff pages need a second factor" in browser.get(idp.url(path)).text, path
    assert code_for_reset(demo, enrol(demo, with_roles(demo, "referee")).account) == ""


def test_no_secret_is_in_a_dump_a_log_or_a_download_and_deleting_leaves_nothing(demo, person):
    used, account_id = person.recovery_codes[-1], demo.account_id(person.account)
    person.log_in(demo.get("/login"))
    data = person.browser.get(demo.url("/account/data")).source
    assert [factor["kind"] for factor in json.loads(data)["second_factors"]] == ["app"]
    raw = base64.b32decode(person.factor.key)
    everything = data + str(demo.ldap.search()) + demo.log()
    for secret in (person.factor.key, raw.hex(), ",".join(map(str, raw)), used, used.replace("-", "")):
        assert secret not in everything
    person.browser.get(demo.url("/account/delete")).form().submit(password=person.account.password)
    assert demo.ldap.search(f"(|(umbrellaOwner={account_id})(EAAHash={account_id}))") == {}


def test_a_factor_that_cannot_be_read_still_guards_the_account(demo, account):
    browser = signed_in(demo, account)
    demo.ldap.replace(demo.account_dn(account), umbrellaFactor='{"format": 2}')
    assert not is_signed_in(demo, browser)
    assert give_code(halfway(demo, account), "123456").status == 400


def test_factors_outlive_a_sealing_key_an_export_and_a_backup(demo, folder):
    with serve(folder, settings.minimal(free_port())) as idp:
        person, key = enrol(idp), Passkey(idp)
        account, spent = person.account, person.recovery_codes[-1]
        key.create(person.browser.get(idp.url("/account/factors/passkey")))
        person.log_in(idp.get("/login"))
        before = idp.cli.run("directory", "export")
        idp.cli.run("keys", "publish", "sealing")
        for verb in ("switch", "retire"):
            idp.cli.run("keys", verb, "sealing", "--force")
        wait_until(lambda: not is_signed_in(idp, person.browser.copy()), "the old key to be dropped")
        exported = idp.cli.run("directory", "export")
        assert exported != before
        archive = idp.cli.json("backup", folder / "saved.tar.gz")["file"]
        values = idp.settings

    (folder / "state").rename(folder / "lost")
    idp.cli.run("restore", archive)
    with serve(folder, values) as idp:
        assert give_code(halfway(idp, account), person.factor.next_code()).path == "/account"
        assert "has been used" in give_code(halfway(idp, account), spent).alert
        assert key.present(idp.get("/login")).path == "/account"

    (folder / "export.ldif").write_text(exported)
    done = demo.cli.attempt("directory", "import", folder / "export.ldif")
    assert "sealed with a key that is not here" in done.stdout + done.stderr
    page, key.origin = halfway(demo, account), demo.base_url
    assert "no longer read" in give_code(page, person.factor.code_at(0)).alert
    assert give_code(page, spent).status == 400
    assert give_code(page, person.recovery_codes[0]).path == "/account"
    assert key.present(demo.get("/login")).path == "/account"
