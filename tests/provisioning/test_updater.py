"""The attribute updater, against update URLs that the tests run themselves."""

import contextlib
import hashlib
import json
import time

import pytest
from selenium.common.exceptions import TimeoutException

from support import axe
from support.demo import run_demo
from support.receivers import Receiver, answering, contact_form, dead, fields, send, slow, waiting_updates
from support.staff import make_hard, show, signed_in
from support.system import wait_until

PHONE = "+41 00 555 01 23"
ORGANISATION = "Sample <Institute> & Sons"


@pytest.fixture(scope="module")
def demo(shared_folder):
    """Every update goes to every facility, so these tests share none with others."""
    (shared_folder / "updater").mkdir()
    with run_demo(shared_folder / "updater") as demo:
        for facility in demo.cli.json("facility", "list"):
            demo.cli.run("facility", "edit", facility["entity_id"], "--dissemination", "off")
        yield demo
        assert "panicked" not in demo.log()


@pytest.fixture
def account(demo):
    account = demo.add_account()
    yield account
    for dn in demo.ldap.search("(umbrellaLookup=update/1)"):
        with contextlib.suppress(AssertionError):
            demo.ldap.delete(dn)


@pytest.fixture
def receiver(demo):
    with contextlib.ExitStack() as stack:
        yield lambda *options, **details: stack.enter_context(Receiver(demo, *options, **details))


@pytest.fixture(scope="module")
def organisation(demo):
    file = demo.folder.parent / "organisations.csv"
    file.write_text(f"name,city,country\n{ORGANISATION},Lund,SE\n")
    demo.cli.run("affiliation", "import", file)
    return demo.cli.json("affiliation", "search", "sons")[0]["id"]


def phones(receiver):
    return [update["phone"] for update in receiver.updates]


def job(demo, account):
    entries = list(waiting_updates(demo, account).values())
    return json.loads(entries[0]["umbrellaData"][0]) if entries else None


def test_both_exchanges_carry_every_field(demo, receiver, organisation, browser, account):
    new, old, stranger, old_stranger = receiver(), receiver("--legacy"), receiver(), receiver("--legacy")
    new.meet(browser, account)
    old.meet(browser, account)
    typed = {"title": "Dr", "first_name": "Zoë", "middle_initial": "Q", "last_name": "A&B=<c>", "phone": PHONE}
    typed |= {"gender": "other", "nationality": "CH"}
    outcomes = send(demo, browser, account, affiliation=organisation, **typed)
    assert [outcomes[it.sp.name] for it in (new, old, stranger, old_stranger)] == ["updated"] * 2 + ["unknown"] * 2

    assert int(new.updates[0].pop("order")) > 0
    assert new.updates[0] == typed | {"affiliation": ORGANISATION, "affiliation_id": organisation, "mail": account.mail}
    assert set(fields(old.bodies[0])) == {"EAAHash", "EAAChallenge"}
    assert old.updates[0] == {
        "EAAResult": old.last_result,
        "eaahash": demo.account_id(account),
        "title": "DR",
        "firstName": "Zoë",
        "middleInitial": "Q",
        "lastName": "A&B=<c>",
        "gender": "",
        "nationality": "CH",
        "affiliation": ORGANISATION,
        "email": account.mail,
        "phone": PHONE,
    }
    assert len(stranger.bodies) == len(old_stranger.bodies) == 1

    kept = contact_form(demo, browser, account).fields
    assert (kept["first_name"], kept["gender"], kept["affiliation"]) == ("Zoë", "other", organisation)
    assert (kept["title"], kept["nationality"], kept["phone"], kept["agree"]) == ("", "", "", "yes")


def test_a_stranger_sees_nothing_lasting_but_one_byte(demo, receiver, browser, account):
    stranger = receiver()
    for _ in range(2):
        send(demo, browser, account, phone=PHONE)
    first, second = map(fields, stranger.bodies)
    assert {name for name in first if first[name] == second[name]} - {"time"} == {
        *("umbrella_update", "step", "from", "to", "group")
    }
    assert len(first["group"]) == 2


def test_a_facility_cannot_answer_with_the_key_of_another(demo, receiver, browser, account):
    known, other, old = receiver(), receiver(), receiver("--legacy")
    known.meet(browser, account)
    other.keys = old.keys = known.keys
    outcomes = send(demo, browser, account, phone=PHONE)
    assert [outcomes[it.sp.name] for it in (known, other, old)] == ["updated", "unknown", "unknown"]


def test_a_legacy_facility_gets_the_old_constants(demo, receiver, browser, account):
    old = receiver("--legacy")
    old.meet(browser, account)
    send(demo, browser, account, title="Prof. Dr.", gender="female")
    assert (old.updates[0]["title"], old.updates[0]["gender"]) == ("PROF_DR", "FEMALE")


def test_every_field_may_be_empty_and_erases_nothing(demo, receiver, browser, account):
    known = receiver()
    known.meet(browser, account)
    send(demo, browser, account, first_name="", last_name="", mail="")
    assert list(known.updates[0]) == ["order"]
    assert show(demo, account)["surname"] == "Person"


