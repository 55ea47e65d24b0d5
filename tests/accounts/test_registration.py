"""Soft registration: the form, the captcha, the link, and the way on to a facility."""

import dataclasses
import io
import secrets
import wave
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.browser import Browser
from support.mail import demo_mailbox
from support.registration import can_sign_in, confirm, filled, newcomer, register
from support.staff import add_entry, old_hash, show


@pytest.fixture
def mailbox(demo):
    return demo_mailbox(demo)


@pytest.fixture
def person():
    return newcomer()


def test_the_account_works_once_the_button_behind_its_link_is_pressed(demo, browser, mailbox, person):
    page = register(demo, browser, person, given_name="Zoë", surname="O'Sample <b>")
    assert f"We have sent a mail to {person.mail}" in page.text
    link = mailbox.wait_for(person.mail).link()
    for method in ("GET", "HEAD"):
        assert Browser().request(method, link).status == 200
    assert not can_sign_in(demo, person)

    form = browser.get(link).form(field="token")
    form.submit(csrf=None).assert_refused(403)
    welcome = form.submit()
    assert "Your account is ready" in welcome.text
    assert set(demo.info["facility_urls"]) <= set(welcome.links)
    assert "Zoë O'Sample <b>" in browser.get(demo.url("/account")).text
    assert can_sign_in(demo, person)
    assert show(demo, person)["level"] == "soft"
    assert demo.ldap.read(demo.account_dn(person))["userPassword"][0].startswith("{ARGON2}")
    for again in (form.submit(), browser.get(link)):
        again.assert_refused(400)
        assert "already been used" in again.text


def test_twenty_simultaneous_registrations_of_one_name_yield_one_account(demo, mailbox, person):
    people = [newcomer(username=person.username.upper() if n % 2 else person.username) for n in range(20)]
    with demo.second_server() as other, ThreadPoolExecutor(20) as pool:
        pages = [Browser().get((demo, other)[n % 2].url("/register")) for n in range(20)]
        forms = [filled(demo, page, someone) for page, someone in zip(pages, people, strict=True)]
        pages = list(pool.map(lambda form: form.submit(), forms))
        assert sorted(page.status for page in pages) == [200] + [400] * 19
        assert sum("is taken" in page.alert for page in pages) == 19
        (winner,) = (someone for someone in people if mailbox.to(someone.mail))
        form = pages[people.index(winner)].browser.get(mailbox.wait_for(winner.mail).link()).form(field="token")
        clicks = pool.map(lambda _: form.submit(follow=False).status, range(8))
        assert list(clicks).count(303) == 1
    assert len(demo.ldap.search(f"(uid={person.username})")) == 1


def test_a_captcha_works_once_whether_the_answer_is_right_or_wrong(demo, browser, mailbox, person):
    form = filled(demo, browser.get(demo.url("/register")), person)
    form.submit(csrf=None).assert_refused(403)
    assert "not the characters" in form.submit(captcha="").alert
    page = form.submit()
    assert "already used" in page.alert
    assert "expired" in form.submit(challenge="").alert
    assert not mailbox.to(person.mail)

    form = filled(demo, page, person)
    assert form.submit(captcha=f" {form.fields['captcha'].lower()}").status == 200
    assert "already used" in form.submit(**vars(newcomer())).alert


def test_the_captcha_is_spoken_in_one_file_and_stores_nothing(demo, browser):
    spent = set(demo.ldap.search("(umbrellaKind=spent)"))
    url = demo.url(browser.get(demo.url("/register")).html.xpath("//audio/@src")[0])
    content = browser.get(url).response.content
    with wave.open(io.BytesIO(content)) as sound:
        assert 7 < sound.getnframes() / sound.getframerate() < 12
        assert len(sound.readframes(sound.getnframes())) == len(content) - 44
    part = browser.get(url, headers={"Range": "bytes=0-3"})
    assert (part.status, part.source) == (206, "RIFF")
    browser.get(url[:-4]).assert_refused(400)
    assert set(demo.ldap.search("(umbrellaKind=spent)")) <= spent


def test_mistakes_stand_beside_their_fields_and_cost_no_second_captcha(demo, browser, person):
    mistakes = {"username": "a@b", "password": "password1234", "mail": "nobody", "birthdate": "2999-01-01"}
    page = register(demo, browser, person, surname='"<Typed>', terms=None, **mistakes)
    assert page.status == 400
    assert set(page.html.xpath("//input[@aria-invalid]/@name")) == set(mistakes)
    assert "Accept the terms" in page.alert
    assert page.form().fields["surname"] == '"<Typed>'
    assert "password1234" not in page.source
    assert not page.forms(field="captcha")
    form = filled(demo, page, person)
    assert form.submit().status == 200
    assert "already used" in form.submit(**vars(newcomer())).alert


def test_a_taken_name_gets_free_suggestions(demo, browser, person, shared_account):
    page = register(demo, browser, person, username=shared_account.username)
    suggestions = page.alert.partition("Free ones: ")[2].split(", ")
    assert len(set(suggestions)) == 3
    assert filled(demo, page, person).submit(username=suggestions[0]).status == 200


