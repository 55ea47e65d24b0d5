"""The mail address or the username as NameID, what is signed, and refusals that say why."""

import pytest

from support import names
from support.logout_sp import LogoutMessage, LogoutSp
from support.scripted_sp import ScriptedSp, name_id_policy, requested_context
from support.staff import old_hash
from support.system import unique, wait_until
from support.xmltools import one

MISPRINTED = "urn:oasis:names:tc:SAML:2.0:nameid-format:"


def name_of(answer):
    return answer.name_id.get("Format"), answer.name_id.text


def lines_about(idp, sp):
    return [line for line in idp.log().splitlines() if sp.entity_id in line]


@pytest.mark.parametrize("asked", [None, names.UNSPECIFIED, MISPRINTED + "unspecified"])
def test_the_setting_decides_where_the_request_leaves_it_open(new_sp, browser, account, asked):
    by_mail, by_name = new_sp("--name-id", "email"), new_sp("--name-id", "username")
    policy = name_id_policy(asked)
    consent = by_mail.start(browser, policy).log_in(account)
    assert account.mail in consent.text_at("//dl/div[contains(dt, 'Your mail address, by which')]")
    assert name_of(by_mail.answer(consent.accept())) == (names.EMAIL_ADDRESS, account.mail)
    assert name_of(by_name.sign_in(browser, account, policy)) == (names.UNSPECIFIED, account.username)
    assert name_of(by_mail.sign_in(browser, account, name_id_policy(names.TRANSIENT)))[0] == names.TRANSIENT


@pytest.mark.parametrize("asked", [names.EMAIL_ADDRESS, MISPRINTED + "emailAddress"])
def test_a_request_gets_the_address_only_if_the_facility_may_have_it(demo, new_sp, pass_sp, browser, account, asked):
    policy = name_id_policy(asked)
    assert name_of(pass_sp.sign_in(browser, account, policy)) == (names.EMAIL_ADDRESS, account.mail)
    other = new_sp("--name-id", "username")
    answer = other.answer(other.start(browser, policy))
    assert answer.status == ("Requester", "InvalidNameIDPolicy")
    assert "mail address" in answer.message
    (line,) = lines_about(demo, other)
    assert "--name-id email" in line


def test_metadata_that_lists_only_the_address_sets_it_unless_someone_has_chosen(demo, keys):
    def add(formats, *options):
        sp = ScriptedSp(demo, keys, formats=formats)
        said = demo.cli.run("facility", "add", demo.metadata_file(sp.metadata), *options)
        return demo.cli.json("facility", "show", sp.entity_id)["name_id"], "NameID is set to email:" in said

    assert add([names.EMAIL_ADDRESS]) == ("email", True)
    assert add([names.EMAIL_ADDRESS], "--name-id", "persistent") == ("persistent", False)
    assert add([names.EMAIL_ADDRESS], "--name-id", "auto") == (None, False)
    assert add([names.EMAIL_ADDRESS, names.TRANSIENT]) == (None, False)


def test_a_new_address_needs_a_new_consent_and_the_old_one_still_signs_out(demo, keys, browser, account):
    sp = demo.add_facility(LogoutSp(demo, keys), "--name-id", "email")
    answer = sp.sign_in(browser, account)
    demo.ldap.replace(demo.account_dn(account), mail=unique("new") + "@example.org")
    assert sp.start(browser).asks_consent
    assert LogoutMessage(sp.log_out(browser, answer), demo).status == ("Success",)
    assert sp.start(browser).asks_password


def test_a_logout_tells_each_facility_the_name_that_it_was_given(demo, keys, browser, account):
    sp = demo.add_facility(LogoutSp(demo, keys), "--name-id", "username")
    sp.sign_in(browser, account)
    name = one(sp.asked(demo.log_out(browser)).root, "saml:NameID")
    assert (name.get("Format"), name.text) == (names.UNSPECIFIED, account.username)