@pytest.mark.parametrize(
    "bad",
    [
        {"agree": None},
        {"mail": "unconfirmed@example.org"},
        {"phone": "1\n2"},
        {"title": "x" * 201},
        {"gender": "nonesuch"},
        {"nationality": "nonesuch"},
        {"affiliation": "nonesuch"},
    ],
    ids=lambda bad: next(iter(bad)),
)
def test_a_refused_form_keeps_what_was_typed_and_stores_nothing(demo, browser, account, bad):
    page = contact_form(demo, browser, account).submit(**{"agree": "yes", "last_name": "Changed"} | bad)
    assert (page.status, bool(page.alert)) == (400, True)
    assert page.form(field="phone").fields["last_name"] == "Changed"
    assert show(demo, account)["surname"] == "Person"
    assert not job(demo, account)


def test_searching_for_an_affiliation_sends_nothing(demo, organisation, browser, account):
    form = contact_form(demo, browser, account)
    page = form.submit(agree="yes", phone=PHONE, affiliation_query="sons", affiliation_search="1")
    assert ORGANISATION in page.text
    assert page.form(field="phone").fields["phone"] == PHONE
    assert not job(demo, account)


def test_a_verified_name_cannot_be_contradicted(demo, receiver, browser, account):
    known = receiver()
    make_hard(demo, account, known.sp.entity_id)
    known.meet(browser, account)
    assert "checked this" in contact_form(demo, browser, account).submit(agree="yes", last_name="Other").alert
    assert not known.bodies
    assert send(demo, browser, account, phone=PHONE) == {known.sp.name: "updated"}
    assert show(demo, account)["verified_at"]


@pytest.mark.parametrize("path", ["/account/contact", "/account/contact/withdraw"])
def test_the_forms_need_a_session_and_their_token(demo, browser, account, path):
    assert browser.get(demo.url("/account/contact")).asks_password
    token = browser.get(demo.url("/login")).form(field="password").fields["csrf"]
    assert browser.post(demo.url(path), {"csrf": token, "agree": "yes"}).asks_password
    assert signed_in(demo, account).post(demo.url(path), {"agree": "yes"}).status == 403


def test_an_account_cannot_flood_the_facilities(demo, receiver, browser, account):
    facility, form = receiver(), contact_form(demo, browser, account)
    assert [form.submit(agree="yes").status for _ in range(12)] == [200] * 10 + [429] * 2
    assert len(facility.bodies) == 10
    assert len(waiting_updates(demo, account)) == 1


@pytest.mark.parametrize("how", ["withdraw", "untick", "delete"])
def test_withdrawing_or_deleting_stops_an_update(demo, receiver, browser, account, how):
    def meanwhile(*_):
        page = other_tab.get(demo.url("/account/delete" if how == "delete" else "/account/contact"))
        if how == "untick":
            page.form(field="phone").submit(agree=None)
        else:
            page.form(action=how).submit(password=account.password)

    known = receiver(fault=meanwhile)
    known.meet(browser, account)
    other_tab = browser.copy()
    assert send(demo, browser, account, phone=PHONE) == {known.sp.name: "stopped"}
    assert not known.updates
    assert not demo.ldap.search("(umbrellaLookup=update/1)")


def test_twenty_five_facilities(demo, receiver, browser, account):
    faults = [slow] * 3 + [dead] * 2 + [answering(503, ""), answering(307, "")]
    faults += [answering(200, text) for text in ("\xff\0" * 99, "<html>", "x" * (2 << 20))]
    broken = [receiver(fault=fault) for fault in faults]
    lying = [receiver(fault=answering(200, "0" * 64)), receiver("--legacy", fault=answering(200, "1|" + "0" * 40))]
    healthy = [receiver(*options) for options in [(), ("--legacy",)] * 6]
    returning, known = receiver(fault=dead), healthy[:6]
    everyone = [*broken, *lying, *healthy, returning]
    assert len(everyone) == 25
    for facility in [*known, returning]:
        facility.meet(browser, account)
    before, logged = demo.ldap.search(), len(demo.log())

    with demo.second_server() as node:
        wait_until(lambda: returning.sp.entity_id in node.log(), "the pings with which a node starts")
        form = contact_form(node, browser, account)
        form.fields |= {"agree": "yes", "phone": "+41 00 555 00 00"}
        began, shown = time.monotonic(), b""
        with browser._session.post(form.action, form.fields, stream=True) as response:
            for part in response.iter_content(None):
                shown += part
                if shown.count(b"data-outcome") == 22:
                    break
            took = time.monotonic() - began
        print(f"22 results after {took:.2f} s")
        assert took < 2
        counts = [shown.count(f'"{outcome}"'.encode()) for outcome in ("updated", "unknown", "silent")]
        assert counts == [6, 8, 8]
        for facility in broken[:3]:
            facility.fault = dead
            facility.closing.set()
        assert send(node, browser, account, phone=PHONE)[returning.sp.name] == "silent"
        during = demo.ldap.search()

    # The node that took the update is gone.
    returning.fault = None
    assert wait_until(lambda: phones(returning), "the retry") == [PHONE]
    assert [phones(facility)[-1] for facility in known] == [PHONE] * 6
    for facility in [*broken, *lying, *healthy[6:]]:
        assert not any("step=update" in body or "phone" in body for body in facility.bodies)

    person = [account.username, account.mail, demo.account_id(account)]
    places = [word for it in everyone for word in (it.sp.host, it.sp.name, it.url)]
    for dump in (during, demo.ldap.search()):
        assert PHONE not in str(dump)
        changed = [entry for dn, entry in dump.items() if before.get(dn) != entry]
        ours = [entry for entry in changed if entry.get("umbrellaKind") != ["facility-ping"]]
        assert any(word in str(ours) for word in person)
        assert not any(word in str(ours) for word in places)
        assert not any(word in str(entry) for entry in changed if entry not in ours for word in person)
    for line in (demo.log()[logged:] + node.log()).splitlines():
        if any(word in line for word in places):
            assert "did not answer the ping" in line
            assert not any(word in line for word in [*person, "request"])


