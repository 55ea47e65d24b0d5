"""Who may use each staff route, and every staff page in Chromium."""

import pytest

from support import axe
from support.staff import add_entry, make_hard, new_code, signed_in, with_roles

ROLES = ["soft", "hard", "officer", "manager", "admin"]
ACCOUNT_ACTIONS = ["enable", "disable", "grant", "revoke", "unverify", "rename", "delete", "reset-factors"]
# Who is let through, what they can get, and what they can post.
ROUTES = [
    (ROLES, ["/account/verification"], ["/account/verification"]),
    (ROLES, ["/account/merge"], ["/account/merge", "/account/merge/confirm"]),
    (["nobody", *ROLES], ["/account/merge/approve"], ["/account/merge/approve"]),
    (["officer"], ["/office", "/office/person", "/office/record"], ["/office", "/office/verify", "/office/revoke"]),
    (["officer"], [], ["/office/reset-factors"]),
    (["manager", "admin"], ["/admin"], []),
    (["admin"], ["/admin/accounts", "/admin/accounts/show"], [f"/admin/accounts/{name}" for name in ACCOUNT_ACTIONS]),
    (["admin"], ["/admin/audit", "/admin/duplicates"], ["/admin/duplicates/dismiss"]),
    (["admin"], ["/admin/duplicates/merge"], ["/admin/duplicates/merge"]),
]


@pytest.mark.parametrize("role", ["nobody", *ROLES])
def test_each_route_lets_through_only_its_roles_and_only_with_a_csrf_token(demo, role):
    browser = demo.browser()
    csrf = browser.get(demo.url("/login")).form().fields["csrf"]
    if role != "nobody":
        browser.get(demo.url("/login")).log_in(demo.sample_account(role))
        csrf = browser.get(demo.url("/account/merge")).form().fields["csrf"]
    for allowed, gets, posts in ROUTES:
        pages = [browser.get(demo.url(path)) for path in gets]
        pages += [browser.post(demo.url(path), {"csrf": csrf}) for path in posts]
        for page in pages:
            if role in allowed:
                # The forms are empty, so 400 shows that the guard was passed.
                assert (page.status in (200, 400), page.path != "/login") == (True, True), page
            elif role == "nobody":
                assert page.path == "/login", page
            else:
                assert (page.status, "role" in page.text) == (403, True), page
        for path in posts if role in allowed else []:
            page = browser.post(demo.url(path), {})
            assert (page.status, "did not come from this site" in page.text) == (403, True), page


def test_every_page_works_in_chromium_and_is_accessible(demo, sp, pass_sp, new_sp, chromium, account):
    def check(text):
        chromium.wait_for_text(text)
        assert axe.violations(chromium) == [], text

    def visit(path, text, **query):
        chromium.open(demo.url(path, **query))
        check(text)

    def press(selector="main button"):
        chromium.element(selector).click()

    staff = with_roles(demo, "admin", f"officer:{sp.entity_id}", f"officer:{pass_sp.entity_id}")
    make_hard(demo, account, sp.entity_id)
    demo.ldap.replace(demo.account_dn(account), umbrellaBirthdate="1984-02-29")
    code = new_code(demo, signed_in(demo, account))
    chromium.open(demo.unsolicited_url(new_sp("--admit=hard").entity_id))
    chromium.log_in(staff)
    check("must be checked first")
    chromium.follow("Get a verification code")
    check("Have your ID checked")
    press()
    check("It works once")

    visit("/office", "Where are you working")
    press("[name=facility]")
    chromium.element("[name=code]").send_keys(code + "\n")
    check("Compare with")
    press("[name=seen]")
    press()
    check("Signature of the person")

    double = add_entry(demo, uid=account.username, mail=account.mail)
    visit("/admin", "Read what staff")
    visit("/admin/accounts", staff.username, q=staff.username)
    visit("/admin/accounts/show", "Shared username", id=double)
    visit("/admin/duplicates", "same username")
    visit("/admin/duplicates/merge", "Keep the other", keep=double, close=staff.username)
    visit("/admin/audit", "granted the role", q=staff.username)
    demo.cli.run("account", "delete", double, "--yes")

    visit("/account/merge", "You will keep")
    chromium.log_in(account)
    check("Merge these accounts?")
    press()
    check("are merged")
    assert chromium.policy_violations() == []
