"""Coaching, from the letter of intent to its deletion."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import axe
from support.demo import run_demo
from support.mail import demo_mailbox
from support.portal import LETTER, NEUTRON, PHOTON, Person
from support.staff import signed_in
from support.system import unique, wait_until

WAITS = "Something waits"


@pytest.fixture(scope="module")
def manager(demo):
    return Person(demo, sample="manager")


@pytest.fixture
def novice(demo):
    return Person(demo)


@pytest.fixture
def coach(demo):
    return Person(demo, "coach")


@pytest.fixture
def case(novice, manager, coach):
    opened = novice.write_letter()
    assert "is assigned" in manager.assign(opened, coach).text
    return opened


def stored(demo, case):
    return demo.ldap.search(f"(cn=coaching-case:{case})")


def test_a_whole_case_in_chromium_with_a_third_round_refused(demo, chromium):
    novice = demo.add_account()

    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == [], text

    def become(account, link):
        chromium.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
        chromium.open(demo.url("/account"))
        chromium.log_in(demo.sample_account(account) if isinstance(account, str) else account)
        chromium.follow("Coaching")
        chromium.follow(link)

    def send(then, **fields):
        for name, text in fields.items():
            chromium.element(f"[name={name}]").send_keys(text)
        chromium.element(f"form:has([name={name}]) button").click()
        check(then)

    chromium.open(demo.url("/"))
    chromium.follow("Coaching")
    check("Frequently asked questions")
    become(novice, "Write a letter of intent")
    check("Science field")
    send("Waits for a coach", science_field="Batteries", sample="A cathode powder", technique="Diffraction?")

    become("manager", "Assign coaches")
    check("Battery materials")
    chromium.follow("Batteries")
    check("Sample Coach: 0 of 3 cases")
    chromium.element("//label[contains(., 'Sample Coach')]", "xpath").click()
    chromium.element("form:has([name=coach]) button").click()
    check("1 of 3")

    become("coach", "The cases that you coach")
    chromium.follow("Batteries")
    check("A cathode powder")
    chromium.follow("Ask a beamline expert")
    check("Sample Photon Source: Sample Expert")
    chromium.element("//label[contains(., 'Sample Expert')]", "xpath").click()
    send("Not answered yet", question="Do you have a heated cell?")
    become("expert", "Questions to you as a beamline expert")
    check("Do you have a heated cell?")
    send("Your answer is sent", answer="Yes, up to 600 K.")
    become("coach", "The cases that you coach")
    check("Yes, up to 600 K.")
    chromium.follow("Batteries")
    send("Waits for the novice", text="Try it in a heated cell.")

    become(novice, "Batteries")
    check("Try it in a heated cell.")
    assert "Sample Coach" not in chromium.text
    first_tab, url = chromium.driver.current_window_handle, chromium.driver.current_url
    cookies = chromium.driver.execute_cdp_cmd("Network.getAllCookies", {})
    chromium.new_tab()
    chromium.open(url)
    send("round 2 of 2", text="Here is my draft.")
    become("coach", "The cases that you coach")
    chromium.follow("Batteries")
    send("Closed", text="It is ready to submit.", contact="coach@example.org")

    # The novice's first tab still has the form.
    chromium.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
    chromium.driver.execute_cdp_cmd("Network.setCookies", cookies)
    chromium.switch_to(first_tab)
    send("at most two rounds", text="One more thing.")
    assert "This was not sent\nOne more thing." in chromium.text
    assert "To reach the coach: coach@example.org" in chromium.text
    assert chromium.driver.find_elements("css selector", "textarea") == []
    assert chromium.policy_violations() == []


def test_nobody_writes_out_of_turn_or_a_third_time(novice, coach, case):
    def refused(person, path, after):
        page = person.post(path, id=case, after=after, text="Out of turn")
        assert page.status == 409, page
        return page.alert

    assert "not your turn" in refused(novice, "/coaching/case", 0)
    coach.comment(case, "First")
    assert "not your turn" in refused(coach, "/coaching/coach/case", 1)
    novice.follow_up(case, "Second")
    assert "moved on" in refused(coach, "/coaching/coach/case", 0)
    coach.comment(case, "Third")
    assert "two rounds" in refused(novice, "/coaching/case", 3)
    assert "two rounds" in refused(coach, "/coaching/coach/case", 3)
    assert "Out of turn" not in novice.get("/coaching/case", id=case).text


def test_only_those_involved_see_a_case(demo, novice, manager, coach, case):
    coach.comment(case, "A private comment")
    outsider = Person(demo, "coach", "admin", "referee", f"expert:{PHOTON}", f"management:{PHOTON}")
    pages = [outsider.get(path, id=case) for path in ("/coaching/case", "/coaching/coach/case")]
    for path in ("case", "case/close", "coach/case", "coach/hand-back"):
        pages.append(outsider.post(f"/coaching/{path}", id=case, after=1, text="Mine"))
    assert [page.status for page in pages] == [404] * 6
    assert LETTER["science_field"] not in outsider.get("/coaching/coach").text

    seen = manager.get("/coaching/manage/case", id=case).text
    assert (LETTER["sample"] in seen, "A private comment" in seen) == (True, False)
    assert novice.mail not in seen + coach.get("/coaching/coach/case", id=case).source
    assert "Closed" in novice.post("/coaching/case/close", id=case).text
    assert manager.get("/coaching/manage/case", id=case).status == 404


def test_the_novice_learns_nothing_of_the_coach_and_mail_has_no_content(demo, novice, manager, coach, case):
    demo.ldap.replace(demo.account_dn(coach.account), sn="Unmistakable")
    coach.comment(case, "A private comment")
    novice.follow_up(case, "A private follow-up")
    box = demo_mailbox(demo)
    mails = [box.wait_for(it.mail, WAITS) for it in (novice, manager)] + [box.wait_for(coach.mail, WAITS, number=2)]
    paths = [mail.link("/coaching").removeprefix(demo.base_url) for mail in mails]
    assert paths == ["/coaching", "/coaching/manage", "/coaching/coach"]
    assert [word for word in ("private", *LETTER.values()) for mail in mails if word in mail.body] == []

    given = novice.get("/coaching/case", id=case).source + json.dumps(novice.data()) + str(mails[0].headers)
    assert given.count("A private comment") == 2
    assert [it for it in (coach.id, coach.mail, coach.account.username, "Unmistakable") if it in given] == []


def test_a_manager_is_only_a_novice_in_their_own_case(demo, manager, coach):
    both = Person(demo, "manager", "coach")
    case = both.write_letter()
    assert both.get("/coaching/manage/case", id=case).status == 404
    assert case not in both.get("/coaching/manage").source
    assert "their own case" in manager.assign(case, both).alert
    before = both.get("/coaching/manage").text
    assert "is assigned" in manager.assign(case, coach).text
    assert both.get("/coaching/manage").text == before, "a coach's load would give them away"


def test_a_text_comes_back_when_its_case_or_question_has_gone(demo, novice, manager, coach, case):
    expert = Person(demo, f"expert:{PHOTON}")
    coach.ask(expert, "A question")
    comment = coach.get("/coaching/coach/case", id=case).form(field="text")
    answer = expert.get("/coaching/expert").form(field="answer")
    manager.assign(case, Person(demo, "coach"))
    pages = [comment.submit(text="An hour's work")]
    demo.cli.run("account", "delete", coach.account.username, "--yes")
    pages += [answer.submit(answer="An hour's work"), novice.post("/coaching/case", id="gone", text="An hour's work")]
    for page in pages:
        assert (page.status, "This was not sent An hour's work" in page.text) == (404, True), page


def test_a_coach_s_cap_holds_and_a_case_can_change_hands(demo, novice, manager, coach, case):
    assert "0 to 50" in coach.post("/coaching/coach", expertise="", cap="-1").alert
    coach.post("/coaching/coach", expertise="Zeolites, EXAFS; exafs", cap="1")
    second = novice.write_letter(sample="Another")
    assert "Zeolites; EXAFS 1 of 1" in manager.get("/coaching/manage").text
    assert "as many cases" in manager.assign(second, coach).alert

    assert "back with the managers" in coach.post("/coaching/coach/hand-back", id=case).text
    assert coach.get("/coaching/coach/case", id=case).status == 404
    assert manager.assign(second, coach).status == 200
    demo.cli.run("account", "revoke", coach.account.username, "coach")
    assert "Waits for a coach to be assigned" in manager.get("/coaching/manage/case", id=second).text
    manager.post("/coaching/manage/close", id=second)
    assert "Closed" in novice.get("/coaching/case", id=second).text


def test_a_letter_is_checked_sent_once_and_limited(novice):
    form = novice.get("/coaching/letter").form()
    page = form.submit(**LETTER | {"sample": "x" * 10_001, "technique": " "})
    assert (page.status, "at most 10000" in page.alert, "Fill this in" in page.alert) == (400, True, True)
    assert page.form().fields["science_field"] == LETTER["science_field"]
    assert form.submit(**LETTER).url == form.submit(**LETTER).url
    novice.write_letter()
    page = novice.get("/coaching/letter").form().submit(**LETTER)
    assert ("2 open cases" in page.alert, page.form().fields["sample"]) == (True, LETTER["sample"])


def test_a_question_to_an_expert_leaves_no_link_to_the_novice(demo, novice, coach, case):
    expert, other = Person(demo, f"expert:{NEUTRON}"), Person(demo, f"expert:{NEUTRON}")
    before, logged = demo.ldap.search(), len(demo.log())
    assert "one of the experts" in coach.ask(novice, "To the wrong person").alert
    coach.ask(expert, "A private question")
    form = expert.get("/coaching/expert").form(field="answer")
    assert other.post("/coaching/expert/answer", id=form.fields["id"], answer="Mine").status == 404
    assert "A private question" not in other.get("/coaching/expert").text
    page = form.submit(answer="A private answer")
    assert "A private answer" in coach.get("/coaching/coach").text
    assert "This was not sent Another" in form.submit(answer="Another").text

    mail = demo_mailbox(demo).wait_for(expert.mail, WAITS)
    changed = {dn: entry for dn, entry in demo.ldap.search().items() if before.get(dn) != entry}
    assert any("coaching-question" in dn for dn in changed)
    of_novice = [novice.id, novice.account.username, case]
    words = [*of_novice, coach.id, expert.id, expert.account.username, expert.mail, "neutron", "private"]
    assert [word for word in words if word in (str(changed) + demo.log()[logged:]).lower()] == []
    assert [word for word in of_novice if word in page.source + mail.body + json.dumps(expert.data())] == []
    assert "A private answer" in json.dumps(expert.data())

    demo.cli.run("account", "delete", expert.account.username, "--yes")
    assert "A private question" not in coach.get("/coaching/coach").text


def test_management_registers_experts_at_its_own_facility_only(demo, novice):
    management, name = Person(demo, sample="management"), novice.account.username
    assert management.post("/coaching/experts", facility=NEUTRON, mail=novice.mail).status == 403
    assert name not in management.post("/coaching/experts", facility=PHOTON, mail=novice.mail).text
    form = novice.browser.get(demo_mailbox(demo).wait_for(novice.mail, "beamline expert").link()).form()
    assert novice.data()["account"]["roles"] == []
    assert form.submit().path == "/coaching/expert"
    assert "already been used" in form.submit().text
    assert name in management.get("/coaching/experts").text
    demo.cli.run("account", "grant", name, f"expert:{NEUTRON}")
    assert "Neutron" not in management.get("/coaching/experts").text
    assert management.post("/coaching/experts/remove", facility=NEUTRON, id=novice.id).status == 403
    assert name not in management.post("/coaching/experts/remove", facility=PHOTON, id=novice.id).text
    novice.post("/coaching/expert/leave")
    assert novice.data()["account"]["roles"] == []


def test_an_invitation_ends_with_the_role_of_its_sender(demo, novice):
    management = Person(demo, f"management:{PHOTON}")
    management.post("/coaching/experts", facility=PHOTON, mail=novice.mail)
    demo.cli.run("account", "revoke", management.account.username, f"management:{PHOTON}")
    link = demo_mailbox(demo).wait_for(novice.mail, "beamline expert").link()
    assert "no longer holds" in novice.browser.get(link).form().submit().text


def test_a_text_outlives_the_session_in_which_it_was_written(demo, novice):
    form = novice.get("/coaching/letter").form()
    demo.log_out(novice.browser)
    held = form.submit(**LETTER | {"sample": "One line\r\nand another"})
    assert "Sign in again" in held.text
    held.follow("Sign in again in a new tab").log_in(novice.account)
    assert "One line\nand another" in held.form().submit().source


def test_managers_edit_the_faq_without_overwriting_each_other(demo, manager):
    def questions():
        return demo.get("/coaching").html.xpath("//summary/text()")

    manager.get("/coaching/faq/entry").form().submit(question="When?", answer="Soon.")
    form = manager.get("/coaching/faq").follow("When?").form(field="answer")
    form.submit(answer="In March.")
    late = form.submit(answer="In May.")
    assert (late.status, "replaces this When? In March." in late.text) == (409, True)
    late.form(field="answer").submit()
    assert "In May." in demo.get("/coaching").text
    manager.post("/coaching/faq", id=form.fields["id"], to="up")
    assert questions()[-2] == "When?"
    manager.post("/coaching/faq", id=form.fields["id"], to="out")
    assert len(questions()) == 3


def test_a_case_follows_merges_and_deletions(demo, novice, coach, case):
    coach.comment(case, "A comment", contact="Room 12")
    assert "Room 12" in json.dumps(coach.data()["portal"])
    kept = Person(demo)
    assert "are merged" in kept.get("/account/merge").log_in(novice.account).form(field="token").submit().text
    demo.cli.run("account", "delete", coach.account.username, "--yes")
    page = kept.follow_up(case, "Anyone?")
    assert [it in page.text for it in ("A comment", "Room 12", "coach to be assigned")] == [True, False, True]
    demo.cli.run("account", "delete", kept.account.username, "--yes")
    assert stored(demo, case) == {}


def test_all_is_sealed_and_outlives_its_key(demo, novice, manager, coach):
    secret, expert = unique("secret"), Person(demo, f"expert:{PHOTON}")
    case = novice.write_letter(**dict.fromkeys([*LETTER, "question"], secret))
    manager.assign(case, coach)
    coach.ask(expert, secret)
    coach.comment(case, secret, contact=secret)
    manager.add_referee(name=secret)
    assert secret not in str(demo.ldap.search()) + demo.log()
    assert coach.id not in str(stored(demo, case))

    demo.cli.run("keys", "publish", "sealing")
    for verb in ("switch", "retire"):
        demo.cli.run("keys", verb, "sealing", "--force")
    # Sessions end with the key, and the manager's is shared.
    manager.sign_in()
    with demo.second_server() as never_had_the_key:
        for person, path, times in [
            (novice, f"/coaching/case?id={case}", 6),
            (expert, "/coaching/expert", 1),
            (manager, "/referees", 2),
        ]:
            page = signed_in(never_had_the_key, person.account).get(never_had_the_key.url(path))
            assert page.text.count(secret) == times, page


def test_a_case_is_deleted_a_set_time_after_closing_and_an_idle_one_closes(folder, clock):
    with run_demo(folder) as demo:
        changes = {"coaching": {"close_after": "10d", "keep": "5d"}}
        with demo.second_server(changes, clock=clock) as idp:
            assert "deleted 5 days after the case closes" in idp.get("/privacy").text
            novice = Person(idp)
            closed, idle = novice.write_letter(), novice.write_letter()
            novice.post("/coaching/case/close", id=closed)
        for days, statuses, is_closed in [(4, [200, 200], False), (7, [404, 200], True), (5, [404, 404], False)]:
            clock.advance(days=days)
            # A server sweeps as it starts.
            with demo.second_server(changes, clock=clock) as idp:
                browser = signed_in(idp, novice.account)
                pages = [browser.get(idp.url("/coaching/case", id=case)) for case in (closed, idle)]
                assert ([page.status for page in pages], "Closed" in pages[1].text) == (statuses, is_closed)
                kept = [status == 200 for status in statuses]
                wait_until(lambda kept=kept: [bool(stored(demo, it)) for it in (closed, idle)] == kept, "the sweep")


def test_people_who_act_at_once_on_different_nodes_lose_nothing_and_get_no_third_round(folder):
    with run_demo(folder, "--nodes", "3") as demo:
        urls = [node["url"] for node in demo.info["nodes"]]
        novice, manager, coach = (Person(demo, sample=role) for role in ("soft", "manager", "coach"))
        cases = [novice.write_letter(), novice.write_letter(), Person(demo, sample="hard").write_letter()]

        def at_once(person, path, forms):
            csrf = person.get("/account").form().fields["csrf"]
            calls = [(person.browser.copy(), url, form) for url, form in zip(urls, forms, strict=True)]
            with ThreadPoolExecutor(3) as pool:
                return list(pool.map(lambda it: it[0].post(it[1] + path, it[2] | {"csrf": csrf}), calls))

        coach.post("/coaching/coach", expertise="", cap="1")
        pages = at_once(manager, "/coaching/manage/case", [{"id": it, "coach": coach.id} for it in cases])
        assert sorted(page.status for page in pages) == [200, 409, 409]
        coach.post("/coaching/coach", expertise="", cap="2")
        manager.assign(cases[0], coach)

        for after, (person, path) in enumerate([(coach, "coach/case"), (novice, "case"), (coach, "coach/case")]):
            forms = [{"id": cases[0], "after": after, "text": f"Text {after}.{number}"} for number in range(3)]
            pages = at_once(person, f"/coaching/{path}", forms)
            assert sorted(page.status for page in pages) == [200, 409, 409]
            shown = novice.get("/coaching/case", id=cases[0]).text
            for form, page in zip(forms, pages, strict=True):
                assert (form["text"] in page.text, form["text"] in shown) == (True, page.status == 200)
        assert (shown.count("Text "), "Closed" in shown) == (3, True)

        entries = [{"id": name, "question": name, "answer": "Yes"} for name in ("One?", "Two?", "Three?")]
        at_once(manager, "/coaching/faq/entry", entries)
        assert [entry["question"] in demo.get("/coaching").text for entry in entries] == [True] * 3
