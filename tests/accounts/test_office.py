"""Hard registration: the code, the officer's pages, what facilities are told, and whom they admit."""

import datetime
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.mail import demo_mailbox
from support.staff import DOCUMENT, enter_code, make_hard, new_code, show, signed_in, verify, with_roles

IAP = "https://refeds.org/assurance/IAP/"


@pytest.fixture(scope="module")
def officer_account(demo, sp):
    return with_roles(demo, f"officer:{sp.entity_id}")


@pytest.fixture(scope="module")
def officer(demo, officer_account):
    return signed_in(demo, officer_account)


@pytest.fixture
def person(demo, account):
    return signed_in(demo, account)


def levels(answer):
    return {value.removeprefix(IAP) for value in answer.attributes["eduPersonAssurance"] if value.startswith(IAP)}


def test_the_next_assertion_tells_of_a_verification(demo, sp, officer, officer_account, account, person):
    soft = sp.sign_in(person, account)
    assert levels(soft) == {"low"}
    assert not {"umbrellaVerifiedBy", "umbrellaVerifiedAt"} & set(soft.attributes)

    record = verify(demo, officer, person, surname="O'Sample <b>&")
    assert record.path == "/office/record"
    for fact in ("O'Sample <b>&", "1984-02-29", account.username, officer_account.username, sp.name):
        assert fact in record.text
    hard = sp.sign_in(person, account)
    assert levels(hard) == {"low", "medium"}
    assert hard.attributes["umbrellaVerifiedBy"] == [sp.entity_id]
    age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(*hard.attributes["umbrellaVerifiedAt"])
    assert 0 <= age.total_seconds() < 120
    assert demo.ldap.read(demo.account_dn(account))["umbrellaVerifyingOfficer"] == [demo.account_id(officer_account)]
    assert sp.name in demo_mailbox(demo).wait_for(account.mail, "ID has been checked").body


def test_a_renewal_replaces_the_earlier_verification_and_a_revocation_ends_it(demo, sp, officer, account, person):
    make_hard(demo, account, "https://elsewhere.example.org/saml")
    demo.ldap.replace(demo.account_dn(account), displayName="Unchecked Name")
    page = enter_code(demo, officer, new_code(demo, person))
    assert "elsewhere" not in page.source
    for _ in range(2):
        assert page.form(field="seen").submit(**DOCUMENT).path == "/office/record"
    assert len(demo_mailbox(demo).to(account.mail)) == 1
    shown = show(demo, account)
    assert (shown["verified_by"], shown["full_name"]) == (sp.entity_id, "Sample Traveller")

    page.form(action="/office/revoke").submit()
    assert levels(sp.sign_in(person, account)) == {"low"}
    demo_mailbox(demo).wait_for(account.mail, "no longer counts")


def test_a_wrong_detail_is_named_and_nothing_is_stored(demo, officer, account, person):
    form = enter_code(demo, officer, new_code(demo, person)).form(field="seen")
    mistakes = [
        ({"seen": None}, "seen the document"),
        ({"surname": " "}, "family name"),
        ({"birthdate": "2999-01-01"}, "in the past"),
        ({"birthdate": "1985-02-29"}, "in the past"),
        ({"gender": "<b>"}, "Choose"),
    ]
    for mistake, words in mistakes:
        page = form.submit(**DOCUMENT | {"given_name": "Typed"} | mistake)
        assert (page.status, words in page.alert) == (400, True), page
        assert page.form(field="seen").fields["given_name"] == "Typed"
    assert show(demo, account)["level"] == "soft"


def test_only_the_latest_code_works_and_only_once(demo, sp, person):
    officer = signed_in(demo, with_roles(demo, f"officer:{sp.entity_id}"))
    earlier, code = new_code(demo, person), new_code(demo, person)
    assert "wrong, used or expired" in enter_code(demo, officer, earlier).alert
    with ThreadPoolExecutor(4) as pool:
        pages = pool.map(lambda _: enter_code(demo, officer.copy(), code.replace(" ", "-")), range(4))
    assert sorted(page.status for page in pages) == [200, 400, 400, 400]


