"""Records deliveries that were made, and one waiting job of each task."""

import shutil

from support import receivers
from support.system import wait_until
from version_1 import samples
from version_1.browsers import capture


def _join_group(recording, name):
    browser = recording.add_signed_in(name)
    recording.cli.run("group", "invite", samples.DOI, f"sample.{name}")
    recording.mailbox.wait_for(samples.person(name).mail)
    recording.get(browser, "/account/groups").form(action="accept").submit()


def record_deliveries(recording):
    _join_group(recording, "member")
    wait_until(lambda: recording.cli.json("group", "show", samples.DOI)["waiting"] is None, "the group to settle")


def queue_deliveries(recording):
    """The servers that should get them are down from here on."""
    cli, stand_ins = recording.cli, recording.stand_ins
    wait_until(lambda: not cli.json("service", "deliveries", "portal"), "the pushes to end")
    stand_ins.portal.is_down = stand_ins.dataverse.is_down = True
    _join_group(recording, "joining")

    person, browser = recording.add_person("waiting"), recording.idp.browser()
    recording.facts["eaa_key"] = recording.facility("photon").sign_in(browser, person).attributes["EAAKey"][0]
    receivers.send(recording.idp, browser, person, phone="+41 56 000 00 00")
    recording.browsers["updating"] = capture(browser)
    wait_until(lambda: cli.json("group", "show", samples.DOI)["reason"], "an attempt to fail")


def queue_recovery(recording):
    """A request for a reset link waits only if its mail cannot be written. This server also pings as it starts."""
    folder = recording.installation.folder
    shutil.copytree(folder / "templates", folder / "broken")
    (folder / "broken/mail/recover.txt").write_text("{{ no_such_variable }}")
    with recording.installation.serve({"templates_dir": "broken"}) as idp:
        idp.get("/recover").form(field="username").submit(username="sample.waiting")
        wait_until(lambda: "undefined value" in idp.log(), "the attempt to fail")
        wait_until(lambda: idp.cli.json("facility", "show", samples.entity_id("photon"))["last_ping"], "a ping")


def queue_mail(recording):
    """This command leaves its mail to a server, and none is running."""
    recording.cli.run("group", "invite", samples.DOI, "sample.novice")
