"""Administration, on the web and at the command line: search, status, roles, duplicates and the audit trail."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.demo import run_demo
from support.scripted_sp import ScriptedSp
from support.staff import add_entry, make_hard, old_hash, show, signed_in, with_roles
from support.system import unique


@pytest.fixture(scope="module")
def admin(demo):
    return signed_in(demo, demo.sample_account("admin"))


def page_of(demo, admin, eaa_hash):
    return admin.get(demo.url("/admin/accounts/show", id=eaa_hash))


def found(demo, words):
    return {account["id"] for account in demo.cli.json("account", "search", words)}


def reasons(demo, *ids):
    pairs = demo.cli.json("account", "duplicates")
    return [pair["reasons"] for pair in pairs if {account["id"] for account in pair["accounts"]} == set(ids)]


def test_search_finds_parts_of_names_and_keeps_text_as_text(demo, admin):
    word, address = unique("name"), unique("old") + "@example.org"
    odd = add_entry(demo, givenName="Zoë", sn=f"<i>{word}*)(\\", mail=old_hash(address))
    plain = add_entry(demo, sn=word + "son")
    assert found(demo, word.upper()) == {odd, plain}
    for words in (f"{word}, zoë", f"{word}*)(\\", address.upper(), odd):
        assert found(demo, words) == {odd}, words
    for words in (f"{word}*n", "*)(uid=*", old_hash(address)[:12]):
        assert found(demo, words) == set(), words
    assert f"Zoë <i>{word}*)(\\" in admin.get(demo.url("/admin/accounts", q=word)).text
    assert "No account matches" in admin.get(demo.url("/admin/accounts", q=f"{word}\0nonesuch \u200b")).text
    assert "at most" in admin.get(demo.url("/admin/accounts", q="a " * 7)).alert


def test_search_is_bounded_and_never_misses_the_exact_name(demo, admin):
    word = unique("many")
    for number in range(52):
        add_entry(demo, uid=f"{word}{number}")
    exact = add_entry(demo, uid=word)
    ids = found(demo, word)
    assert (len(ids), exact in ids) == (50, True)
    assert "More accounts match" in admin.get(demo.url("/admin/accounts", q=word)).text


def test_each_change_on_the_web_takes_effect_and_is_audited(demo, sp, admin, account):
    make_hard(demo, account, sp.entity_id)
    person, role = signed_in(demo, account), f"officer:{sp.entity_id}"
    page = page_of(demo, admin, demo.account_id(account)).form(action="/grant").submit(role=role)
    assert person.get(demo.url("/office")).status == 200
    page = page.form(action="/revoke").submit()
    assert person.get(demo.url("/office")).status == 403
    page = page.form(action="/unverify").submit().form(action="/disable").submit()
    assert (show(demo, account)["level"], person.get(demo.url("/account")).path) == ("soft", "/login")
    delete = page.form(action="/enable").submit().form(action="/delete")
    assert "not the account" in delete.submit(confirmation="other").alert
    assert "is deleted" in delete.submit(confirmation=account.username).text
    assert "taken" in demo.cli.fails("account", "add", account.username, "--mail", account.mail)

    lines = demo.cli.json("account", "audit", account.username)
    actions = ["deleted an account", "enabled an account", "disabled an account"]
    actions += [f"revoked the role {role}", f"granted the role {role}"]
    name = demo.sample_account("admin").username
    expected = [(name, action) for action in actions] + [("(command line)", "added an account")]
    assert [(line["actor"], line["action"]) for line in lines] == expected
    assert f"deleted an account {account.username}" in admin.get(demo.url("/admin/audit", q=account.username)).text


def test_commands_name_a_mistake_and_change_nothing(demo, account):
    for arguments, words in [
        (["grant", account.username, "king"], "none of admin"),
        (["grant", account.username, "officer:https://nonesuch.example.org"], "No facility"),
        (["revoke", account.username, "admin"], "does not have"),
        (["rename", account.username, unique("new")], "for life"),
        (["delete", account.username], "--yes"),
    ]:
        assert words in demo.cli.fails("account", *arguments)
    assert len(demo.cli.json("account", "audit", account.username)) == 1
    eaa_hash = demo.account_id(account)
    assert demo.cli.json("account", "delete", account.username, "--yes") == {"deleted": eaa_hash}
    assert demo.ldap.search(f"(EAAHash={eaa_hash})") == {}


def test_the_web_never_removes_the_last_active_administrator(folder):
    with run_demo(folder) as demo:
        first, second = demo.sample_account("admin"), with_roles(demo, "admin")
        demo.cli.run("account", "disable", second.username)
        browser = signed_in(demo, first)
        page = page_of(demo, browser, demo.account_id(first))
        for action in ("/disable", "/revoke", "/delete"):
            refusal = page.form(action=action).submit(confirmation=first.username)
            assert (refusal.status, "last active administrator" in refusal.text) == (409, True)

        demo.cli.run("account", "enable", second.username)
        pages = [page, page_of(demo, signed_in(demo, second), demo.account_id(second))]
        with ThreadPoolExecutor(2) as pool:
            answers = pool.map(lambda page: page.form(action="/revoke").submit(), pages)
        assert sorted(answer.status for answer in answers) == [200, 409]
        assert len(demo.ldap.search("(umbrellaRole=admin)")) == 1

        for admin in (first, second):
            demo.cli.run("account", "grant", admin.username, "admin")
        forms = [signed_in(demo, admin).get(demo.url("/account/delete")).form() for admin in (first, second)]
        with ThreadPoolExecutor(2) as pool:
            answers = pool.map(lambda form, admin: form.submit(password=admin.password), forms, (first, second))
        assert sorted(answer.status for answer in answers) == [200, 409]


def test_likely_duplicates_are_listed_until_dismissed(demo, admin):
    address, surname = unique("Twice") + "@example.org", unique("Müster")
    by_mail = add_entry(demo, mail=address), add_entry(demo, mail=old_hash(address))
    one = add_entry(demo, givenName="Jürgen", sn=surname, umbrellaBirthdate="1971-03-04")
    alike = add_entry(demo, givenName="Juergen S.", sn=surname.upper(), umbrellaBirthdate="1971-03-04")
    twin = add_entry(demo, givenName="Erika", sn=surname, umbrellaBirthdate="1971-03-04")
    namesake = add_entry(demo, givenName="Jürgen", sn=surname, umbrellaBirthdate="1971-03-05")
    assert reasons(demo, *by_mail) == [["mail"]]
    assert reasons(demo, one, alike) == [["birthdate-and-name"]]
    assert reasons(demo, one, twin) == reasons(demo, one, namesake) == []

    forms = admin.get(demo.url("/admin/duplicates")).forms(action="/dismiss")
    assert "is dismissed" in next(form for form in forms if one in form.fields.values()).submit().text
    demo.cli.run("account", "dismiss", *reversed(by_mail))
    assert reasons(demo, one, alike) == reasons(demo, *by_mail) == []


def test_a_shared_username_is_resolved_by_renaming_one(demo, admin, account, shared_account):
    original = demo.account_id(account)
    intruder = add_entry(demo, uid=account.username.upper())
    assert reasons(demo, original, intruder) == [["username"]]
    assert "Rename, merge or delete" in demo.cli.fails("account", "dismiss", original, intruder)
    form = page_of(demo, admin, intruder).form(action="/rename")
    assert "is taken" in form.submit(username=shared_account.username).alert
    assert "saved" in form.submit(username=unique("renamed")).text
    assert reasons(demo, original, intruder) == []
    assert account.username in signed_in(demo, account).get(demo.url("/account")).text


def test_a_username_cannot_pass_for_an_eaahash(demo, shared_account):
    error = demo.cli.fails("account", "add", demo.account_id(shared_account), "--mail", unique("a") + "@example.org")
    assert "form of an EAAHash" in error


def test_an_officer_can_be_appointed_for_a_facility_of_the_metadata_folder(demo, folder, account):
    with demo.second_server({"metadata_dir": folder}) as idp:
        sp = ScriptedSp(idp)
        (folder / "sample.xml").write_text(sp.metadata)
        idp.wait_for_facility(sp.entity_id)
        page = page_of(idp, signed_in(idp, demo.sample_account("admin")), demo.account_id(account))
        role = f"officer:{sp.entity_id}"
        assert role in page.html.xpath("//option/@value")
        page.form(action="/grant").submit(role=role)
    assert show(demo, account)["roles"] == [role]


def test_commands_and_servers_share_one_tally_a_month(demo, admin):
    found(demo, "nonesuch")
    admin.get(demo.url("/admin/accounts", q="nonesuch"))
    tallies = demo.ldap.search("(umbrellaKind=audit-tally)").values()
    months = [json.loads(tally["umbrellaData"][0])["month"] for tally in tallies]
    assert len(months) == len(set(months)) > 0
