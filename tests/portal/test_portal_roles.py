"""Every route of coaching and of the referees, as every role; and markup in every field."""

import re

import pytest

from support.portal import LETTER, MARKUP, PHOTON, ROLES, Person, as_csv, assert_text
from support.system import REPOSITORY

# Who is let through, what they can get, and what they can post.
ROUTES = [
    (["nobody", *ROLES], "/coaching", ""),
    (ROLES, "/coaching/letter /coaching/case", "/coaching/letter /coaching/case /coaching/case/close"),
    (
        ["coach"],
        "/coaching/coach /coaching/coach/case /coaching/coach/question",
        "/coaching/coach /coaching/coach/case /coaching/coach/question /coaching/coach/hand-back",
    ),
    (["expert"], "/coaching/expert", "/coaching/expert /coaching/expert/answer /coaching/expert/leave"),
    (ROLES, "/coaching/expert/join", "/coaching/expert/join"),
    (["management"], "/coaching/experts", "/coaching/experts /coaching/experts/remove"),
    (["manager"], "/coaching/manage /coaching/manage/case", "/coaching/manage/case /coaching/manage/close"),
    (["manager"], "/coaching/faq /coaching/faq/entry", "/coaching/faq /coaching/faq/entry"),
    (["manager", "management", "referee"], "/referees", ""),
    (["manager", "management"], "", "/referees/export"),
    (["manager"], "/referees/entry /referees/import", "/referees/entry /referees/remove /referees/import"),
    (["referee"], "/referees/own", "/referees/own"),
    (ROLES, "", "/referees/take-over /referees/leave"),
]


def test_the_table_has_every_route():
    folders = [REPOSITORY / "src/web/routes" / name for name in ("coaching", "referees")]
    in_code = set()
    for source in (file.read_text() for folder in folders for file in folder.glob("*.rs")):
        constants = dict(re.findall(r'const (\w+): &str = "(.+)"', source))
        found = re.findall(r'\.(get|post)\(\s*(?:"(/[^"]*)"|([A-Z_]+)),', source)
        in_code |= {(method, path or constants[name]) for method, path, name in found}
    in_table = {("get", path) for _, gets, _ in ROUTES for path in gets.split()}
    assert in_code == in_table | {("post", path) for _, _, posts in ROUTES for path in posts.split()}


@pytest.mark.parametrize("role", ["nobody", *ROLES])
def test_each_portal_route_lets_through_only_its_roles_and_only_with_a_csrf_token(demo, role):
    if role == "nobody":
        browser = demo.browser()
        csrf = browser.get(demo.url("/login")).form().fields["csrf"]
    else:
        # These two are about to leave, which the samples must not.
        leavers = {"expert": f"expert:{PHOTON}", "referee": "referee"}
        browser = (Person(demo, leavers[role]) if role in leavers else Person(demo, sample=role)).browser
        csrf = browser.get(demo.url("/account")).form().fields["csrf"]
    for allowed, gets, posts in ROUTES:
        pages = [browser.get(demo.url(path)) for path in gets.split()]
        for path in posts.split():
            if role in allowed:
                page = browser.post(demo.url(path), {})
                assert (page.status, "did not come from this site" in page.text) == (403, True), page
            pages.append(browser.post(demo.url(path), {"csrf": csrf}, **upload_for(path)))
        for page in pages:
            if role in allowed:
                # The forms are empty and name nothing, so these answers show that the guard was passed.
                has_passed = page.status in (200, 400, 404) or "No entry waits" in page.text
                assert (has_passed, page.path != "/login") == (True, True), page
            elif role == "nobody":
                assert page.path == "/login", page
            else:
                assert (page.status, "role" in page.text, "Sample Referee" in page.text) == (403, True, False), page


def upload_for(path):
    return {"files": {"file": ("list.csv", b"")}} if path.endswith("import") else {}


