"""The sample people, facilities and secrets that the fixtures were recorded with."""

import base64

from cryptography.hazmat.primitives.asymmetric import ec

from support.factors import Passkey
from support.idp import Account
from support.logout_sp import LogoutSp

PASSWORD = "only a sample, not a secret"
NEW_PASSWORD = "another sample, and no secret"
API_TOKEN = "sample-api-token"
UNBLOCK_KEY = "sample-unblock-key-of-dataverse"
DOI = "10.5072/FK2/SAMPLE"
RELAY_STATE = "https://photon.example.org/proposals?id=7&tab=größe"
REQUEST_ID = "_sample-request"


def person(name):
    return Account(f"sample.{name}", PASSWORD, f"{name}@example.org")


def entity_id(name):
    return f"https://{name}.example.org/saml"


def facility(idp, name, keys=None):
    return LogoutSp(
        idp,
        keys,
        entity_id=entity_id(name),
        name=f"Sample {name.capitalize()} Source",
        location=f"https://{name}.example.org/slo",
        privacy_url=f"https://{name}.example.org/privacy",
    )


def unusable_metadata():
    return facility(None, "unusable").metadata.replace("HTTP-POST", "HTTP-Artifact")


def service_url(idp, name, path="/ar/Account/LogOn?IdrpLogin=true&State=sample-state"):
    return idp.url(f"/services/{name}{path}")


class SamplePasskey(Passkey):
    """A passkey that is the same in every run. It also answers a form that version 1 showed."""

    def __init__(self, idp, account_id):
        super().__init__(idp, credential_id=account_id.encode())
        self.handle = base64.urlsafe_b64encode(account_id.encode()).decode().rstrip("=")
        self._key = ec.derive_private_key(int.from_bytes(b"sample passkey"), ec.SECP256R1())

    def _asked(self, page):
        return getattr(page, "passkey", None) or super()._asked(page)
