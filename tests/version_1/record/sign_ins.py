"""Records sessions, and sign-ins and logouts that are under way."""

import base64

from support import xmltools
from support.logout_sp import subject_of
from support.names import EMAIL_ADDRESS, MFA, PERSISTENT, STATUS
from support.scripted_sp import name_id_policy, requested_context
from version_1 import samples
from version_1.assertions import asserted
from version_1.browsers import capture, capture_form, local


def _visit_everything(recording, browser, person):
    """Consents everywhere, and notes what each facility and service was told."""
    told = {}
    for name in ("photon", "neutron", "legacy"):
        told[name] = asserted(recording.facility(name).sign_in(browser, person, name_id_policy(PERSISTENT)))
    user_ids = {
        name: recording.start_hand_off(browser, name).proceed(person).form(field="Token").fields["UserId"]
        for name in ("archive", "portal")
    }
    return capture(browser, asserted=told, user_ids=user_ids)


def record_sessions(recording, app, passkey):
    idp, browsers = recording.idp, recording.browsers
    browsers["password"] = _visit_everything(recording, idp.browser(), recording.add_person("password"))

    browser = app.log_in(idp.get("/login")).browser
    browsers["password and app"] = _visit_everything(recording, browser, app.account)

    page = idp.get("/login")
    browsers["answered passkey login"] = capture_form(page)
    browsers["passkey alone"] = _visit_everything(recording, passkey.factor.present(page).browser, passkey.account)

    browser = idp.get("/login").log_in(samples.person("password")).browser
    browsers["ended session"] = capture(browser)
    idp.log_out(browser)
    browsers["known browser"] = capture(idp.log_out(recording.add_signed_in("known")).browser)


def record_flows(recording, app):
    browsers, person = recording.browsers, samples.person("password")
    browsers["SAML login"] = capture_form(recording.start_saml())
    browsers["SAML consent"] = capture_form(recording.start_saml(ForceAuthn="true").log_in(person), "decision")
    page = recording.start_saml(facility="indexed", AttributeConsumingServiceIndex="1")
    browsers["SAML login with an index"] = capture_form(page)
    browsers["hand-off login"] = capture_form(recording.start_hand_off())
    browsers["hand-off consent"] = capture_form(recording.start_hand_off().log_in(person), "decision")
    browsers["factor for SAML"] = capture_form(recording.start_saml(context=MFA).log_in(app.account), "halfway")
    browsers["factor for hand-off"] = capture_form(recording.start_hand_off().log_in(app.account), "halfway")


def record_looks(recording):
    browser = recording.idp.browser()
    detour = browser.get(recording.idp.url("/login"), headers={"Host": "photon.example.org"}, follow=False)
    recording.browsers["look link"] = capture(browser, link=local(detour.headers["Location"]))
    recording.browsers["look"] = capture(browser.get(detour.headers["Location"]).browser)


def record_posted_requests(recording):
    """These flows have yet to meet the browser's cookies, and last only minutes."""
    photon = recording.facility("photon")
    requests = {
        "posted request": (name_id_policy(PERSISTENT) + requested_context("unspecified", comparison="better"), {}),
        "posted forced request": ("", {"ForceAuthn": "true"}),
        "posted request for someone else": ("<saml:Subject><saml:NameID>another</saml:NameID></saml:Subject>", {}),
        "posted passive request": ("", {"IsPassive": "true"}),
        "posted impossible request": (name_id_policy(EMAIL_ADDRESS), {}),
    }
    for name, (children, attributes) in requests.items():
        xml = photon.request(children, binding="POST", ID=samples.REQUEST_ID, **attributes)
        page = photon.send(recording.idp.browser(), xml, binding="POST", relay_state=samples.RELAY_STATE, follow=False)
        recording.browsers[name] = capture(page.browser, link=local(page.headers["Location"]))


def _post_logout_message(recording, sp, kind, children, **attributes):
    """Returns the link that carries the checked message."""
    url = recording.idp.url("/idp/profile/SAML2/POST/SLO")
    xml = sp.request(children, Destination=url, **attributes).replace("AuthnRequest", f"Logout{kind}")
    fields = {f"SAML{kind}": base64.b64encode(xmltools.sign(xml, sp.keys).encode()), "RelayState": samples.RELAY_STATE}
    return local(recording.idp.browser().post(url, fields, follow=False).headers["Location"])


def record_logouts(recording):
    photon, neutron, person = recording.facility("photon"), recording.facility("neutron"), samples.person("password")

    def visit_both():
        browser = recording.idp.browser()
        answers = photon.sign_in(browser, person, name_id_policy(PERSISTENT)), neutron.sign_in(browser, person)
        return browser, answers[0], {"photon": asserted(answers[0]), "neutron": asserted(answers[1])}

    def begin_round():
        browser, answer, told = visit_both()
        return photon.log_out(browser, answer, ID=samples.REQUEST_ID, relay_state=samples.RELAY_STATE), told

    browser, _, told = visit_both()
    recording.browsers["visited"] = capture(browser, asserted=told)

    browser, answer, _ = visit_both()
    link = _post_logout_message(recording, photon, "Request", "".join(subject_of(answer)))
    recording.browsers["posted logout request"] = capture(browser, link=link)

    page, told = begin_round()
    recording.browsers["logout round"] = capture(page.browser, asserted=told)

    page, _ = begin_round()
    status = f'<samlp:Status><samlp:StatusCode Value="{STATUS}Success"/></samlp:Status>'
    link = _post_logout_message(recording, neutron, "Response", status, InResponseTo=neutron.asked(page).root.get("ID"))
    recording.browsers["posted logout response"] = capture(page.browser, link=link)


def record_hand_off_token(recording):
    """It lasts two minutes."""
    page = recording.start_hand_off().proceed(samples.person("password"))
    recording.facts["hand_off"] = page.form(field="Token").fields
