"""Proposal files, and the editor as a browser without JavaScript uses it."""

import json

from support.staff import signed_in


def proposal(title="A sample proposal", **texts):
    texts = texts or {"goal": "To see."}
    sections = [{"id": name, "heading": name.capitalize(), "text": text} for name, text in texts.items()]
    return {"format": "umbrella-proposal", "version": 1, "title": title, "sections": sections}


def editor(idp, account):
    return signed_in(idp, account).get(idp.url("/proposals"))


def fields(page):
    """A browser drops the first line end of a textarea, and lxml does not."""
    found = page.form(field="owner").fields
    return {name: value.removeprefix("\n") if name.startswith("text.") else value for name, value in found.items()}


def press(page, action, *, file=b"", **changes):
    typed = fields(page) | {"action": action} | {name.replace("_", "."): value for name, value in changes.items()}
    return page.browser.post(page.form(field="owner").action, typed, files={"file": ("sample.json", file)})


def opened(page, content):
    return press(page, "upload", file=json.dumps(content).encode())


def downloaded(page):
    return press(page, "download").response.json()


def hand_over(page, facility):
    """From the editor, as far as the facility sends the browser."""
    choice = press(page, "submit")
    (url,) = choice.html.xpath("//button[contains(., $name)]/@formaction", name=facility)
    return page.browser.post(url, choice.form(field="proposal").fields)


def local_part(page, account, facility):
    """For an account that is new at the facility."""
    return hand_over(page, facility).proceed(account).deliver().follow("I am new here").form(field="phone").submit()


def assert_centre_has_none_of(demo, words):
    """Gives the names of the sample facilities' own files that do hold them."""
    files = [file for file in demo.folder.rglob("*") if file.is_file() and file.suffix != ".mdb"]
    holders = {file.name for file in files if any(word.encode() in file.read_bytes() for word in words)}
    assert holders <= {"sample-photon-proposals.json", "sample-neutron-proposals.json"}
    # The dump stands for the database files.
    everything = str(demo.ldap.search()) + demo.log()
    assert [word for word in words if word in everything] == []
    return holders