def test_the_new_roles_are_granted_on_the_admin_page_and_at_the_command_line(demo, account):
    admin, roles = Person(demo, sample="admin"), ["coach", "referee", f"management:{PHOTON}", f"expert:{PHOTON}"]
    page = admin.get("/admin/accounts/show", id=demo.account_id(account))
    assert set(roles) <= set(page.html.xpath("//select[@name='role']/option/@value"))
    for role in roles:
        page.form(action="grant").submit(role=role)
    assert sorted(demo.cli.json("account", "show", account.username)["roles"]) == sorted(roles)
    for role in roles:
        demo.cli.run("account", "revoke", account.username, role)
    assert demo.cli.json("account", "show", account.username)["roles"] == []
    for role in ("management", "expert"):
        assert "No facility" in demo.cli.fails("account", "grant", account.username, f"{role}:urn:unknown")
        assert "ENTITY_ID" in demo.cli.fails("account", "grant", account.username, role)


def test_markup_stays_text_in_every_field_of_coaching(demo):
    manager, management = Person(demo, sample="manager"), Person(demo, sample="management")
    novice, coach, expert = Person(demo), Person(demo, "coach"), Person(demo, f"expert:{PHOTON}")
    for person in novice, coach, expert:
        demo.ldap.replace(demo.account_dn(person.account), displayName=MARKUP)

    assert_text(manager.get("/coaching/faq/entry").form().submit(question=MARKUP, answer=MARKUP))
    assert_text(demo.get("/coaching"), 2)
    assert_text(manager.browser.get([it for it in manager.get("/coaching/faq").links if "id=" in it][-1]), 2)

    everything = dict.fromkeys([*LETTER, "question"], MARKUP)
    assert_text(novice.get("/coaching/letter").form().submit(**everything | {"sample": " "}), 3)
    case = novice.write_letter(**everything)
    # A list is cut at semicolons, and joined again with a space after each.
    assert_text(coach.post("/coaching/coach", expertise=MARKUP + "x", cap=MARKUP), 2)
    coach.post("/coaching/coach", expertise=MARKUP + "x", cap="1")
    assert_text(manager.get("/coaching/manage/case", id=case), 7)
    assert_text(manager.assign(case, coach), 5)

    assert_text(expert.post("/coaching/expert", beamlines=MARKUP))
    assert_text(management.post("/coaching/experts", facility=PHOTON, mail=MARKUP), 3)
    assert_text(coach.get("/coaching/coach/question"), 2)
    coach.ask(expert, MARKUP)
    assert_text(expert.get("/coaching/expert").form(field="answer").submit(answer=MARKUP), 4)
    assert_text(coach.get("/coaching/coach"), 6)

    assert_text(coach.comment(case, MARKUP, contact=MARKUP), 7)
    assert_text(novice.follow_up(case, MARKUP), 7)
    assert_text(novice.post("/coaching/case", id=case, after=1, text=MARKUP + " again"), 8)
    assert_text(novice.get("/coaching"), 3)
    demo.log_out(novice.browser)
    assert_text(novice.post("/coaching/letter", **everything, **{MARKUP: ""}), 4)


def test_markup_stays_text_in_every_field_and_file_of_the_referees(demo):
    manager, referee = Person(demo, sample="manager"), Person(demo, "referee")
    fields = dict.fromkeys(["name", "affiliation", "phone"], MARKUP) | {"expertise": MARKUP + "x"}
    assert_text(referee.get("/referees/own").form().submit(**fields, mail=MARKUP), 5)
    assert_text(referee.get("/referees/own").form().submit(**fields), 4)
    assert_text(manager.browser.get(manager.add_referee(**fields)), 4)
    assert_text(manager.get("/referees", q=MARKUP, facility=MARKUP), 1)

    header = [*fields, "mail", MARKUP]
    assert_text(manager.upload(as_csv(header, [*fields.values(), "markup@example.org", MARKUP])))
    assert_text(manager.get("/referees"), 12)
    refused = manager.upload(as_csv(["name", "mail", "facilities"], ["A", "a@example.org", MARKUP]))
    assert (refused.status, "<b id=planted>" in refused.alert) == (400, True)
    assert refused.html.xpath("//*[@id='planted']") == []