@pytest.mark.parametrize("stored", [str.upper, old_hash])
def test_a_known_address_is_told_by_mail_and_looks_like_any_other(demo, mailbox, stored):
    known, unknown, holder = newcomer(), newcomer(), newcomer().username
    add_entry(demo, uid=holder, mail=stored(known.mail))
    seen = []
    for someone in (known, unknown):
        page = register(demo, Browser(), someone)
        held = register(demo, Browser(), newcomer(username=someone.username))
        seen.append((page.status, page.source.replace(someone.mail, ""), "is taken" in held.alert))
    assert seen[0] == seen[1]
    assert seen[0][2]
    mail = mailbox.wait_for(known.mail, "already have an account")
    assert holder in mail.body
    assert mail.links == [demo.url("/recover")]


def test_registering_another_s_address_neither_traps_nor_blocks_its_owner(demo, browser, mailbox, person):
    stranger = newcomer(mail=person.mail)
    register(demo, Browser(), stranger)
    assert "not the password" in confirm(browser, mailbox, person).alert
    assert not can_sign_in(demo, stranger)
    first_link = mailbox.wait_for(person.mail).link()

    register(demo, browser, person)
    assert "account is ready" in confirm(Browser(), mailbox, person, password=person.password).text
    form = browser.get(first_link).form()
    form.submit(password=stranger.password).assert_refused(409)
    assert [form.submit(password="a guess").status for _ in range(4)] == [400, 400, 400, 429]


def test_a_mistyped_address_can_be_corrected_under_the_same_name(demo, browser, mailbox, person):
    mistyped = dataclasses.replace(person, mail="x" + person.mail)
    register(demo, browser, mistyped)
    register(demo, browser, person)
    browser.get(mailbox.wait_for(mistyped.mail).link()).assert_refused(400)
    confirm(browser, mailbox, person)
    assert show(demo, person)["mail"] == person.mail


def test_captchas_and_unconfirmed_registrations_expire(demo, browser, mailbox, person, clock):
    with demo.second_server(clock=clock) as idp:
        register(demo, browser, person, at=idp)
        form = filled(demo, Browser().get(idp.url("/register")), newcomer())
        clock.advance(minutes=31)
        assert "expired" in form.submit().alert
        rival = newcomer(username=person.username)
        assert "is taken" in register(demo, Browser(), rival, at=idp).alert
        clock.advance(hours=24)
        assert "expired" in browser.get(mailbox.wait_for(person.mail).link()).text
        assert register(demo, Browser(), rival, at=idp).status == 200


def test_mail_to_one_address_is_limited(demo, mailbox, person):
    pages = [register(demo, Browser(), newcomer(mail=person.mail)) for _ in range(6)]
    assert [page.status for page in pages] == [200] * 5 + [429]
    assert "wait" in pages[-1].alert
    assert len(mailbox.to(person.mail)) == 5


def test_the_sign_in_goes_on_and_only_the_browser_knew_the_facility(demo, new_sp, keys, browser, mailbox, person):
    sp = new_sp(AuthnRequestsSigned="true")
    page = sp.start(browser, signer=keys, relay_state="/beamtime", ID="_begun", ForceAuthn="true")
    page = page.follow("Create an account")
    assert sp.name in page.text
    filled(demo, page, person).submit()
    assert sp.host not in mailbox.wait_for(person.mail).body + str(demo.ldap.search("(umbrellaKind=registration)"))
    consent = confirm(browser, mailbox, person)
    assert demo.url("/terms") not in [demo.url(path) for path in consent.html.xpath("//main//a/@href")]
    answer = sp.answer(consent.accept())
    assert (answer.in_response_to, answer.attributes["uid"]) == ("_begun", [person.username])


@pytest.mark.parametrize("trouble", ["too large", "expired before", "expired after"])
def test_a_sign_in_that_cannot_go_on_leads_to_the_facility_s_site(demo, sp, browser, mailbox, person, clock, trouble):
    with demo.second_server(clock=clock) as idp:
        login = sp.at(idp).start(browser, relay_state=secrets.token_hex(2000 if trouble == "too large" else 4))
        clock.advance(hours=3 * (trouble == "expired before"))
        filled(demo, login.follow("Create an account"), person).submit()
        clock.advance(hours=3 * (trouble == "expired after"))
        page = confirm(browser, mailbox, person)
    assert page.html.xpath("//a[.=$label]/@href", label=f"Continue to {sp.name}") == [f"https://{sp.host}/"]


def test_links_never_come_from_the_host_header(demo, browser, mailbox, person):
    form = filled(demo, browser.get(demo.url("/register")), person)
    cookies = "; ".join(f"{cookie.name}={cookie.value}" for cookie in browser.cookies)
    headers = {"Host": "other.example.org", "X-Forwarded-Host": "other.example.org", "Cookie": cookies}
    assert browser.post(form.action, form.fields, headers=headers).status == 200
    assert mailbox.wait_for(person.mail).link().startswith(demo.url("/register/confirm?"))


def test_the_demo_s_mailbox_shows_the_link_and_is_no_part_of_the_server(demo, browser, mailbox, person):
    register(demo, browser, person)
    url = demo.info["mailbox_url"]
    assert url in demo.log()
    assert mailbox.wait_for(person.mail).link() in browser.get(url).links
    site, _, secret = url.rpartition("/")
    assert (browser.get(site).status, demo.get(f"/{secret}").status) == (404, 404)
