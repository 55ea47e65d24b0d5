"""Merging two accounts: by signing in to both, or by a decision that both addresses confirm."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.mail import demo_mailbox
from support.staff import make_hard, old_hash, show, signed_in, with_roles
from support.system import unique


@pytest.fixture
def other(demo):
    return demo.add_account()


def prove(demo, browser, other, **changes):
    return browser.get(demo.url("/account/merge")).log_in(other, **changes)


def exists(demo, account):
    return bool(demo.ldap.search(f"(uid={account.username})"))


def decide(demo, kept, closed):
    demo.cli.run("account", "merge", "--keep", kept.username, "--close", closed.username, "--reason", "Asked by phone")


def link_to(demo, account):
    return demo_mailbox(demo).wait_for(account.mail, "to be merged").link()


def approve(demo, link):
    return demo.browser().get(link).form(field="token").submit()


def test_signing_in_to_both_merges_and_facilities_get_the_former_identifier(demo, sp, account, other):
    kept, former, earlier = demo.account_id(account), demo.account_id(other), unique("id")
    make_hard(demo, other, sp.entity_id)
    demo.ldap.replace(demo.account_dn(other), umbrellaFormerHash=earlier)
    browser, elsewhere = signed_in(demo, account), signed_in(demo, other)
    question = prove(demo, browser, other)
    assert "does not pass over" in question.text
    for _ in range(2):
        assert "are merged" in question.form(field="token").submit().text

    attributes = sp.sign_in(browser, account).attributes
    assert (attributes["EAAHash"], set(attributes["umbrellaFormerHash"])) == ([kept], {former, earlier})
    assert show(demo, account)["level"] == "soft"
    assert elsewhere.get(demo.url("/account")).path == "/login"
    assert "taken" in demo.cli.fails("account", "add", other.username, "--mail", other.mail)
    for told in (account, other):
        assert len(demo_mailbox(demo).to(told.mail, "have been merged")) == 1


def test_old_accounts_with_hashed_addresses_merge_by_signing_in_but_not_by_mail(demo, account, other):
    for old in (account, other):
        demo.ldap.replace(demo.account_dn(old), mail=old_hash(old.mail))
    names = ["--keep", account.username, "--close", other.username]
    assert "signing in to both" in demo.cli.fails("account", "merge", *names, "--reason", "Same person")
    prove(demo, signed_in(demo, account), other).form(field="token").submit()
    assert (exists(demo, account), exists(demo, other)) == (True, False)


def test_the_second_password_is_throttled_as_at_the_login(demo, account, other):
    browser = signed_in(demo, account)
    assert [prove(demo, browser, other, password="wrong").status for _ in range(6)] == [400] * 5 + [429]


def test_a_proof_serves_one_account_and_ends_with_the_others_sessions(demo, account, other, shared_account):
    form = prove(demo, signed_in(demo, account), other).form(field="token")
    stranger = signed_in(demo, shared_account)
    csrf = stranger.get(demo.url("/account/merge")).form().fields["csrf"]
    stranger.post(form.action, form.fields | {"csrf": csrf}).assert_refused(400)
    demo.ldap.replace(demo.account_dn(other), umbrellaSessionEpoch="changed")
    form.submit().assert_refused(400)
    assert exists(demo, other)


def test_an_account_is_not_merged_into_itself_nor_closed_with_its_roles(demo, account):
    browser = signed_in(demo, account)
    assert "one and the same" in prove(demo, browser, account).text
    assert "staff role" in prove(demo, browser, with_roles(demo, "manager")).text


def test_opposite_merges_at_once_leave_one_account(demo, account, other):
    pairs = [(account, other), (other, account)]
    forms = [prove(demo, signed_in(demo, kept), closed).form(field="token") for kept, closed in pairs]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda form: form.submit(), forms))
    assert exists(demo, account) != exists(demo, other)


def test_a_merge_that_was_cut_short_can_only_be_repeated(demo, account, other):
    former = demo.account_id(other)
    demo.ldap.replace(demo.account_dn(account), umbrellaFormerHash=former)
    (pair,) = (pair for pair in demo.cli.json("account", "duplicates") if former in str(pair))
    assert pair["reasons"] == ["identifier"]
    prove(demo, signed_in(demo, other), account).assert_refused(409)
    prove(demo, signed_in(demo, demo.add_account()), other).assert_refused(409)
    prove(demo, signed_in(demo, account), other).form(field="token").submit()
    assert (show(demo, account)["former_ids"], exists(demo, other)) == ([former], False)


def test_a_decision_takes_effect_once_both_addresses_confirm(demo, account, other):
    former, admin = demo.account_id(other), demo.sample_account("admin")
    form = signed_in(demo, admin).get(demo.url("/admin/duplicates/merge", keep=account.username, close=former)).form()
    assert "reason" in form.submit().alert
    assert "no such account" in form.submit(close="nonesuch", reason="x").alert
    assert "sent a link" in form.submit(reason="Asked by phone").text
    first, second = link_to(demo, account), link_to(demo, other)
    assert demo.browser().get(second).status == 200
    assert "One more" in approve(demo, first).text
    assert "already been used" in demo.browser().get(first).text
    assert exists(demo, other)

    assert "are merged" in approve(demo, second).text
    demo.browser().get(second).assert_refused(400)
    assert (show(demo, account)["former_ids"], exists(demo, other)) == ([former], False)
    merged, decided, _ = demo.cli.json("account", "audit", other.username)
    assert (merged["actor"], decided["action"].endswith("Asked by phone")) == (admin.username, True)


def test_a_hash_gets_its_address_from_the_other_account(demo, account, other):
    demo.ldap.replace(demo.account_dn(account), mail=old_hash(other.mail))
    decide(demo, account, other)
    for mail in demo_mailbox(demo).to(other.mail, "to be merged"):
        approve(demo, mail.link())
    assert (show(demo, account)["mail"], exists(demo, other)) == (other.mail, False)


def test_a_decision_ends_when_an_address_changes_or_it_is_withdrawn(demo, account, other):
    decide(demo, account, other)
    approve(demo, link_to(demo, account))
    demo.ldap.replace(demo.account_dn(other), mail=unique("new") + "@example.org")
    assert "has changed" in approve(demo, link_to(demo, other)).text
    demo.cli.run("account", "dismiss", account.username, other.username)
    assert "withdrawn" in demo.browser().get(link_to(demo, other)).text
    assert exists(demo, other)
