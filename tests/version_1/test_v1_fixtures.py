"""The fixtures are complete: they hold every kind of record, every purpose of token, and each variant of note."""

import base64
import contextlib
import functools
import hmac
import json
import re

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from version_1.files import RECORDED, backup_entries, backup_files

KINDS = """
    affiliation-request affiliation-words affiliations answered-challenge audit audit-tally claim cluster coaching-case
    coaching-faq coaching-profile coaching-question consent dataverse dataverse-user distribution ended-session facility
    facility-change facility-feed facility-ping former-address group hand-off invitation job membership merge-decision
    not-duplicates pushed-user referee registration service spent spent-recovery-code terms verification-code
"""
PURPOSES = """
    after-enrolment/1 app-key/1 app-offer/1 captcha/1 change-mail/1 coaching-case/1 coaching-question/1
    confirm-registration/1 consents/1 csrf/1 dataverse-group/1 dataverse-secrets/1 expert-invitation/1 factor-receipt/1
    first-admin/1 first-factor/1 flow/1 former-address/1 halfway/1 invitation/1 known-accounts/1 logout-message/1
    logout/1 look/1 mail/1 merge-link/1 merge-proof/1 office-view/1 onward/1 passkey-alone/1 passkey-creation/1
    passkey-second/1 recovery/1 referee/1 reset-password/1 service-secret/1 session/1 update/1 user-push/1 visited/1
"""
TASKS = {"dataverse-group/1", "mail/1", "recovery/1", "update/1", "user-push/1"}


def decode(text):
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


@functools.cache
def sealed(purpose):
    """Returns the values of the tokens of this purpose, opened by version 1's format with the backup's key."""
    (slot,) = json.loads(backup_files()["state/keys.json"])["sealing"]
    start = base64.urlsafe_b64encode(b"\x01" + slot["id"].encode()).decode()
    text = (RECORDED / "browsers.json").read_text() + str(backup_entries())
    values = []
    for token in map(decode, re.findall(start + r"[\w-]+", text)):
        framed = b"".join(len(part).to_bytes(8) + part for part in (purpose.encode(), token[:25]))
        key = hmac.digest(decode(slot["key"]), framed, "sha256")
        with contextlib.suppress(InvalidTag):
            values.append(json.loads(AESGCM(key).decrypt(bytes(12), token[25:], None)[8:]))
    return values


def records(kind):
    entries = backup_entries().values()
    return [json.loads(entry["umbrellaData"][0]) for entry in entries if entry.get("umbrellaKind") == [kind]]


def variant(value):
    return value if isinstance(value, str) else next(iter(value))


def test_the_backup_has_every_kind_of_record():
    kinds = {kind for entry in backup_entries().values() for kind in entry.get("umbrellaKind", ())}
    assert kinds == set(KINDS.split())


def test_the_backup_has_a_job_of_every_task():
    assert {job["task"]["purpose"] for job in records("job")} == TASKS


def test_there_is_a_token_of_every_purpose():
    assert [purpose for purpose in PURPOSES.split() if not sealed(purpose)] == []


def test_there_is_a_session_of_every_strength():
    strengths = {("factor_at" in session, session.get("passwordless", False)) for session in sealed("session/1")}
    assert strengths == {(False, False), (True, False), (True, True)}


def test_there_is_a_flow_of_each_protocol():
    assert {flow.get("service") for flow in sealed("flow/1")} == {None, "archive"}


def test_every_field_of_a_flow_is_set_in_some_flow():
    fields = [item for flow in sealed("flow/1") for item in flow.items()]
    assert {name for name, value in fields if value} == {name for name, _ in fields}


def test_a_second_factor_is_awaited_for_every_errand():
    errands = {variant(bound["value"]["errand"]) for bound in sealed("halfway/1")}
    assert errands == {"sign-in", "change-factors", "reset-password", "merge"}


def test_there_is_a_logout_message_of_each_direction():
    assert set(map(variant, sealed("logout-message/1"))) == {"Request", "Response"}
