"""The module manager in Chromium: the live editor, the draft in the browser, and the way between facilities."""

import json

import pytest
from selenium.webdriver.common.by import By

from support import axe
from support.proposals import assert_centre_has_none_of, proposal
from support.system import unique, wait_until

EQUATION = r"$$\begin{aligned} n\lambda &= 2d\sin\theta \\ Q &= \frac{2\pi}{d} \end{aligned}$$"


def ready(chromium):
    chromium.element("#editor.scripted:not([inert])")


def start(chromium, demo, account):
    chromium.open(demo.url("/proposals"))
    chromium.log_in(account)
    ready(chromium)


def click(chromium, label):
    chromium.element(f"//button[starts-with(normalize-space(), '{label}')]", By.XPATH).click()


def value(chromium, field):
    ready(chromium)
    return chromium.element(field).get_property("value")


def write(chromium, field, text):
    """Waits for the preview, which comes after the draft is saved."""
    ready(chromium)
    chromium.element(field).send_keys(text)
    counter = field.replace("#text", "#length").replace("#title", "#length-title")
    length = len(value(chromium, field).strip())
    chromium.element(f"//*[@id='{counter[1:]}'][starts-with(., '{length} of')]", By.XPATH)


def upload(chromium, file):
    ready(chromium)
    chromium.element("#file").send_keys(str(file))
    click(chromium, "Upload")


def submit(chromium, facility, url):
    ready(chromium)
    click(chromium, "Submit to a facility")
    click(chromium, f"Continue at {facility}")
    chromium.decide()
    chromium.follow("I am new here")
    chromium.element("[name=phone]").send_keys("\n")
    chromium.element("[name=instrument]").click()
    assert axe.violations(chromium) == []
    chromium.element("[name=shifts]").send_keys("6\n")
    chromium.wait_for_text("Edit and resubmit", at=url)
    assert chromium.element("math mfrac").is_displayed()
    assert axe.violations(chromium) == []


def test_a_proposal_goes_to_one_facility_comes_back_and_goes_to_the_other(demo, chromium, account, folder):
    (photon, neutron), logged = demo.info["facility_urls"], len(demo.log())
    title, first, second = words = [unique("title"), unique("first"), unique("second")]
    start(chromium, demo, account)
    write(chromium, "#title", title)
    write(chromium, "#text-2", f"{first} H~2~O\n- cold\n- dry\n\n{EQUATION}")
    for part in ("sub", "li + li", "mfrac"):
        assert chromium.element(f"#preview-2 {part}").is_displayed()
    click(chromium, "Move up: Method")
    assert first in value(chromium, "#text-1")

    chromium.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    click(chromium, "Download")
    (file,) = wait_until(lambda: list(folder.glob("*.proposal.json")), "the download", 20)
    assert json.loads(file.read_text())["sections"][1]["text"].endswith(EQUATION)
    click(chromium, "Start a new proposal")
    click(chromium, "Replace my draft")
    assert value(chromium, "#title") == ""
    upload(chromium, file)
    assert value(chromium, "#title") == title

    submit(chromium, "Sample Photon Source", photon)
    stored = chromium.driver.current_url
    chromium.open(demo.url("/proposals"))
    write(chromium, "#title", " and the next idea")
    chromium.open(stored)
    click(chromium, "Edit and resubmit")
    chromium.wait_for_text("This replaces your draft")
    chromium.driver.refresh()
    assert value(chromium, "#title") == title + " and the next idea"
    click(chromium, "Replace my draft")
    assert value(chromium, "#title") == title
    write(chromium, "#text-0", second)
    submit(chromium, "Sample Neutron Source", neutron)
    assert all(word in chromium.text for word in words)
    assert chromium.policy_violations() == []

    assert len(assert_centre_has_none_of(demo, words)) == 2, "the search finds the facilities' own copies"
    for facility in ("photon", "neutron", photon, neutron):
        assert facility not in demo.log()[logged:].lower()

    chromium.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
    chromium.driver.execute_script("document.querySelector('form').submit()")
    chromium.log_in(account)
    assert value(chromium, "#text-0") == second
    assert "replaces" not in chromium.text, "what came back is the same as the draft"


def test_the_draft_belongs_to_one_account_and_outlasts_its_session(demo, chromium, account, shared_account):
    start(chromium, demo, account)
    write(chromium, "#text-0", "Before")
    chromium.driver.refresh()
    assert value(chromium, "#text-0") == "Before"
    assert "Before" not in chromium.driver.execute_script("return JSON.stringify(localStorage)")

    chromium.driver.delete_cookie("umbrella_session")
    chromium.element("#text-0").send_keys(" and after")
    chromium.follow("Sign in to go on")
    chromium.log_in(shared_account)
    assert value(chromium, "#text-0") == ""
    write(chromium, "#text-0", "Another's")

    chromium.driver.delete_cookie("umbrella_session")
    start(chromium, demo, account)
    assert value(chromium, "#text-0") == "Before and after"


