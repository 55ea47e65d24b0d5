"""The module manager by plain form posts, and the sample facilities' side."""

import json
import re
import tomllib

import pytest

from support import settings
from support.cli import Cli
from support.idp import Account
from support.portal import ROLES
from support.proposals import (
    assert_centre_has_none_of,
    downloaded,
    editor,
    fields,
    hand_over,
    local_part,
    opened,
    press,
    proposal,
)
from support.staff import signed_in
from support.system import REPOSITORY, unique, wait_until

PHOTON = "Sample Photon Source"
MANUAL = (REPOSITORY / "docs/scientists/proposals.md").read_text()
USUAL = ["background", "goal", "method", "expected_results", "justification", "references"]
SECRET = "confidential-marker"
GOOD = json.dumps(proposal(f"Über {SECRET}", goal=f"{SECRET} ångström\n温度"), indent=2, ensure_ascii=False)
LOCAL_PART = {"instrument": "Spectrometer", "shifts": "6"}


@pytest.fixture(scope="module")
def blank(demo, shared_account):
    yield editor(demo, shared_account)
    assert_centre_has_none_of(demo, [SECRET])


def order(page):
    return [value for name, value in fields(page).items() if name.startswith("id.")]


def test_sections_are_moved_removed_brought_back_and_added(blank):
    assert order(blank) == USUAL
    page = press(blank, "up:1", text_1="\nTo see\r\nmore.")
    assert (order(page)[:2], fields(page)["text.0"]) == (["goal", "background"], "\nTo see\nmore.")
    page = press(page, "remove:0")
    assert "goal" not in order(page)
    assert order(press(page, "add:goal")) == USUAL
    page = press(press(press(page, "undo"), "add"), "down:5", heading_6="Safety", text_6="None.")
    sections = downloaded(page)["sections"]
    assert (sections[0]["text"], sections[5]) == ("\nTo see\nmore.", {"id": "", "heading": "Safety", "text": "None."})
    for action in ("up:0", "down:6", "remove:7", "down:18446744073709551615", "up:x", "undo", "accept", ""):
        assert downloaded(press(page, action))["sections"] == sections


