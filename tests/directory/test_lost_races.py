"""A conditional write that another write overtakes is made again."""

import pytest

from support.appliance import Appliance
from support.dataverse import Dataverse, Group
from support.ldap_relay import DELETE, MODIFY, LdapRelay
from support.stock_slapd import stock_slapd
from support.system import scratch_folder

REQUEST = "affiliation-request"


class Rival:
    """Another writer to the directory of `idp`."""

    def __init__(self, idp, slapd, relay):
        self.idp, self._slapd, self.relay = idp, slapd, relay

    def records(self, kind):
        return self._slapd.search(self.idp.settings["directory"]["base_dn"], f"(umbrellaKind={kind})")

    def overtake(self, operation, text, kind):
        def rewrite():
            for dn in self.records(kind):
                self._slapd.change(dn, "replace: umbrellaKind", f"umbrellaKind: {kind}")

        self.relay.before(operation, text, rewrite)


@pytest.fixture(scope="module")
def rival():
    with scratch_folder() as folder, stock_slapd() as slapd, LdapRelay(slapd) as relay:
        appliance = Appliance(folder)
        slapd.load(appliance.init(ldap_url=slapd.url)["ldif_to_load"])
        appliance.change({"mail": {"dir": folder / "mail"}, "directory": {"url": relay.url}})
        with appliance.serve() as idp:
            yield Rival(idp, slapd, relay)


def with_request(rival, account):
    """The account's page, after asking for a missing organisation."""
    page = rival.idp.browser().get(rival.idp.url("/account/affiliation/request")).log_in(account)
    page.form(field="name").submit(name="Sample Institute")
    assert len(rival.records(REQUEST)) == 1
    return page.browser.get(rival.idp.url("/account/affiliation"))


def test_a_deleted_account_leaves_no_record(rival):
    account = rival.idp.add_account()
    with_request(rival, account)
    rival.overtake(DELETE, REQUEST, REQUEST)
    rival.idp.cli.run("account", "delete", account.username, "--yes")
    assert rival.relay.has_acted.is_set()
    assert not rival.records(REQUEST)


def test_a_removed_request_is_gone(rival):
    page = with_request(rival, rival.idp.add_account())
    rival.overtake(DELETE, REQUEST, REQUEST)
    page.form(action="/remove").submit()
    assert rival.relay.has_acted.is_set()
    assert not rival.records(REQUEST)


def test_a_failed_job_does_not_wait_for_its_lease_to_end(rival, folder):
    with Dataverse(rival.idp, folder) as dataverse:
        dataverse.is_down = True
        rival.overtake(MODIFY, '"attempts":1', "job")
        group = Group(dataverse)
        assert rival.relay.has_acted.wait(30)
        dataverse.is_down = False
        # This waits half as long as a lease lasts.
        assert group.assignees() == []
