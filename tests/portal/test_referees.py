"""The list of referees: who controls an entry, searching, and CSV in and out."""

import json

import pytest

from support import axe
from support.mail import demo_mailbox
from support.portal import NEUTRON, PHOTON, Person, as_csv
from support.system import unique

HEADER = ["Name", "Affiliation", "Mail", "Phone", "Expertise", "Facilities"]


@pytest.fixture(scope="module")
def manager(demo):
    return Person(demo, sample="manager")


def address():
    return unique("referee") + "@example.org"


def names(page):
    return page.html.xpath("//h3/text()")


def test_a_listed_person_is_told_takes_the_entry_over_and_then_controls_it(demo, manager):
    person = Person(demo)
    entry = manager.add_referee(name="Sample Listed", mail=person.mail.upper(), phone="1", facilities=[PHOTON])
    page = person.browser.get(demo_mailbox(demo).wait_for(person.mail, "list of referees").link("/referees"))
    assert names(page) == ["Sample Listed"]
    stale = manager.browser.get(entry).form(field="name")

    form = page.form(action="take-over").submit().form(field="name")
    assert "Sample Referee" in names(form.submit(phone="2", mail=address(), facilities=[PHOTON, NEUTRON]))
    assert stale.submit(phone="3").status == 409
    manager.browser.get(entry).form(field="version").submit(phone="3", facilities=[NEUTRON])
    report = manager.upload(as_csv(["name", "mail", "phone"], ["Other Name", person.mail, "4"]))
    assert "Own details kept" in report.text
    own = person.data()["portal"]["referee_entry"]
    assert (own["name"], own["phone"], own["facilities"]) == ("Sample Listed", "2", [NEUTRON])
    assert "Another entry" in person.get("/referees/own").form().submit(mail="sample.referee@example.org").alert

    demo.cli.run("account", "revoke", person.account.username, "referee")
    assert person.post("/referees/take-over").status == 403
    assert names(person.get("/referees")) == ["Sample Listed"]


@pytest.mark.parametrize("how", ["leaves", "declines", "deletes the account"])
def test_whoever_goes_is_not_brought_back_by_an_import(demo, manager, how):
    person, name = Person(demo), unique("Sample ")
    file = as_csv(["name", "mail"], [name, person.mail])
    manager.upload(file)
    if how != "declines":
        person.post("/referees/take-over")
    if how == "deletes the account":
        demo.cli.run("account", "delete", person.account.username, "--yes")
    else:
        assert "no longer on the list" in person.post("/referees/leave").text
        assert person.get("/referees").status == 403
    assert "have left the list: 1" in manager.upload(file).text
    assert name not in manager.get("/referees").text
    assert name not in json.dumps(demo.cli.json("account", "audit"))
    manager.add_referee(name=name, mail=person.mail)


def test_removing_a_referee_closes_the_list_to_them(demo, manager):
    person = Person(demo, "referee")
    assert person.account.username in manager.get("/referees").text
    entry = manager.add_referee(mail=person.mail)
    person.get("/referees/own").form().submit()
    manager.browser.get(entry).form(action="remove").submit()
    assert (person.get("/referees").status, manager.browser.get(entry).status) == (403, 404)


def test_search_ignores_case_accents_and_order(demo, manager):
    manager.add_referee(name="Sample Iron", expertise="Mössbauer spectroscopy, thin films", facilities=[NEUTRON])
    management = Person(demo, sample="management")
    for query in ("MOSSBAUER", "film möss", "spectro"):
        assert names(management.get("/referees", q=query)) == ["Sample Iron"]
    assert names(management.get("/referees", q="mossbauer", facility=PHOTON)) == []
    assert [row["name"] for row in management.exported(q="mossbauer", facility=NEUTRON).values()] == ["Sample Iron"]


def test_the_export_runs_no_formula_and_is_read_back_unchanged(manager):
    mail = address()
    row = ["=1+1", '@SUM(A1), "x"', mail, "+41 00 000", "-a; =b", f"{PHOTON}; sample neutron source"]
    assert "Added, and told by mail: 1" in manager.upload(as_csv(HEADER, row)).text
    facilities = "Sample Neutron Source; Sample Photon Source"
    written = ["'=1+1", '\'@SUM(A1), "x"', mail, "'+41 00 000", "'-a; '=b", facilities]
    assert list(manager.exported()[mail].values()) == written
    report = manager.upload(manager.post("/referees/export").response.content)
    assert report.html.xpath("//dt/text()") == [f"Unchanged: {len(manager.exported())}"]


def test_a_facility_s_complete_list_adds_and_releases_its_referees_only(manager, sp):
    stays, goes, comes = address(), address(), address()
    both = f"{sp.entity_id};{PHOTON}"
    manager.upload(as_csv(HEADER, ["Stays", "Lab", stays, "1", "Optics", both], ["Goes", "", goes, "", "", both]))
    file = as_csv(["Name", "Mail", "Phone"], ["Stays", stays, "2"], ["Comes", comes, ""])
    before = manager.exported()
    planned = manager.upload(file, facility=sp.entity_id, apply=False)
    assert manager.exported() == before
    done = manager.upload(file, facility=sp.entity_id)
    expected = "Added, and told by mail: 1 Comes Updated: 1 Stays No longer serving this facility: 1 Goes"
    assert planned.text_at("//dl") == done.text_at("//dl") == expected
    after = manager.exported()
    assert set(manager.exported(facility=sp.entity_id)) == {stays, comes}
    assert (after[stays], after[goes]["facilities"]) == (before[stays] | {"phone": "2"}, "Sample Photon Source")


