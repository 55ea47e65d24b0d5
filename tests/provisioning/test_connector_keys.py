"""The connectors' secrets and identifiers while the sealing key is rolled."""

from support.dataverse import Dataverse, Group
from support.hand_off import Service
from support.system import wait_until


def test_secrets_and_user_ids_outlive_the_sealing_key(demo, folder, account):
    service = Service(demo)
    before = service.pair(demo.browser(), account)
    with Dataverse(demo, folder) as dataverse:
        old_login = service.start(demo.browser())
        demo.cli.run("keys", "publish", "sealing")
        for verb in ("switch", "retire"):
            demo.cli.run("keys", verb, "sealing", "--force")
        wait_until(lambda: "earlier visit" in old_login.browser.get(old_login.url).text, "the old key to be retired")
        after = service.pair(demo.browser(), account)
        assert (after["UserId"], service.verify(after)) == (before["UserId"], 200)
        assert Group(dataverse).assignees() == []
