"""What a facility or service learns from a sign-in."""

from support.names import PERSISTENT
from support.xmltools import one
from version_1 import samples
from version_1.files import recorded


def asserted(answer):
    """Returns it in a form that can be recorded and compared."""
    assert answer.status == ("Success",)
    return {
        "name_id": {"value": answer.name_id.text, **answer.name_id.attrib},
        "context": answer.context,
        "authenticated_at": answer.authenticated_at.isoformat(),
        "session_index": str(one(answer.assertion, "saml:AuthnStatement/@SessionIndex")),
        "attributes": answer.attributes,
    }


def assert_answers_request(idp, page, username, context="Password", facility="photon"):
    """The page answers the request that the recording sent, and honours all of it."""
    answer = samples.facility(idp, facility).answer(page)
    assert answer.status == ("Success",)
    assert (answer.in_response_to, answer.relay_state) == (samples.REQUEST_ID, samples.RELAY_STATE)
    assert (answer.name_id.get("Format"), answer.context) == (PERSISTENT, context)
    assert answer.attributes["uid"] == [username]


def assert_hands_off(idp, page, mail):
    """The page posts a token to the archive, which takes it and gets this person's profile."""
    form = page.form(field="Token")
    assert (form.action, form.fields["State"]) == ("https://archive.example.org/token", "sample-state")
    assert_token_is_good(idp, form.fields, mail)


def assert_token_is_good(idp, pair, mail):
    archive = idp.browser(headers={"Authorization": f"Bearer {recorded('facts')['secrets']['archive']}"})
    assert archive.post(samples.service_url(idp, "archive", "/api/token/verify"), pair).status == 200
    profile = archive.get(samples.service_url(idp, "archive", f"/api/user/id/{pair['UserId']}")).response.json()
    assert (profile["userId"], profile["userEmail"]) == (pair["UserId"], mail)