def test_what_is_stored_is_the_same_for_a_known_and_an_unknown_person(demo, receiver, clock, account):
    def refuses_details(_, message):
        return (500, "") if message["step"] == "update" else None

    def state(person):
        stored = job(demo, person)
        return stored and stored | dict.fromkeys(["id", "owner", "due", "until"]) | {"task": len(str(stored["task"]))}

    def after_round(number):
        clock.advance(minutes=10)
        wait_until(lambda: all((job(demo, it) or {"attempts": 3})["attempts"] == number for it in people), "a round")
        assert state(people[0]) == state(people[1])

    people, failing, down = [account, demo.add_account()], receiver(fault=refuses_details), receiver(fault=dead)
    failing.meet(demo.browser(), account)
    with demo.second_server(clock=clock) as node:
        outcomes = [send(node, demo.browser(), person, phone=PHONE)[failing.sp.name] for person in people]
        assert outcomes == ["failed", "unknown"]
        after_round(1)
        down.fault = failing.fault = None
        after_round(2)
        assert wait_until(lambda: phones(failing), "the details") == [PHONE]
        after_round(3)
        assert state(account) is None


def test_retries_end_after_a_week(demo, receiver, clock, browser, account):
    receiver(fault=dead)
    with demo.second_server(clock=clock) as node:
        send(node, browser, account, phone=PHONE)
        clock.advance(days=6, hours=23)
        wait_until(lambda: job(demo, account)["attempts"] == 1, "a retry on the last day")
    clock.advance(hours=2)
    with demo.second_server(clock=clock):
        wait_until(lambda: not job(demo, account), "the record to go")


def test_a_slow_facility_gets_four_calls_at_a_time(demo, receiver, browser, account):
    stuck, form = receiver(fault=slow), contact_form(demo, browser, account)
    healthy = receiver()
    for _ in range(7):
        browser._session.post(form.action, form.fields | {"agree": "yes"}, stream=True).close()
    wait_until(lambda: len(healthy.bodies) == 7, "the healthy facility's challenges")
    assert len(stuck.bodies) == 4


def test_pings_feed_the_facility_manager(demo, receiver):
    def last_ping(facility):
        return demo.cli.json("facility", "show", facility.sp.entity_id)["last_ping"]

    new, old, garbled = receiver(), receiver("--legacy"), receiver(fault=answering(200, "hello"))
    with demo.second_server() as node:
        wait_until(lambda: last_ping(new) and last_ping(old) and garbled.sp.entity_id in node.log(), "the pings")
    assert not last_ping(garbled)


@pytest.mark.parametrize(("scheme", "width", "javascript"), [("light", 1024, True), ("dark", 320, False)])
def test_results_appear_in_chromium_while_one_is_awaited(demo, receiver, chromium, account, scheme, width, javascript):
    quick, stuck = receiver(), receiver(fault=slow)
    chromium.emulate(scheme=scheme, width=width)
    chromium.open(demo.url("/account/contact"))
    chromium.log_in(account)
    chromium.element("[name=agree]").click()
    assert axe.violations(chromium) == []
    chromium.emulate(scheme=scheme, width=width, javascript=javascript)
    # The driver would wait for the end of the page, which a person does not.
    chromium.driver.set_page_load_timeout(2)
    try:
        with contextlib.suppress(TimeoutException):
            chromium.element("[name=phone]").send_keys(PHONE + "\n")
            chromium.driver.find_element("tag name", "body")
    finally:
        chromium.driver.set_page_load_timeout(300)
    assert quick.sp.name in chromium.text
    assert stuck.sp.name not in chromium.text
    chromium.emulate(scheme=scheme, width=width)
    assert axe.violations(chromium) + chromium.policy_violations() == []


def test_an_old_account_may_send_the_address_of_which_it_holds_the_hash(demo, browser, account):
    demo.ldap.replace(demo.account_dn(account), mail=hashlib.sha1(account.mail.encode()).hexdigest())
    assert contact_form(demo, browser, account).submit(agree="yes", mail=account.mail).status == 200
    assert show(demo, account)["mail"] == account.mail
