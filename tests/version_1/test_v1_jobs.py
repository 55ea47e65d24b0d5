"""The jobs that version 1 left in the queue are carried out."""

import pytest

from support.system import wait_until
from version_1 import samples
from version_1.files import recorded
from version_1.installation import restored


@pytest.fixture(scope="module")
def installation():
    """It starts when every job is due."""
    with restored(minutes=5) as it:
        it.stand_ins.receiver.keys["sample.waiting"] = recorded("facts")["eaa_key"]
        with it.serve():
            yield it


def test_a_mail_is_sent(installation):
    assert samples.DOI in installation.mailbox.wait_for("novice@example.org", "invited to a group").body


def test_a_request_for_a_reset_link_is_answered(installation):
    assert installation.mailbox.wait_for("waiting@example.org", "Recover").link("/recover/reset")


def test_an_update_reaches_the_facility(installation):
    updates = wait_until(lambda: installation.stand_ins.receiver.updates, "the update")
    assert "+41560000000" in {value.replace(" ", "") for value in updates[0].values()}


def test_a_user_is_pushed_and_those_who_were_are_not_pushed_again(installation):
    requests = wait_until(lambda: installation.stand_ins.portal.requests, "the push")
    wait_until(lambda: not installation.cli.json("service", "deliveries", "portal"), "the pushes to end")
    assert [request.body["userEmail"] for request in requests] == ["waiting@example.org"]
    assert requests[0].headers["Authorization"] == f"Bearer {recorded('facts')['secrets']['portal']}"


def test_a_group_is_provisioned(installation):
    """The stand-in takes only the recorded secrets, and starts empty."""
    wait_until(lambda: installation.cli.json("group", "show", samples.DOI)["waiting"] is None, "the group to settle")
    (group,) = installation.stand_ins.dataverse.groups.values()
    assert group["containedRoleAssignees"] == ["@sjoining", "@smember"]