def test_the_manual_s_file_opens_and_downloads_unchanged(blank):
    example = json.loads(re.search("```json\n(.*?)```", MANUAL, re.S)[1])
    page = opened(blank, example)
    assert page.text_at("//*[@id='preview-0']//sub") == "2"
    assert page.text_at("//math//mtext") == "Å"
    assert downloaded(page) == example
    assert "hydration-of-a-sample-cement.proposal.json" in press(page, "download").headers["Content-Disposition"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_opens_however_it_was_saved(blank, encoding):
    saved = ("\n" + GOOD).replace("\n", "\r\n").replace("\\n", "\\r\\n").encode(encoding)
    assert downloaded(press(blank, "upload", file=saved)) == json.loads(GOOD)


DAMAGED = {
    "or it is empty": b"",
    "It is empty": b"\xef\xbb\xbf\n",
    "not a proposal file": b"%PDF-1.7\n\xe2\xe3",
    "Choose one that was downloaded": b'{"title": "x"}',
    "cut short": GOOD[:-30].encode(),
    "line 4 is not valid UTF-8": GOOD.encode("cp1252", "replace"),
    "version 2": json.dumps(proposal() | {"version": 2, "sections": 0}).encode(),
    "`text` is missing": GOOD.replace('"text"', '"txet"').encode(),
    "must be a list": json.dumps(proposal() | {"sections": SECRET}).encode(),
    "more text follows its end": (GOOD * 2).encode(),
    "`title` is given twice": GOOD.replace('"title"', '"title": "", "title"').encode(),
    "breaks off": b'{"x":' + b"[" * 100_000,
    "51 sections, and the limit is 50": json.dumps(proposal(**{f"s{at}": "" for at in range(51)})).encode(),
    "limit of 10 MiB": GOOD.encode().ljust((10 << 20) + 1),
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_a_damaged_upload_is_refused_with_the_cause_and_the_draft_is_kept(blank, cause):
    page = press(blank, "upload", file=DAMAGED[cause], title="Mine", text_2=SECRET)
    assert page.status == 400
    assert cause in page.text_at("//form//*[@role='alert']")
    assert (fields(page)["title"], fields(page)["text.2"], order(page)) == ("Mine", SECRET, USUAL)


def test_a_file_of_exactly_the_limit_opens(blank):
    large = json.dumps(proposal(goal="$x$ " * 100_000)).encode().ljust(10 << 20)
    page = press(blank, "upload", file=large)
    assert len(fields(page)["text.0"]) == 400_000
    assert "shown as typed" in page.text_at("//*[@class='error']")


def test_an_equation_that_upsets_the_converter_is_shown_as_typed_and_not_logged(demo, blank):
    hostile = [r"\begin{cases}&'\end{cases}", r"a \And b", "{" * 999 + "}" * 999, "x" * 2001]
    page = press(blank, "preview", text_0=" ".join(f"$${latex}$$" for latex in [*hostile, r"\sqrt" * 399 + " x"]))
    assert page.html.xpath("//code[@class='unset']/text()") == hostile
    assert page.source.count("<msqrt>") == 399
    assert "panicked" not in demo.log()


def test_nothing_replaces_a_draft_without_a_question(blank):
    mine = press(blank, "preview", text_0="Mine")
    for asked, title in ((opened(mine, proposal("Other")), "Other"), (press(mine, "new"), "")):
        assert "This replaces your draft" in asked.text
        assert downloaded(asked) == downloaded(press(asked, "decline")) == downloaded(mine)
        replaced = downloaded(press(asked, "accept"))
        assert (replaced["title"], "Mine" in str(replaced)) == (title, False)


def test_a_draft_outlasts_its_session_and_a_hand_back_the_sign_in(demo, account):
    page = editor(demo, account)
    browser = page.browser
    demo.log_out(browser)
    held = press(page, "preview", title=SECRET)
    handed = browser.post(demo.url("/proposals/receive"), {"proposal": GOOD}).form().submit()
    assert (held.status, handed.status) == (403, 403)
    held.follow("Sign in, in a new tab").log_in(account)
    assert fields(press(held.form().submit(), "accept"))["title"] == SECRET
    assert downloaded(press(handed.form().submit(), "accept")) == json.loads(GOOD)


def test_a_damaged_hand_back_names_the_cause(demo, blank):
    for url in (demo.url("/proposals/receive"), demo.info["facility_url"] + "proposals/receive"):
        page = blank.browser.post(url, {"proposal": GOOD[:-9]})
        assert (page.status, "cut short" in page.text) == (400, True)


@pytest.mark.parametrize("role", ["anonymous", *ROLES])
def test_every_route_serves_whoever_is_signed_in_and_nobody_else(demo, blank, role):
    is_in = role != "anonymous"
    browser = signed_in(demo, demo.sample_account(role)) if is_in else demo.browser()
    start = browser.get(demo.url("/proposals"))
    assert start.asks_password != is_in
    own = fields(opened(blank, proposal())) | {"csrf": start.form(field="csrf").fields["csrf"]}
    own["owner"] = fields(start)["owner"] if is_in else ""
    for action in ("preview", "add", "remove:0", "new", "download", "print", "submit"):
        for changes, status in (
            ({}, 200 if is_in else 403),
            ({"csrf": fields(blank)["csrf"]}, 403),
            ({"csrf": ""}, 403),
            ({"owner": fields(blank)["owner"]}, 403),
        ):
            page = browser.post(demo.url("/proposals"), own | {"action": action} | changes)
            assert page.status == status, (action, changes)
    held = browser.post(demo.url("/proposals/receive"), {"proposal": GOOD})
    assert (held.status, "Set-Cookie" in held.headers) == (200, False)
    assert held.form().submit().status == (200 if is_in else 403)


def test_the_operator_sets_the_template_and_its_limits_stop_only_a_submission(demo, shared_account):
    with demo.second_server(tomllib.loads(re.search("```toml\n(.*?)```", MANUAL, re.S)[1])) as idp:
        page = editor(idp, shared_account)
        assert order(page) == ["abstract", "method"]
        assert "For a reader from another field." in page.text
        assert "The title is missing. No section has any text." in press(page, "submit").alert
        page = press(page, "submit", title="t" * 121, text_0="é" * 801)
        assert "title has 121 characters, and the limit is 120. “Abstract” has 801 characters" in page.alert
        assert len(downloaded(page)["sections"][0]["text"]) == 801
        assert "Unknown command" in press(page, "submit", title="t", text_0=r"$\nonesuch$").alert
        choice = press(page, "submit", title="e\u0301" * 120, text_0="é" * 800)
        assert PHOTON in choice.text
        assert fields(choice.form(field="owner").submit())["text.0"] == "é" * 800


def test_a_faulty_template_is_refused_by_key(demo, folder):
    sections = [{"id": "a", "heading": "A"}, {"id": "a", "heading": " ", "max_characters": 0, "hlep": ""}]
    config = settings.write(folder / "config.toml", demo.settings | {"proposals": {"sections": sections}})
    report = Cli(config).fails("facility", "list")
    for key in ("id", "heading", "max_characters", "hlep"):
        assert f"proposals.sections.1.{key}:" in report


def test_only_enabled_facilities_with_a_proposal_url_are_offered(demo, blank, new_sp):
    url, page = "https://example.org/in?a=1&b=2", opened(blank, proposal())
    sp, without = new_sp("--proposal-url", url), new_sp()

    def offered():
        return url in press(page, "submit").html.xpath("//@formaction")

    wait_until(offered, "the facility to be offered", 5)
    choice = press(page, "submit")
    assert without.name not in choice.text
    assert list(choice.form(field="proposal").fields) == ["proposal"]
    for bad in ("http://example.org/", "javascript:alert(1)"):
        assert "must begin with https://" in demo.cli.fails("facility", "edit", sp.entity_id, "--proposal-url", bad)
    demo.cli.run("facility", "disable", sp.entity_id)
    wait_until(lambda: not offered(), "the facility to be gone", 5)


def test_markup_stays_text_wherever_a_proposal_is_shown(demo, account):
    markup = "</textarea>\"'><script id=planted>alert(1)</script><img id=planted src=x>{{ csrf }}&lt;"
    text = f"{markup}\n\n- *{markup}*\n\n$\\text{{<img id=planted>}} <b id=planted>$ [a](javascript:alert(1))"
    content = proposal(markup) | {"sections": [{"id": markup, "heading": markup, "text": text}]}
    page = opened(editor(demo, account), content)
    local = local_part(page, account, PHOTON)
    stored = local.form(field="shifts").submit(**LOCAL_PART)
    held = stored.form(field="proposal").submit()
    for shown in (
        page,
        press(page, "print"),
        press(page, "submit"),
        press(page, "submit", text_0="$\\nonesuch <img id=planted>$"),
        press(page, "submit", text_0="x" * 4001),
        press(page, "remove:0"),
        opened(page, content | {"sections": markup}),
        local.form(field="shifts").submit(**LOCAL_PART, co_proposers=markup),
        local,
        stored,
        stored.follow("User office"),
        held,
        held.form().submit(),
    ):
        assert "planted" in shown.source
        assert shown.html.xpath("//*[@id='planted'] | //a[contains(@href, 'javascript')]") == [], shown
    assert press(page, "print").text.count(markup) == 4
    assert stored.follow("Export").response.json() == downloaded(page) == content


def at_facility(demo, url, account):
    home = demo.browser().get(url + "saml/login").proceed(account).deliver()
    return home.follow("I am new here").form(field="phone").submit().browser


def local_login(demo, url, username):
    return demo.browser().get(url + "local/existing").log_in(Account(username, "sample-password")).browser


def test_only_the_authors_and_that_facility_s_management_read_or_export_a_proposal(demo, account):
    (photon, neutron), colleague, title = demo.info["facility_urls"], demo.add_account(), unique(SECRET)
    co_proposer, stranger = at_facility(demo, photon, colleague), local_login(demo, photon, "local.sample")
    page = opened(editor(demo, account), proposal(title))
    local = local_part(page, account, PHOTON)
    assert title in local.text
    assert stranger.get(local.url).status == 404
    form = local.form(field="shifts")
    assert form.submit(**LOCAL_PART, csrf="").status == 403
    refused = form.submit(shifts="0", co_proposers="nobody")
    assert refused.alert == "Choose an instrument. Give 1 to 99 shifts. There is no account “nobody” here."
    stored = form.submit(**LOCAL_PART, co_proposers=colleague.username.upper())
    assert form.submit(**LOCAL_PART).url == stored.url
    assert stored.follow("User office").text.count(title) == 1

    for who, browser, reads, hands_back in (
        ("proposer", page.browser, True, True),
        ("co-proposer", co_proposer, True, True),
        ("management", local_login(demo, photon, "local.management"), True, False),
        ("the other facility's management", local_login(demo, neutron, "local.management"), False, False),
        ("the centre's administrator", at_facility(demo, photon, demo.sample_account("admin")), False, False),
        ("another user", stranger, False, False),
        ("anonymous", demo.browser(), False, False),
    ):
        for url in (photon, stored.url, stored.url + "/export", local.url):
            assert (title in browser.get(url).source) == reads, (who, url)
        assert bool(browser.get(stored.url).forms(field="proposal")) == hands_back, who
    assert "/local" in hand_over(page, PHOTON).proceed(account).deliver().path
