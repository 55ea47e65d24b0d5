"""The variables that each page gives to its template, as an operator's layout and mail signature see them."""

import re

from version_1 import samples
from version_1.browsers import OldBrowser
from version_1.files import recorded
from version_1.installation import restored
from version_1.interface.routes import PATHS

DESCRIBE = """{% macro describe(path, value) %}VARIABLE {{ path }} {{ "" }}
{% if value is mapping %}{% for key in value %}{{ describe(path ~ "." ~ key, value[key]) }}{% endfor %}
{% elif value is sequence and value is not string %}{% for item in value %}{{ describe(path ~ "[]", item) }}{% endfor %}
{% endif %}{% endmacro %}
"""
TEST = '{% if NAME is defined %}{{ describe("NAME", NAME) }}{% endif %}'


def _staff_pages(idp):
    facts, staff = recorded("facts"), OldBrowser(idp, "staff")
    for role in ("admin", f"officer:{samples.entity_id('photon')}"):
        idp.cli.run("account", "grant", "sample.staff", role)
    queries = {
        "/admin/accounts": "?q=sample",
        "/admin/accounts/show": f"?id={facts['ids']['hard']}",
        "/admin/affiliations/edit": "?id=0sample01",
        "/admin/duplicates/merge": "?keep=sample.twin1&close=sample.twin3",
        "/coaching/coach/case": f"?id={facts['case']}",
        "/coaching/manage/case": f"?id={facts['case']}",
    }
    for path in (path for path in PATHS if "{" not in path):
        yield path, staff.get(path + queries.get(path, ""), follow=False)
    for path in ("/admin/services/portal", "/admin/dataverse/repository"):
        yield path, staff.get(path)
    yield "a group", staff.get("/admin/groups").follow(f"Sample-doi:{samples.DOI}")
    yield "a facility", staff.get("/admin/facilities").follow("Sample Photon Source")


def _personal_pages(idp):
    for name, path in {
        "expert": "/coaching/expert",
        "password": "/account",
        "novice": f"/coaching/case?id={recorded('facts')['case']}",
        "logout round": "/logout",
        "new app for SAML": "/account/factors/app",
        "new passkey for a page": "/account/factors/passkey",
        "password and app": "/account/factors",
    }.items():
        yield f"{path.partition('?')[0]} ({name})", OldBrowser(idp, name).get(path)
    for name in ("address", "first factor", "reset", "setup"):
        yield f"{name} link", OldBrowser(idp, f"{name} link").follow_link()
    for name in ("registration of the newcomer", "merge link of the kept", "expert invitation", "officer"):
        yield name, OldBrowser(idp, name).follow_link()
    yield "not found", idp.get("/no-such-page")


def _sign_in_pages(idp):
    person = samples.person("known")
    yield "login", (page := samples.facility(idp, "photon").start(idp.browser()))
    yield "consent", (page := page.log_in(person))
    yield "SAML answer", page.accept()
    yield "enrolment needed", samples.facility(idp, "guarded").start(page.browser)
    yield "not admitted", samples.facility(idp, "fetched").start(page.browser)
    yield "hand-off consent", (page := page.browser.get(samples.service_url(idp, "archive")))
    yield "hand-off withheld", page.decline()
    yield "hand-off", page.browser.get(samples.service_url(idp, "archive")).accept()
    yield "second factor", idp.get("/login").log_in(samples.person("passkey"))


def _mails(idp, installation):
    idp.get("/recover").form(field="username").submit(username="sample.known")
    yield "recovery mail", installation.mailbox.wait_for("known@example.org", "Recover").body
    OldBrowser(idp, "address link").follow_link().form(field="token").submit()
    yield "changed address mail", installation.mailbox.wait_for("moving@example.org").body


def variables(names):
    """Returns those of `names` that each page defines, with the fields inside them."""
    probe = DESCRIBE + "\n".join(TEST.replace("NAME", name) for name in names)
    with restored() as installation:
        # The jobs go on waiting, so that pages show them whenever they are read.
        installation.stand_ins.portal.is_down = installation.stand_ins.dataverse.is_down = True
        layout = installation.folder / "templates/layout.html"
        layout.write_text(layout.read_text().replace("</body>", f"<!-- {probe} --></body>"))
        (installation.folder / "templates/mail/signature.txt").write_text(probe)
        with installation.serve() as idp:
            pages = [*_personal_pages(idp), *_sign_in_pages(idp), *_staff_pages(idp)]
            texts = {name: page.source for name, page in pages if page.status == 200 or not name.startswith("/")}
            texts |= dict(_mails(idp, installation))
    found = {name: sorted(set(re.findall(r"VARIABLE (\S+)", text))) for name, text in texts.items()}
    return {name: paths for name, paths in found.items() if paths}
