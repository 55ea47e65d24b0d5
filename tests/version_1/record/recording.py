"""The state of a recording, and the steps that its parts share."""

from support import factors
from support.keys import KeyPair
from support.names import PERSISTENT
from support.scripted_sp import name_id_policy, requested_context
from support.staff import signed_in
from version_1 import samples


class Recording:
    def __init__(self, installation):
        self.installation, self.mailbox, self.stand_ins = installation, installation.mailbox, installation.stand_ins
        self.cli = installation.cli
        self.idp = None
        self.browsers = {}
        self.facts = {"stand_ins": self.stand_ins.urls, "ids": {}, "secrets": {}, "recovery_codes": {}}
        self._facility_keys = KeyPair(installation.folder)

    def facility(self, name):
        return samples.facility(self.idp, name, self._facility_keys)

    def file(self, name, text):
        path = self.installation.folder / name
        path.write_text(text)
        return path

    def add_person(self, name, *roles, **details):
        person = samples.person(name)
        details = {"surname": name.capitalize()} | details
        self.idp.add_account(person.username, mail=person.mail, password=person.password, **details)
        self.facts["ids"][name] = self.idp.account_id(person)
        for role in roles:
            self.cli.run("account", "grant", person.username, role)
        return person

    def add_signed_in(self, name, *roles, **details):
        return signed_in(self.idp, self.add_person(name, *roles, **details))

    def add_enrolled(self, name, *, with_passkey=False):
        """Adds a person with an app or a passkey. The tests get the recovery codes that the recording leaves."""
        person = self.add_person(name)
        passkey = samples.SamplePasskey(self.idp, self.facts["ids"][name]) if with_passkey else None
        enrolled = factors.enrol(self.idp, person, passkey)
        self.facts["recovery_codes"][name] = enrolled.recovery_codes
        return enrolled

    def get(self, browser, path, **query):
        return browser.get(self.idp.url(path, **query))

    def start_saml(self, browser=None, facility="photon", context="Password", **attributes):
        """Sends a request that sets all that an answer must repeat or obey."""
        children = name_id_policy(PERSISTENT) + requested_context(context, comparison="exact")
        options = {"relay_state": samples.RELAY_STATE, "ID": samples.REQUEST_ID} | attributes
        return self.facility(facility).start(browser or self.idp.browser(), children, **options)

    def start_hand_off(self, browser=None, service="archive"):
        return (browser or self.idp.browser()).get(samples.service_url(self.idp, service))
