"""Records coaching, referees, affiliations and a proposal file."""

from support import proposals
from support.portal import LETTER
from version_1 import samples
from version_1.browsers import capture, local
from version_1.files import RECORDED

ORGANISATIONS = "Name,Acronym,City,Country,ROR\nMusteruniversität Gießen,MUG,Gießen,DE,0sample01\n"


def record_coaching(recording):
    photon, ids = samples.entity_id("photon"), recording.facts["ids"]
    staff = recording.add_signed_in("staff", "manager", "coach", "referee", f"management:{photon}")
    expert = recording.add_signed_in("expert", f"expert:{photon}")
    novice = recording.add_signed_in("novice")

    def send(browser, path, query=None, **fields):
        page = recording.get(browser, path, **query or {}).form(field=next(iter(fields))).submit(**fields)
        assert page.status == 200, page
        return page

    send(staff, "/coaching/faq/entry", question="A sample question?", answer="A sample answer.")
    send(expert, "/coaching/expert", beamlines="Sample beamline 1")
    case = {"id": send(novice, "/coaching/letter", **LETTER).url.partition("id=")[2].partition("&")[0]}
    send(staff, "/coaching/manage/case", case, coach=ids["staff"])
    send(staff, "/coaching/coach/case", case, text="A sample comment.")
    send(staff, "/coaching/coach/question", question="Is there a sample cell?", expert=ids["expert"])
    send(expert, "/coaching/expert", answer="There is a sample cell.")
    send(staff, "/referees/entry", name="Sample Referee", mail="referee@example.org", expertise="Sample magnetism")

    invited = recording.add_signed_in("invited")
    send(staff, "/coaching/experts", mail="invited@example.org", facility=photon)
    link = recording.mailbox.wait_for("invited@example.org", "beamline expert").link()
    recording.browsers["expert invitation"] = capture(invited, link=local(link))
    recording.browsers |= {"staff": capture(staff), "expert": capture(expert), "novice": capture(novice)}
    recording.facts["case"] = case["id"]


def record_affiliations(recording):
    recording.cli.run("affiliation", "import", recording.file("organisations.csv", ORGANISATIONS))
    browser = recording.add_signed_in("affiliated")
    chooser = recording.get(browser, "/account/affiliation").form(field="affiliation_query")
    assert chooser.submit(affiliation="0sample01").status == 200
    form = recording.get(browser, "/account/affiliation/request").form(field="name")
    assert form.submit(name="Wanted Sample Laboratory", country="FR").status == 200
    recording.get(browser, "/account").form(field="news").submit()
    recording.browsers["affiliated"] = capture(browser)


def record_proposal(recording):
    texts = {"text_0": "To see **Fe₂O₃** at $T = 4$ K.\n\n- One sample\n- Another", "text_1": "Diffraction."}
    editor = proposals.editor(recording.idp, samples.person("novice"))
    download = proposals.press(editor, "download", title="A sample proposal", **texts)
    (RECORDED / "sample.proposal.json").write_bytes(download.response.content)