def test_two_tabs_follow_each_other_and_the_buttons_format(demo, chromium, account):
    start(chromium, demo, account)
    first = chromium.driver.current_window_handle
    chromium.new_tab()
    chromium.open(demo.url("/proposals"))
    write(chromium, "#text-0", "H")
    chromium.element("[data-around='~']").click()
    write(chromium, "#text-0", "2")
    click(chromium, "List")
    chromium.element("#preview-0 li sub")
    chromium.switch_to(first)
    chromium.element("#preview-0 li sub")
    assert value(chromium, "#text-0") == "- H~2~"


def test_the_buttons_format_a_selection_with_outer_space_and_several_lines(demo, chromium, account):
    start(chromium, demo, account)
    write(chromium, "#text-0", "cold \nand dry\n")
    for label in ("Bold", "List"):
        chromium.driver.execute_script("arguments[0].select()", chromium.element("#text-0"))
        click(chromium, label)
    assert value(chromium, "#text-0") == "- **cold** \n- **and dry**\n"
    chromium.element("#preview-0 li + li strong")


def test_a_damaged_or_huge_upload_and_a_full_storage_are_told_and_keep_the_draft(demo, chromium, account, folder):
    start(chromium, demo, account)
    write(chromium, "#title", "Mine")
    for cause, content in (("cut short", json.dumps(proposal())[:-5]), ("over the limit of 10 MiB", " " * (20 << 20))):
        file = folder / unique("file")
        file.write_text(content)
        upload(chromium, file)
        chromium.wait_for_text(cause)
        chromium.driver.refresh()
        assert value(chromium, "#title") == "Mine"
    fill = """for (let size = 1 << 23; size; size >>= 1) try { localStorage[size] = "x".repeat(size) } catch {}"""
    chromium.driver.execute_script(fill)
    write(chromium, "#title", ", and more than there is room for")
    chromium.wait_for_text("cannot store your draft")
    assert chromium.driver.execute_script("return !dispatchEvent(new Event('beforeunload', {cancelable: true}))")
    chromium.driver.execute_script("dispatchEvent(new PageTransitionEvent('pageshow', {persisted: true}))")
    assert value(chromium, "#title").endswith("room for"), "the older, stored draft does not replace it"
    chromium.driver.execute_script("localStorage.clear()")
    write(chromium, "#title", ".")
    assert "cannot store" not in chromium.text


def test_the_editor_works_without_javascript(demo, chromium, account):
    chromium.emulate(javascript=False)
    chromium.open(demo.url("/proposals"))
    chromium.log_in(account)
    chromium.element("#text-0").send_keys(EQUATION)
    chromium.element("#title").send_keys("Plain\n")
    chromium.element("#preview-0 mfrac")
    click(chromium, "Move down: Background")
    chromium.element("#preview-1 mfrac")
    click(chromium, "Submit to a facility")
    click(chromium, "Back to the editor")
    assert chromium.element("#text-1").get_property("value") == EQUATION


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 360)])
def test_the_pages_are_accessible_and_fit_the_screen(demo, chromium, account, folder, scheme, width):
    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == []
        assert chromium.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")

    file = folder / "sample.json"
    file.write_text(json.dumps(proposal(goal=EQUATION, method="$$" + "x+" * 80 + "1$$", own="Text")))
    chromium.emulate(scheme=scheme, width=width)
    start(chromium, demo, account)
    upload(chromium, file)
    for label in ("Remove: Own", "Add a section", "Start a new proposal"):
        ready(chromium)
        click(chromium, label)
    write(chromium, "#text-2", r"$\nonesuch$")
    chromium.element("summary").click()
    click(chromium, "Submit to a facility")
    check("Section 3 has no heading")

    click(chromium, "Remove: Section 3")
    ready(chromium)
    editor = chromium.driver.current_window_handle
    click(chromium, "Print view")
    (other,) = wait_until(lambda: set(chromium.driver.window_handles) - {editor}, "the print view", 20)
    chromium.switch_to(other)
    chromium.emulate(scheme=scheme, width=width)
    check("To get a PDF")
    chromium.switch_to(editor)
    click(chromium, "Submit to a facility")
    check("Sample Photon Source")
    chromium.driver.delete_cookie("umbrella_session")
    click(chromium, "Back to the editor")
    check("Sign in to go on")
