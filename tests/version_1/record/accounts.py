"""Records registrations, links from mail, and the work of staff."""

from support import registration, staff
from version_1 import samples
from version_1.browsers import capture, capture_form, local


def _link_to(recording, name, subject=""):
    return local(recording.mailbox.wait_for(samples.person(name).mail, subject).link())


def record_registrations(recording):
    idp, browsers = recording.idp, recording.browsers
    for name, login in (("newcomer", recording.start_saml()), ("depositor", recording.start_hand_off())):
        registration.filled(idp, login.follow("Create an account"), samples.person(name)).submit()
        browsers[f"registration of the {name}"] = capture(login.browser, link=_link_to(recording, name))

    page = idp.get("/register")
    answer = registration.captcha_answer(idp, page.form(field="challenge").fields["challenge"])
    browsers["registration form"] = capture_form(page, "challenge", answer=answer)


def _ask_for_address(recording, name, new_name):
    browser = recording.add_signed_in(name)
    form = recording.get(browser, "/account/mail").form(field="mail")
    form.submit(mail=samples.person(new_name).mail, password=samples.PASSWORD)
    return browser, _link_to(recording, new_name)


def record_self_service(recording):
    browsers = recording.browsers
    page = recording.start_saml().follow("Forgot your password or username?")
    page.form(field="username").submit(username=recording.add_person("forgetful").username)
    browsers["reset link"] = capture(page.browser, link=_link_to(recording, "forgetful"))

    browser, link = _ask_for_address(recording, "moving", "destination")
    browsers["address link"] = capture(browser, link=link)

    browser, link = _ask_for_address(recording, "moved", "arrived")
    browser.get(recording.idp.url(link)).form(field="token").submit()
    browsers["used address link"] = capture(browser, link=link)

    page = recording.get(recording.add_signed_in("proving"), "/account/merge").log_in(recording.add_person("proved"))
    browsers["merge question"] = capture_form(page, "token")


def record_administration(recording):
    cli = recording.cli
    recording.browsers["setup link"] = {"cookies": {}, "link": local(cli.json("setup-link")["setup_url"])}
    cli.run("account", "delete", recording.add_person("deleted").username, "--yes")
    cli.run("account", "disable", recording.add_person("disabled").username)

    kept, closed = recording.add_person("kept"), recording.add_person("closed")
    cli.run("account", "merge", "--keep", kept.username, "--close", closed.username, "--reason", "A sample reason")
    for name in ("kept", "closed"):
        recording.browsers[f"merge link of the {name}"] = {"cookies": {}, "link": _link_to(recording, name)}

    for name in ("twin1", "twin2", "twin3"):
        form = recording.get(recording.add_signed_in(name, surname="Twin"), "/account/details").form(field="birthdate")
        form.submit(birthdate="1990-05-17")
    cli.run("account", "dismiss", "sample.twin1", "sample.twin2")


def record_user_office(recording):
    idp = recording.idp
    officer = recording.add_signed_in("officer", f"officer:{samples.entity_id('photon')}")
    staff.verify(idp, officer, recording.add_signed_in("hard", employee_number="4711"))
    code = staff.new_code(idp, recording.add_signed_in("visitor"))
    page = staff.enter_code(idp, officer, staff.new_code(idp, recording.add_signed_in("viewed")))
    recording.browsers["officer"] = capture(officer, link=local(page.url), code=code)
