"""Pages show the records of version 1, open its proposal file, and use an operator's templates."""

import json

from lxml import etree

from support import proposals
from support.portal import LETTER
from support.xmltools import one
from version_1 import samples
from version_1.files import RECORDED, backup_entries, recorded


def test_a_coaching_case_keeps_its_letter_and_comment(old):
    text = old("novice").get(f"/coaching/case?id={recorded('facts')['case']}").text
    for written in (*LETTER.values(), "A sample comment."):
        assert written in text
    assert LETTER["science_field"] in old("staff").get("/coaching/coach").text


def test_a_question_keeps_its_answer_and_an_expert_their_beamline(old):
    text = old("staff").get("/coaching/coach").text
    assert "Is there a sample cell?" in text
    assert "There is a sample cell." in text
    assert "Sample beamline 1" in old("staff").get("/coaching/experts").text


def test_the_faq_is_shown(idp):
    assert "A sample answer." in idp.get("/coaching").text


def test_a_referee_is_listed(old):
    text = old("staff").get("/referees").text
    assert "Sample Referee" in text
    assert "Sample magnetism" in text


def test_a_person_keeps_their_affiliation_and_request(old):
    text = old("affiliated").get("/account/affiliation").text
    assert "Musteruniversität Gießen" in text
    assert "Wanted Sample Laboratory" in text
    assert "Wanted Sample Laboratory" in old("staff").get("/admin/affiliations").text


def test_the_link_for_a_first_factor_would_still_go_to_the_former_address(installation, old):
    old("used address link").get("/account/factors").form(action="/account/factors/link").submit()
    installation.mailbox.wait_for("moved@example.org").link("/account/factors/confirm")


def test_an_agreement_to_distribution_stands(old):
    assert "You agreed on 2026-01-15" in old("updating").get("/account/contact").text


def test_a_persons_download_has_their_records(old):
    data = old("password").get("/account/data").response.json()
    assert {"consent", "terms", "hand-off", "pushed-user"} <= {record["kind"] for record in data["records"]}


def test_the_aggregate_is_dated_by_the_last_change(idp):
    (entry,) = (entry for entry in backup_entries().values() if entry.get("umbrellaKind") == ["facility-change"])
    aggregate = etree.XML(idp.get("/federation/metadata.xml").response.content)
    created = one(aggregate, "md:Extensions/*/@creationInstant")
    assert created[:19] == json.loads(entry["umbrellaData"][0])["at"][:19]


def test_a_proposal_file_opens_and_comes_back_the_same(old):
    file = (RECORDED / "sample.proposal.json").read_bytes()
    editor = proposals.press(old("novice").get("/proposals"), "upload", file=file)
    assert editor.html.xpath("//strong[.='Fe₂O₃']")
    assert proposals.downloaded(editor) == json.loads(file)


def test_an_operators_pages_serve_a_whole_sign_in(idp):
    sp = samples.facility(idp, "neutron")
    login = sp.start(idp.browser())
    assert "Sign in to Sample Umbrella, the sample operator’s way to continue to Sample Neutron Source" in login.text
    assert "The sample operator is Sample Centre" in login.text
    refused = login.log_in(samples.person("known"), password="a wrong guess")
    assert refused.alert
    consent = refused.log_in(samples.person("known"))
    assert "The sample operator asks: share your details with Sample Neutron Source?" in consent.text
    assert "known@example.org" in consent.text
    assert "the sample terms of Sample Centre. Write to support@example.org" in consent.text
    assert sp.answer(consent.accept()).status == ("Success",)


def test_an_operators_mail_and_files_are_used(installation, idp):
    idp.get("/recover").form(field="username").submit(username="sample.twin1")
    mail = installation.mailbox.wait_for("twin1@example.org", "Recover your Sample Umbrella account")
    assert 'The sample operator knows you as "sample.twin1"' in mail.body
    assert idp.browser().get(mail.link()).asks_password
    assert ".sample-operator" in idp.get("/static/style.css").source
    assert idp.get("/static/sample-logo.svg").status == 200
