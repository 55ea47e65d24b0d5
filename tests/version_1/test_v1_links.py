"""The links, codes and open forms of version 1 have their effect."""

from support.registration import can_sign_in, confirm
from support.staff import DOCUMENT, enter_code, show
from version_1 import samples
from version_1.files import recorded


def test_a_captcha_is_still_taken(installation, idp, old):
    held, person = old("registration form"), samples.person("applicant")
    held.submit(**vars(person), birthdate="1990-05-17", terms="yes", captcha=held["answer"])
    confirm(held.browser, installation.mailbox, person)
    assert can_sign_in(idp, person)


def test_a_link_changes_the_address(idp, old):
    old("address link").follow_link().form(field="token").submit()
    assert show(idp, samples.person("moving"))["mail"] == "destination@example.org"


def test_a_used_link_stays_used(old):
    page = old("used address link").follow_link()
    page.assert_refused()
    assert "already been used" in page.text


def test_a_proof_merges_two_accounts(idp, old):
    old("merge question").submit()
    assert show(idp, samples.person("proving"))["former_ids"] == [recorded("facts")["ids"]["proved"]]


def test_two_links_carry_out_a_decision_to_merge(idp, old):
    old("merge link of the kept").follow_link().form(field="token").submit()
    assert show(idp, samples.person("kept"))["former_ids"] == []
    old("merge link of the closed").follow_link().form(field="token").submit()
    assert show(idp, samples.person("kept"))["former_ids"] == [recorded("facts")["ids"]["closed"]]


def test_a_link_appoints_the_first_administrator(idp, old):
    person = samples.person("first")
    old("setup link").follow_link().form(field="token").submit(**vars(person))
    assert show(idp, person)["roles"] == ["admin"]


def test_an_invitation_makes_an_expert(idp, old):
    old("expert invitation").follow_link().form(field="token").submit()
    assert show(idp, samples.person("invited"))["roles"] == [f"expert:{samples.entity_id('photon')}"]


def test_an_officer_verifies_the_person_in_view(idp, old):
    old("officer").follow_link().form(field="seen").submit(**DOCUMENT)
    assert show(idp, samples.person("viewed"))["verified_by"] == samples.entity_id("photon")


def test_an_officer_takes_a_code(idp, old):
    officer = old("officer")
    assert "sample.visitor" in enter_code(idp, officer.browser, officer["code"]).text
