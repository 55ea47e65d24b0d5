"""The affiliation database: import, search, a person's choice, requests, and the managers' pages."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from selenium.webdriver.common.keys import Keys

from support import axe
from support.system import unique

OWN = "/account/affiliation"
ADMIN = "/admin/affiliations"
PAGES = [ADMIN, f"{ADMIN}/new", f"{ADMIN}/edit", f"{ADMIN}/merge", f"{ADMIN}/request"]
FORMS = [f"{ADMIN}/{path}" for path in ("new", "edit", "merge", "request/approve", "request/assign", "request/reject")]
OWN_FORMS = [OWN, f"{OWN}/clear", f"{OWN}/request", f"{OWN}/request/remove"]
MARKUP = 'Sample <b>Markup</b> & "Sons"'


def record(ror_id, name, *aliases, city="Lund", country="SE", status="active", successor=None):
    return {
        "id": f"https://ror.org/{ror_id}",
        "names": [{"value": name, "types": ["ror_display"]}, *({"value": x, "types": ["alias"]} for x in aliases)],
        "locations": [{"geonames_details": {"name": city, "country_code": country}}],
        "status": status,
        "relationships": [{"type": "successor", "id": f"https://ror.org/{successor}"}] if successor else [],
    }


REGISTRY = [
    record("0sample01", "Musteruniversität Gießen", "MUG", city="Gießen", country="DE"),
    record("0sample02", "Łódź Sample Institute of Tromsø Studies", "LSI", city="Łódź", country="PL"),
    record("0sample03", "Mugwort Sample Gardens"),
    record("0sample04", "Sample Photon Source"),
    record("0sample05", "Friends of the Sample Photon Source"),
    record("0sample06", "Mistaken Sample Entry", status="withdrawn", successor="0sample04"),
    record("0sample07", "Closed Sample Reactor", status="inactive"),
    record("0sample08", MARKUP),
]


def load(demo, content):
    file = demo.folder.parent / unique("organisations-")
    file.write_text(content if isinstance(content, str) else json.dumps(content))
    return demo.cli.json("affiliation", "import", file)


def search(demo, text):
    return demo.cli.json("affiliation", "search", text)


def ids(demo, text):
    return [found["id"] for found in search(demo, text)]


def signed_in(demo, account):
    return demo.browser().get(demo.url(OWN)).log_in(account).browser


def current(demo, person):
    return person.get(demo.url(OWN)).text_at("//*[@id='current']")


def choose(demo, person, organisation):
    return person.get(demo.url(OWN)).form(field="affiliation_query").submit(affiliation=organisation)


def request(demo, person, name, **details):
    return person.get(demo.url(f"{OWN}/request")).form(field="name").submit(name=name, **details)


def audited(demo, action, subject):
    entries = demo.ldap.search("(umbrellaKind=audit)").values()
    events = [json.loads(entry["umbrellaData"][0]) for entry in entries]
    return any(event["action"].startswith(action) and subject in (event["subject"] or "") for event in events)


@pytest.fixture(scope="module", autouse=True)
def _registry(demo):
    assert load(demo, REGISTRY)["added"] == len(REGISTRY)


@pytest.fixture(scope="module")
def manager_account(demo):
    account = demo.add_account()
    demo.ldap.replace(demo.account_dn(account), umbrellaRole="manager")
    return account


@pytest.fixture(scope="module")
def manager(demo, manager_account):
    return signed_in(demo, manager_account)


@pytest.fixture
def person(demo, account):
    return signed_in(demo, account)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("GIESSEN musteruniversitat", [1]),
        ("musteruniversitaet", [1]),
        ("mug", [1, 3]),
        ("M.U.G.", [1, 3]),
        ("trom lodz", [2]),
        ("lsi poland", [2]),
        ("the sample photon s", [4, 5]),
        ("sample photon source", [4, 5]),
        ("photon phot ph photon", [4, 5]),
        ("sample photon x", []),
        ("closed sample", [7]),
        ("mistaken sample", []),
        ("https://ror.org/0sample06", [4]),
        ("*)(\\", []),
        ("", []),
    ],
)
def test_search_finds_and_ranks(demo, text, expected):
    assert sorted(ids(demo, text)) == [f"0sample0{number}" for number in expected]
    if text in ("mug", "M.U.G.", "sample photon source"):
        assert ids(demo, text)[0] == f"0sample0{expected[0]}"


def test_the_first_letter_of_a_further_word_does_not_empty_the_list(demo):
    crowd = [record(f"0crowd{number:03}", f"Crowded Example{number}") for number in range(40)]
    load(demo, [*crowd, record("0crowd999", "Crowded Example With A Long Name Zeta")])
    assert len(ids(demo, "crowded z")) == 10
    assert ids(demo, "crowded ze") == ["0crowd999"]


def test_importing_again_changes_nothing(demo):
    assert load(demo, REGISTRY) == {"added": 0, "updated": 0, "unchanged": len(REGISTRY)}


def test_a_malformed_file_changes_nothing(demo, folder):
    file = folder / "bad.csv"
    file.write_text("name,country\nUnwritten Sample,SE\nOther Sample,Atlantis\n")
    assert "line 3" in demo.cli.fails("affiliation", "import", file)
    assert search(demo, "unwritten") == []


def test_a_code_page_can_be_named(demo, folder):
    file = folder / "legacy.csv"
    file.write_text("Name;Country\r\nÉcole Codée;France\r\n", encoding="cp1252")
    demo.cli.run("affiliation", "import", file, "--encoding", "latin-1")
    assert [found["name"] for found in search(demo, "ecole codee")] == ["École Codée"]


def test_a_spreadsheet_and_the_registry_describe_one_entry_in_either_order(demo):
    sheet = "name,street,country\nEarly Sample,1 First Road,Sweden\nLate Sample,2 Second Road,Sweden\n"
    load(demo, [record("0order001", "Early Sample")])
    assert load(demo, sheet) == {"added": 1, "updated": 1, "unchanged": 0}
    [local] = ids(demo, "late sample")
    load(demo, [record("0order002", "Late Sample")])
    assert [(found["id"], found["street"]) for found in search(demo, "late sample")] == [("0order002", "2 Second Road")]
    assert ids(demo, local) == ["0order002"]
    assert load(demo, sheet) == {"added": 0, "updated": 0, "unchanged": 2}


def test_simultaneous_imports_lose_nothing(demo):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda n: load(demo, f"name\nSimultaneous Sample {n}\n"), range(6)))
    assert len(search(demo, "simultaneous")) == 6


def test_a_later_withdrawal_unlists_an_entry_and_keeps_it_for_its_people(demo, person):
    load(demo, [record("0later001", "Fleeting Sample")])
    choose(demo, person, "0later001")
    load(demo, [record("0later001", "Fleeting Sample", status="withdrawn")])
    assert search(demo, "fleeting") == []
    assert "Fleeting Sample" in current(demo, person)
    assert choose(demo, person, "0later001").status == 400


def test_a_person_chooses_and_clears_without_javascript(demo, person, account):
    form = person.get(demo.url(OWN)).form(field="affiliation_query")
    page = form.submit(affiliation_query="markup sample", affiliation_search="1")
    [found] = page.html.xpath("//input[@name='affiliation']/@value")
    assert "choose it" in page.form(field="affiliation_query").submit().alert
    page = page.form(field="affiliation_query").submit(affiliation=found)
    assert MARKUP in current(demo, person)
    assert demo.ldap.read(demo.account_dn(account))["umbrellaAffiliation"] == ["0sample08"]
    page.form(action="/clear").submit()
    assert current(demo, person) == ""


def test_edits_and_merges_outlast_an_import(demo, manager, person):
    dump = [record("0edit0001", "Twin Sample One"), record("0edit0002", "Twin Sample Two", "TSTWO")]
    load(demo, dump)
    choose(demo, person, "0edit0002")
    form = manager.get(demo.url(f"{ADMIN}/edit", id="0edit0001")).form(field="name")
    assert form.submit(name="Renamed Twin", city="Umeå").status == 200
    assert form.submit(name="Stale Twin").status == 409
    form = manager.get(demo.url(f"{ADMIN}/merge", id="0edit0002")).form(field="affiliation_query")
    assert "another" in form.submit(affiliation="0edit0002").alert
    assert "are merged" in form.submit(affiliation="0edit0001").text

    assert load(demo, dump)["unchanged"] == 2
    assert ids(demo, "twin") == ids(demo, "tstwo") == ids(demo, "twin umea") == ["0edit0001"]
    assert ids(demo, "twin lund") == []
    assert "Renamed Twin" in current(demo, person)
    assert audited(demo, "edited", "0edit0001")
    assert audited(demo, "merged", "0edit0002")


def test_opposite_merges_at_once_leave_one_entry(demo, manager):
    pair = ["0race0001", "0race0002"]
    load(demo, [record(ror_id, f"Racing Sample {ror_id}") for ror_id in pair])
    forms = [manager.get(demo.url(f"{ADMIN}/merge", id=ror_id)).form(field="affiliation_query") for ror_id in pair]
    with ThreadPoolExecutor(2) as pool:
        pages = list(pool.map(lambda form, kept: form.submit(affiliation=kept), forms, reversed(pair)))
    assert sorted(page.status for page in pages) == [200, 400]
    assert len(ids(demo, "racing sample")) == 1


def test_a_manager_adds_an_organisation_once(demo, manager):
    form = manager.get(demo.url(f"{ADMIN}/new")).form(field="name")
    for _ in range(2):
        assert form.submit(name="Added Sample", aliases="ADSA\r\nOther", country="CH").status == 200
    assert [found["aliases"] for found in search(demo, "adsa")] == [["ADSA", "Other"]]
    assert "already known" in form.submit(name="sample photon source", city="Lund", country="SE").alert
    assert audited(demo, "added", "Added Sample")


def test_a_request_is_approved_assigned_or_rejected(demo, manager, person):
    def review(name):
        request(demo, person, name, country="FR")
        return manager.get(demo.url(ADMIN)).follow(name)

    form = review("Wanted Sample").form(action="/approve")
    assert search(demo, "wanted sample") == []
    assert form.submit(name=" ", city="Kept").form(action="/approve").fields["city"] == "Kept"
    form.submit(name="Wanted Sample Laboratory")
    assert "Wanted Sample Laboratory France" in current(demo, person)
    assert form.submit().status == 404

    page = review("Photon Sample").form(action="/assign").submit(affiliation_query="mugwort", affiliation_search="1")
    assert "Mugwort" in page.text
    page.form(action="/assign").submit(affiliation="0sample03")
    assert "Mugwort" in current(demo, person)

    review("Unwanted Sample").form(action="/reject").submit(reason="Name the <university>.")
    assert "Rejected: Name the <university>." in person.get(demo.url(OWN)).text
    assert "Unwanted Sample" not in manager.get(demo.url(ADMIN)).text
    assert audited(demo, "approved", "Wanted Sample")
    assert audited(demo, "rejected", "Unwanted Sample")


def test_approval_leaves_a_later_choice_alone(demo, manager, person):
    request(demo, person, "Overtaken Sample")
    choose(demo, person, "0sample03")
    manager.get(demo.url(ADMIN)).follow("Overtaken Sample").form(action="/approve").submit()
    assert "Mugwort" in current(demo, person)


def test_requests_are_bounded_and_only_their_owner_removes_them(demo, person, manager):
    with ThreadPoolExecutor() as pool:
        statuses = pool.map(lambda n: request(demo, person.copy(), f"Bounded {n}").status, range(6))
    assert sorted(statuses) == [200] * 3 + [409] * 3
    form = person.get(demo.url(OWN)).form(action="/remove")
    csrf = manager.get(demo.url(OWN)).form(field="csrf").fields["csrf"]
    manager.post(form.action, form.fields | {"csrf": csrf})
    assert request(demo, person, "Bounded again").status == 409
    form.submit()
    assert request(demo, person, "Bounded again").status == 200


def test_who_may_not_use_the_routes(demo, person, manager, browser):
    def post(who, path, page):
        csrf = who.get(demo.url(page)).form(field="csrf").fields["csrf"]
        return who.post(demo.url(path), {"csrf": csrf, "reason": "x", "reference": "x"})

    assert browser.get(demo.url("/affiliations/search", q="sample")).status == 403
    for path in [OWN, f"{OWN}/request", *PAGES]:
        assert browser.get(demo.url(path)).asks_password
    for path in PAGES:
        person.get(demo.url(path)).assert_refused(403)
    for path in FORMS:
        post(person, path, OWN).assert_refused(403)
    for path in FORMS + OWN_FORMS:
        assert post(browser, path, "/login").asks_password
        manager.post(demo.url(path), {"name": "No token"}).assert_refused(403)


def test_the_combobox_works_by_keyboard_and_every_page_is_accessible(demo, chromium, manager_account, manager):
    request(demo, manager, "Sample Photon")
    chromium.open(demo.url(OWN))
    chromium.log_in(manager_account)
    box = chromium.element("[role=combobox]")
    box.send_keys("markup sam")
    chromium.wait_for_text(MARKUP)
    box.send_keys(Keys.DOWN)
    assert box.get_attribute("aria-activedescendant") == chromium.element("[role=option]").get_attribute("id")
    assert axe.violations(chromium) == []
    box.send_keys(Keys.ENTER)
    chromium.element("form[action$=affiliation] > button").click()
    chromium.wait_for_text("is saved")
    assert MARKUP in chromium.element("#current").text

    review = manager.get(demo.url(ADMIN)).follow("Sample Photon").url
    entry = [f"{ADMIN}/{page}?id=0sample01" for page in ("edit", "merge")]
    paths = [f"{OWN}?affiliation_query=sample", f"{OWN}/request", f"{ADMIN}?q=sample", f"{ADMIN}/new", *entry]
    for url in [*map(demo.url, paths), review]:
        chromium.open(url)
        chromium.element("main form")
        assert axe.violations(chromium) == [], url
    assert chromium.policy_violations() == []