def test_a_file_as_people_save_it_gives_the_same_entry(manager):
    mail = address()
    clean = f'name,mail,expertise\nSample Müller,{mail},"Optics; Lasers"\n'
    assert "Added" in manager.upload(clean.encode()).text
    for file in [
        clean.encode("utf-8-sig"),
        clean.encode("utf-16"),
        clean.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
        clean.replace(",", "\t").replace("\n", "\r\n").encode("utf-16-le"),
        clean.replace("\n", "\r").replace("ü", "u\u0308").encode(),
        f'sep=;\nTitle;;\n\n E-Mail ;NAME;Fields of expertise\n{mail.upper()};Sample Müller;"Optics, Lasers"\n;;',
        f"First name,Name,Email,Keywords\nSample,Müller,{mail},Optics\nSample,Müller,{mail},Lasers\n",
    ]:
        assert manager.upload(file).text_at("//dl") == "Unchanged: 1 Sample Müller", file


def test_a_code_page_is_named_in_the_report_and_can_be_chosen(manager):
    text = f"name;mail\r\nSample Łukasz Dvořák;{address()}\r\n"
    guessed = manager.upload(text.encode("cp1250"), apply=False)
    assert ("read as windows-1252" in guessed.text, "£ukasz" in guessed.text) == (True, True)
    chosen = manager.upload(text.encode("cp1250"), code_page="windows-1250")
    assert ("Łukasz Dvořák" in chosen.text, chosen.form().fields["code_page"]) == (True, "windows-1250")
    unicode = manager.upload(text.encode(), code_page="windows-1250")
    assert ("Unchanged: 1" in unicode.text, "read as" in unicode.text) == (True, False)
    assert "Choose one" in manager.upload(text.encode(), code_page="utf-16").alert


def test_rows_with_one_address_fill_each_other_in(manager):
    mail = address()
    manager.upload(as_csv(HEADER, ["Twice", "Lab", mail, "", "Optics"], ["Twice", "Other", mail, "1", "Lasers"]))
    assert list(manager.exported()[mail].values()) == ["Twice", "Lab", mail, "1", "Optics; Lasers", ""]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (b"B,not an address\n", "Line 3: (mail)"),
        (b"\n\n,b@example.org\n", "Line 5: (name)"),
        (b'"B,b@example.org\nC,c@example.org\n', "Line 3: A quote is never closed"),
        (b"B, Junior,b@example.org,,x\n", "needs quotes"),
        (b"B,b@example.org,Nowhere\n", "No facility has the name or entityID “Nowhere”"),
        (b"B,good@example.org\n", "with another name"),
        (b"M\xfcller,b@example.org\nM\xc3\xb6ller,c@example.org\n", "line 3 is not valid UTF-8"),
        pytest.param(b"".join(b"B,b%d@example.org\n" % n for n in range(1000)), "limit of 1000", id="long"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause_and_changes_nothing(manager, rest, cause):
    page = manager.upload(b"name,mail,facilities\nGood,good@example.org\n" + rest)
    assert (page.status, cause in page.alert) == (400, True), page
    assert "good@example.org" not in manager.exported()


def test_a_file_that_is_no_list_is_refused_with_the_cause(manager):
    for file, cause in [(b"", "empty"), (b"PK\3\4", "as CSV"), (b"a,b\n", "No header"), (b"name,mail", "no referee")]:
        assert cause in manager.upload(file).alert
    assert "limit of 1 MiB" in manager.upload(b"x" * (1 << 20)).text


def test_the_pages_work_in_chromium_and_are_accessible(demo, chromium, folder):
    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == [], text

    person = Person(demo, "manager", f"management:{PHOTON}")
    (folder / "list.csv").write_bytes(as_csv(HEADER, ["Sample Upload", "Lab", person.mail, "1", "Optics", PHOTON]))
    chromium.open(demo.url("/referees"))
    chromium.log_in(person.account)
    check("Sample Referee")
    chromium.follow("Import a file")
    chromium.element("[name=file]").send_keys(str(folder / "list.csv"))
    chromium.element("[name=apply][value=true]").click()
    check("The file is imported")
    chromium.follow("← Referees")
    chromium.element("[action$=take-over] button").click()
    check("Your entry as a referee")
    chromium.element(f"[value='{NEUTRON}']").click()
    chromium.element("[name=phone]").send_keys("\n")
    check("The change is saved")
    assert person.data()["portal"]["referee_entry"]["facilities"] == [NEUTRON, PHOTON]
    for path in ("/referees/entry", "/coaching/faq", "/coaching/faq/entry", "/coaching/experts"):
        chromium.open(demo.url(path))
        check("←")
    assert chromium.policy_violations() == []
