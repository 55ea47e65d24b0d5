"""Records each errand that waits for a second factor, and enrolments that are under way."""

from support.factors import allowed_to_enrol, give_code
from support.names import MFA
from version_1.browsers import capture, capture_form, local


def _reset_page(recording, enrolled, page):
    page.form(field="username").submit(username=enrolled.account.username)
    return page.browser.get(recording.mailbox.wait_for(enrolled.account.mail, "Recover").link())


def record_challenges(recording, app, passkey):
    idp, browsers = recording.idp, recording.browsers
    recording.facts["app_key"] = app.factor.key
    recording.facts["spent_recovery_code"] = app.recovery_codes[-1]
    app.log_in(idp.get("/login"))

    browsers["factor for a page"] = capture_form(idp.get("/account/groups").log_in(app.account), "halfway")
    browsers["factor for changes"] = capture_form(recording.get(app.browser, "/account/factors/unlock"), "halfway")
    browsers["passkey as second"] = capture_form(idp.get("/login").log_in(passkey.account), "halfway")
    browsers["passkey login"] = capture_form(idp.get("/login"))

    form = recording.start_saml().follow("Forgot your password or username?")
    browsers["factor for a reset"] = capture_form(_reset_page(recording, recording.add_enrolled("reset"), form))

    enrolled = recording.add_enrolled("receipt")
    page = give_code(_reset_page(recording, enrolled, idp.get("/recover")), enrolled.recovery_codes.pop())
    browsers["reset after a factor"] = capture_form(page, "receipt")

    page = recording.get(recording.add_signed_in("absorbing"), "/account/merge")
    browsers["factor for a merge"] = capture_form(page.log_in(recording.add_enrolled("absorbed").account), "halfway")


def record_enrolments(recording):
    idp, browsers = recording.idp, recording.browsers
    browser = allowed_to_enrol(idp, recording.add_person("enrolling"))
    assert recording.start_saml(browser, "guarded", MFA).path == "/login/enrol"
    page = recording.get(browser, "/account/factors/app")
    browsers["new app for SAML"] = capture_form(page, "offer", key=page.text_at("//*[@id='key']"))

    browser = allowed_to_enrol(idp, recording.add_person("creating"))
    recording.get(browser, "/account/factors", next="/account/groups")
    browsers["new passkey for a page"] = capture_form(recording.get(browser, "/account/factors/passkey"))

    browser = recording.add_signed_in("unlocking")
    link = recording.cli.json("account", "factor-link", "sample.unlocking")["url"]
    browsers["first factor link"] = capture(browser, link=local(link))
