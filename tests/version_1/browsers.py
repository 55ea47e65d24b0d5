"""What a browser held when version 1 stopped: its cookies, and a form that was open or a link not yet followed."""

import json
from urllib.parse import urlsplit

from version_1.files import recorded


def local(url):
    """Returns the path and the query, since the port differs from run to run."""
    return urlsplit(url)._replace(scheme="", netloc="").geturl()


def capture(browser, **more):
    return {"cookies": {cookie.name: cookie.value for cookie in browser.cookies}} | more


def capture_form(page, field=None, action="", **more):
    form = page.form(field=field, action=action)
    more["form"] = {"action": local(form.action), "fields": form.fields}
    for button in page.html.xpath("//*[@id='passkey']"):
        more["passkey"] = [json.loads(button.get("data-options")), button.get("data-ceremony")]
    return capture(page.browser, **more)


class OldBrowser:
    """The browser that was recorded as `name`, at the server `idp`. Indexing gives what was noted with it."""

    def __init__(self, idp, name):
        self._idp, self._held = idp, recorded("browsers")[name]
        self.browser = idp.browser()
        self.passkey = self._held.get("passkey")
        for cookie, value in self._held["cookies"].items():
            # Python files the cookies of localhost under this domain, and the server must be able to replace them.
            self.browser.cookies.set(cookie, value, domain="localhost.local")

    def __getitem__(self, key):
        return self._held[key]

    def get(self, path, **options):
        return self.browser.get(self._idp.url(path), **options)

    def follow_link(self, **options):
        return self.get(self["link"], **options)

    def form(self):
        """It stands in for a page with one form."""
        return self

    def submit(self, **fields):
        return self.browser.post(self._idp.url(self["form"]["action"]), self["form"]["fields"] | fields)