def test_a_requested_subject_may_be_the_address(new_sp, browser, account):
    sp = new_sp("--name-id", "email")

    def status_for(address):
        subject = f'<saml:Subject><saml:NameID Format="{names.EMAIL_ADDRESS}">{address}</saml:NameID></saml:Subject>'
        return sp.answer(sp.start(browser, subject).proceed(account)).status[-1]

    assert [status_for(it) for it in (account.mail.upper(), "other@example.org")] == ["Success", "UnknownPrincipal"]


def test_someone_whose_address_is_only_a_hash_is_told_to_enter_it(demo, new_sp, browser, account):
    sp = new_sp("--name-id", "email")
    demo.ldap.replace(demo.account_dn(account), mail=old_hash(account.mail))
    page = sp.start(browser).log_in(account)
    page.assert_refused(403)
    assert page.follow("Enter your mail address").path == "/account/mail"
    assert sp.answer(sp.start(browser, IsPassive="true")).status == ("Responder", "NoPassive")
    assert "has none" in demo.cli.json("facility", "preview", sp.entity_id, account.username)["obstacle"]


@pytest.mark.parametrize(
    ("options", "wants", "response", "assertion"),
    [
        ((), None, True, False),
        (("--legacy",), None, True, True),
        (("--sign", "both"), None, True, True),
        (("--sign", "assertion"), None, False, True),
        (("--sign", "response", "--legacy"), "true", True, False),
    ],
)
def test_the_operator_chooses_what_is_signed(new_sp, browser, shared_account, options, wants, response, assertion):
    sp = new_sp(*options, WantAssertionsSigned=wants)
    answer = sp.answer(sp.start(browser).proceed(shared_account), signed=response)
    assert answer.assertion_is_signed == assertion
    assert sp.answer(sp.start(browser, name_id_policy("urn:example:other"))).status[0] == "Requester"


@pytest.mark.parametrize(
    ("children", "cause", "fix"),
    [
        (name_id_policy("urn:example:other"), "format other than", "--name-id"),
        (name_id_policy(SPNameQualifier="urn:example:other"), "SPNameQualifier", "its own entityID"),
        (requested_context("Smartcard"), "RequestedAuthnContext", "or for none"),
    ],
)
def test_a_request_that_cannot_be_met_is_explained_and_logged_at_once(demo, new_sp, browser, children, cause, fix):
    sp = new_sp()
    assert cause in sp.answer(sp.start(browser, children)).message
    (line,) = lines_about(demo, sp)
    assert cause in line
    assert fix in line.partition("fix=")[2]


def test_refusals_that_come_with_a_login_are_logged_when_the_hour_is_over(demo, new_sp, account, clock):
    sp = new_sp()
    # The server starts at the top of an hour, so that no hour ends until the test moves the clock.
    clock.advance(seconds=3601 - clock.now().timestamp() % 3600)
    with demo.second_server(clock=clock) as idp:
        sp, browser = sp.at(idp), idp.browser()
        for _ in range(3):
            assert "passive" in sp.answer(sp.start(browser, IsPassive="true")).message
        assert "declined" in sp.answer(sp.start(browser).log_in(account).decline()).message
        sp.start(browser).decline()
        (first,) = lines_about(idp, sp)
        assert "NoPassive" in first

        clock.advance(hours=1)
        wait_until(lambda: len(lines_about(idp, sp)) == 3, "the counts of the last hour")
        assert sorted(line.partition("status=")[2].split()[:2] for line in lines_about(idp, sp)[1:]) == [
            ['"NoPassive"', "count=2"],
            ['"RequestDenied"', "count=2"],
        ]
        sp.start(idp.browser(), IsPassive="true")
        assert len(lines_about(idp, sp)) == 3
        sp.start(idp.browser()).log_in(account).decline()
    assert len(lines_about(idp, sp)) == 5, "a server that stops logs what it has counted"
