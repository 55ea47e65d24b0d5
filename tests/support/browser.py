"""A browser without JavaScript: it keeps cookies, follows redirects and fills in forms, on loopback only."""

import itertools
from urllib.parse import urljoin, urlsplit

import lxml.html
import requests

_addresses = (f"127.1.{high}.{low}" for high, low in itertools.product(range(256), range(1, 255)))


def new_address():
    """A loopback address that no other test has, so that tests do not throttle each other."""
    return next(_addresses)


class _Loopback(requests.adapters.HTTPAdapter):
    def __init__(self, address):
        self._address = address
        super().__init__()

    def init_poolmanager(self, *arguments, **options):
        super().init_poolmanager(*arguments, source_address=(self._address, 0), **options)

    def send(self, request, **options):
        assert urlsplit(request.url).hostname in ("localhost", "127.0.0.1"), f"sent off this machine: {request.url}"
        # A kept connection would race with the server's idle timeout, and delay its shutdown.
        request.headers["Connection"] = "close"
        return super().send(request, **options)


class Browser:
    def __init__(self, *, address=None, ca_file=None, headers=None):
        self.address = address or new_address()
        self._session = requests.Session()
        self._session.trust_env = False
        self._session.verify = str(ca_file) if ca_file else True
        self._session.headers.update(headers or {})
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, _Loopback(self.address))
        self.cookies = self._session.cookies
        self.set_cookie_headers = []

    def copy(self):
        """Another browser, at another address, with the cookies that this one has now."""
        other = Browser()
        other._session.verify = self._session.verify
        other.cookies.update(self.cookies)
        return other

    def request(self, method, url, *, follow=True, **options):
        response = self._session.request(method, url, allow_redirects=follow, timeout=60, **options)
        for step in [*response.history, response]:
            self.set_cookie_headers += step.raw.headers.getlist("Set-Cookie")
        return Page(self, response)

    def get(self, url, **options):
        return self.request("GET", url, **options)

    def post(self, url, data, **options):
        return self.request("POST", url, data=data, **options)


class Form:
    def __init__(self, page, element):
        self.browser = page.browser
        self.action = urljoin(page.url, element.get("action", ""))
        self.method = element.method
        self.fields = dict(element.form_values())
        # lxml reads an empty value as "on", where a browser sends it as it is.
        self.fields |= dict.fromkeys(element.xpath(".//input[@checked][@value=''][not(@disabled)]/@name"), "")

    def submit(self, *, follow=True, **changes):
        """Sends the form with `changes`; a value of None leaves that field out."""
        assert self.method == "POST"
        fields = {name: value for name, value in (self.fields | changes).items() if value is not None}
        return self.browser.post(self.action, fields, follow=follow)


class Page:
    def __init__(self, browser, response):
        self.browser = browser
        self.response = response
        self.status = response.status_code
        self.headers = response.headers
        self.url = response.url
        self.path = urlsplit(response.url).path
        self.source = response.content.decode(errors="replace")
        is_html = "html" in self.headers.get("Content-Type", "") and response.content.strip()
        parser = lxml.html.HTMLParser(encoding="utf-8")
        # libxml2 stops at a NUL, where a browser reads U+FFFD.
        markup = self.source.replace("\0", "\ufffd") if is_html else "<p></p>"
        self.html = lxml.html.document_fromstring(markup.encode(), parser)

    def __repr__(self):
        return f"<{self.status} {self.path}: {(self.text or self.source)[:600]}>"

    def text_at(self, path):
        return " ".join(" ".join(self.html.xpath(f"{path}//text()[not(parent::script|parent::style)]")).split())

    @property
    def text(self):
        return self.text_at("//body")

    @property
    def alert(self):
        return self.text_at("//*[@role='alert']")

    @property
    def links(self):
        return [urljoin(self.url, target) for target in self.html.xpath("//a/@href")]

    def follow(self, label):
        targets = self.html.xpath("//a[normalize-space()=$label]/@href", label=label)
        assert targets, f"no link {label!r} on {self}"
        return self.browser.get(urljoin(self.url, targets[0]))

    def forms(self, *, field=None, action=""):
        """The forms that have this field or button, and whose action contains this text."""
        found = self.html.xpath("//form[not($field) or .//*[@name=$field]]", field=field or "")
        return [form for form in (Form(self, element) for element in found) if action in form.action]

    def form(self, **wanted):
        forms = self.forms(**wanted)
        assert forms, f"no form with {wanted} on {self}"
        return forms[0]

    @property
    def asks_password(self):
        return bool(self.forms(field="password"))

    @property
    def asks_consent(self):
        return bool(self.forms(field="decision"))

    @property
    def has_answer(self):
        return "SAMLResponse" in self.source

    def log_in(self, account, **changes):
        fields = {"username": account.username, "password": account.password}
        return self.form(field="password").submit(**fields | changes)

    def accept(self, **changes):
        return self.form(field="decision").submit(decision="accept", **changes)

    def decline(self):
        return self.form(field="decision").submit(decision="decline")

    def proceed(self, account):
        """Logs in and consents, each only if asked."""
        page = self.log_in(account) if self.asks_password else self
        return page.accept() if page.asks_consent else page

    def deliver(self):
        """Posts the SAML response to the service provider, as the page's script would."""
        return self.form(field="SAMLResponse").submit()

    def assert_refused(self, status=None):
        """A page of our own says no, and nothing goes to any service provider."""
        assert self.status == status if status else 400 <= self.status < 500, self
        assert self.text_at("//h1"), self
        assert not self.has_answer, self
        assert not self.asks_password, self
