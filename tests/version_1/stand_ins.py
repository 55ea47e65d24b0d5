"""The servers that the centre calls, on free loopback ports."""

import contextlib
import datetime
from types import SimpleNamespace

from support import xmltools
from support.clock import saml_time
from support.dataverse import Dataverse
from support.federation import aggregate, run_federation
from support.json_server import JsonServer
from support.keys import KeyPair
from support.receivers import Receiver
from version_1 import samples

# The stand-ins of `support` register themselves with a centre, and these are in the backup already.
_NO_CENTRE = SimpleNamespace(cli=SimpleNamespace(run=lambda *_: None), add_facility=lambda sp, *_: sp)


class Portal(JsonServer):
    """A first-party service that takes every user."""

    def answer(self, _):
        return 201, {}


class StandIns(contextlib.ExitStack):
    def __init__(self, folder, clock):
        super().__init__()
        self.portal = self.enter_context(Portal())
        self.receiver = self.enter_context(Receiver(_NO_CENTRE))
        self.dataverse = self.enter_context(Dataverse(_NO_CENTRE, folder))
        self.dataverse.api_token, self.dataverse.unblock_key = samples.API_TOKEN, samples.UNBLOCK_KEY
        self.dataverse.datasets[samples.DOI] = "samples"
        self.federation = self.enter_context(run_federation(KeyPair(folder)))
        members = samples.facility(None, "foreign").metadata, samples.unusable_metadata()
        until = saml_time(clock.now() + datetime.timedelta(days=7))
        self.federation.offer(xmltools.sign(aggregate(*members, validUntil=until), self.federation.keys))

    @property
    def urls(self):
        """The URLs that records hold."""
        return {"portal": self.portal.url, "receiver": self.receiver.url, "dataverse": self.dataverse.url}