def test_after_ten_wrong_codes_even_a_right_one_must_wait(demo, sp, officer, person):
    guesser = signed_in(demo, with_roles(demo, f"officer:{sp.entity_id}"))
    assert [enter_code(demo, guesser, f"{guess:09}").status for guess in range(11)] == [400] * 10 + [429]
    code = new_code(demo, person)
    assert enter_code(demo, guesser, code).status == 429
    assert enter_code(demo, officer, code).path == "/office/person"


def test_nobody_verifies_themselves(demo, officer):
    assert "your own code" in enter_code(demo, officer, new_code(demo, officer)).alert


def test_codes_and_views_work_on_another_node_until_they_expire(demo, officer, person, clock):
    with demo.second_server(clock=clock) as node:
        officer = officer.copy()
        page = enter_code(node, officer, new_code(demo, person))
        assert page.path == "/office/person"
        code = new_code(demo, person)
        clock.advance(minutes=11)
        assert "expired" in enter_code(node, officer, code).alert
        assert officer.get(page.url).status == 200
        clock.advance(minutes=5)
        officer.get(page.url).assert_refused(403)
        page.form(field="seen").submit(**DOCUMENT).assert_refused(403)


def test_an_officer_of_two_facilities_chooses_and_the_view_is_theirs_alone(demo, sp, pass_sp, officer, account, person):
    roles = [f"officer:{facility.entity_id}" for facility in (sp, pass_sp)]
    both = with_roles(demo, *roles)
    browser, code = signed_in(demo, both), new_code(demo, person)
    assert "Choose the facility" in enter_code(demo, browser, code).alert
    assert "Choose the facility" in enter_code(demo, officer, code, facility=pass_sp.entity_id).alert
    page = enter_code(demo, browser, code, facility=sp.entity_id)
    officer.get(page.url).assert_refused(403)
    page.form(field="seen").submit(**DOCUMENT)
    assert show(demo, account)["verified_by"] == sp.entity_id

    demo.cli.run("account", "revoke", both.username, roles[0])
    browser.get(page.url).assert_refused(403)


def test_the_audit_trail_only_counts_verifications(demo, sp, account, person):
    officer = with_roles(demo, f"officer:{sp.entity_id}")
    browser = signed_in(demo, officer)
    before = demo.ldap.search("(umbrellaKind=*)")
    verify(demo, browser, person)
    verify(demo, browser, person, surname="Renamed")
    written = [entry for dn, entry in demo.ldap.search("(umbrellaKind=*)").items() if before.get(dn) != entry]
    (tally,) = (entry for entry in written if officer.username in str(entry))
    assert json.loads(tally["umbrellaData"][0])["month"].endswith("-01T00:00:00Z")
    for trace in (account.username, demo.account_id(account), sp.entity_id):
        assert trace not in str(written)
    (line,) = (line for line in demo.cli.json("account", "audit", "verified") if line["actor"] == officer.username)
    assert (len(line["when"]), line["subject"], line["count"]) == (len("2030-01"), None, 2)


@pytest.mark.parametrize(
    ("options", "admitted", "advice"),
    [
        ("--admit=hard", {"elsewhere", "here", "here long ago"}, "any participating facility"),
        ("--admit=verified-here", {"here", "here long ago"}, "its own user office"),
        ("--verified-within=30d", {"elsewhere", "here"}, "within the last 30 days"),
    ],
)
def test_a_facility_admits_only_whom_it_asks_for(demo, new_sp, account, person, options, admitted, advice):
    sp = new_sp(options)
    lately = (datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=29)).strftime("%Y%m%d%H%M%SZ")
    cases = {
        "soft": None,
        "elsewhere": ("https://elsewhere.example.org/saml", lately),
        "here": (sp.entity_id, lately),
        "here long ago": (sp.entity_id, "20200101120000Z"),
    }
    for case, verification in cases.items():
        if verification:
            make_hard(demo, account, *verification)
        page = sp.start(person).proceed(account)
        assert page.has_answer == (case in admitted), case
        if case not in admitted:
            page.assert_refused(403)
            assert advice in page.text
            assert demo.url("/account/verification") in page.links
