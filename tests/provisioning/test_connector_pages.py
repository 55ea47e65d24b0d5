"""Who may use the connectors' pages, and each of them in Chromium."""

import pytest

from support import axe
from support.dataverse import Dataverse, Group
from support.hand_off import Portal
from support.staff import signed_in

GETS = ["services", "services/x", "dataverse", "dataverse/x", "groups", "groups/x"]
POSTS = ["services", "services/x", "dataverse", "dataverse/x", "dataverse/x/remove", "groups"]
POSTS += [f"services/x/{action}" for action in ("secret", "push", "remove")]
POSTS += [f"groups/x/{action}" for action in ("invite", "expel", "reprovision", "remove")]


@pytest.mark.parametrize("role", ["nobody", "soft", "officer", "manager", "admin"])
def test_only_an_administrator_manages_connectors_and_only_with_a_csrf_token(demo, role):
    browser = demo.browser() if role == "nobody" else signed_in(demo, demo.sample_account(role))
    csrf = browser.get(demo.url("/account/merge")).form().fields["csrf"]
    pages = [browser.get(demo.url(f"/admin/{path}")) for path in GETS]
    pages += [browser.post(demo.url(f"/admin/{path}"), {"csrf": csrf}) for path in POSTS]
    own = ["/account/groups/accept", "/account/groups/leave"]
    for page in pages:
        if role == "nobody":
            assert page.path == "/login", page
        else:
            assert page.status in ((200, 400, 404) if role == "admin" else (403,)), page
    for path in own + [f"/admin/{path}" for path in POSTS]:
        page = browser.post(demo.url(path), {})
        assert page.path == "/login" if role == "nobody" else page.status == 403, page


def test_a_service_is_managed_in_the_browser(demo):
    admin = signed_in(demo, demo.sample_account("admin"))
    form = admin.get(demo.url("/admin/services")).form(field="name")
    typed = {"name": "By Form", "token_url": "https://form.example.org/in", "allow": "192.0.2.1, nonsense"}
    refused = form.submit(**typed)
    assert (refused.status, "nonsense" in refused.alert) == (400, True)
    added = refused.form(field="name").submit(allow="192.0.2.0/24")
    assert added.text_at("//*[@id='base-url']") == demo.url("/services/by-form")
    page, secret = added.follow("Go on to its settings"), added.text_at("//*[@id='secret']")
    assert secret not in page.source
    page = page.form(field="allow").submit(disabled="true")
    assert demo.cli.json("service", "show", "by-form")["enabled"] is False
    assert page.form(action="secret").submit().text_at("//*[@id='secret']") not in ("", secret)
    assert "By Form" not in page.form(action="remove").submit().text
    assert "removed a service" in admin.get(demo.url("/admin/audit", q="by-form")).text


def test_servers_and_groups_are_managed_in_the_browser(demo, folder, account):
    admin = signed_in(demo, demo.sample_account("admin"))
    with Dataverse(demo, folder) as dataverse:
        typed = {"name": "by-form", "url": dataverse.url, "doi_resolver": "", "api_token": dataverse.api_token}
        form = admin.get(demo.url("/admin/dataverse")).form(field="name")
        refused = form.submit(**typed, unblock_key="a&b")
        assert (refused.status, "one line of" in refused.alert) == (400, True)
        assert dataverse.api_token not in refused.source
        server = form.submit(**typed, unblock_key=dataverse.unblock_key).follow("by-form")
        assert "Saved" in server.form(field="url").submit().text

        name = f"Sample-doi:{dataverse.add_dataset()}"
        page = admin.get(demo.url("/admin/groups")).form(field="name").submit(name=name, target="by-form")
        assert "nobody.at.all" in page.form(action="invite").submit(accounts="nobody.at.all").alert
        page = page.form(action="invite").submit(accounts=f"{account.mail},\r\n")
        assert f"{account.username} Invited" in page.text
        assert "Nobody is invited" in page.form(action="expel").submit().text
        assert "queued" in page.form(action="reprovision").submit().text
        assert server.form(action="remove").submit().status == 409
        assert "queued" in page.form(action="/remove").submit().text
        assert "by-form" not in server.form(action="remove").submit(abandon="true").text


def test_every_page_is_accessible(demo, folder, chromium):
    def visit(path, text):
        chromium.open(demo.url(path))
        check(text)

    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == [], text

    admin = demo.add_account()
    demo.cli.run("account", "grant", admin.username, "admin")
    with Portal(demo) as portal, Dataverse(demo, folder) as dataverse:
        portal.is_down = True
        portal.service.pair(demo.browser(), admin)
        dataverse.add_user("squatter", admin.mail)
        joined, invited = Group(dataverse), Group(dataverse)
        joined.join(admin)
        invited.run("invite", admin.username)
        joined.settled()
        chromium.open(portal.service.base_url)
        chromium.log_in(admin)
        check("It will receive")
        chromium.decide("decline")
        check("Nothing was shared")
        visit("/account/groups", "You are invited")
        visit("/admin/services", "Add a service")
        visit(f"/admin/services/{portal.service.name}", "Waiting")
        chromium.element("[action$=secret] input[name=sure]").click()
        chromium.element("[action$=secret] button").click()
        check("shown this once")
        visit("/admin/dataverse", "Add a server")
        visit(f"/admin/dataverse/{dataverse.name}", "Abandon")
        visit("/admin/groups", "1 in conflict")
        visit(f"/admin/groups/{joined.added['id']}", "has not confirmed it")
    assert chromium.policy_violations() == []
