"""People with the portal's roles, and the steps that tests of coaching and of the referees share."""

import csv
import io
from urllib.parse import parse_qs, urlsplit

from support.staff import signed_in, with_roles
from support.system import unique

PHOTON = "https://photon.example.org/saml"
NEUTRON = "https://neutron.example.org/saml"
ROLES = ["soft", "hard", "officer", "admin", "manager", "coach", "expert", "management", "referee"]
MARKUP = """</textarea></title>"'><img src=x id=planted><b id=planted>{{ 7*7 }}&amp;"""
LETTER = {"science_field": "Catalysis", "sample": "A zeolite powder", "technique": "Perhaps EXAFS"}


class Person:
    """Signed in: as a sample account, or as a new one with these roles."""

    def __init__(self, idp, *roles, sample=None):
        self.idp = idp
        self.account = idp.sample_account(sample) if sample else with_roles(idp, *roles)
        self.mail = self.account.mail or f"{self.account.username}@example.org"
        self.sign_in()
        self.id = self.data()["account"]["id"]

    def sign_in(self):
        self.browser = signed_in(self.idp, self.account)
        self._csrf = self.get("/account").form().fields["csrf"]

    def get(self, path, **query):
        return self.browser.get(self.idp.url(path, **query))

    def post(self, path, **fields):
        return self.browser.post(self.idp.url(path), {"csrf": self._csrf} | fields)

    def data(self):
        return self.get("/account/data").response.json()

    def write_letter(self, **changes):
        """Gives the case's ID."""
        page = self.get("/coaching/letter").form().submit(**LETTER | changes)
        assert page.path == "/coaching/case", page
        return parse_qs(urlsplit(page.url).query)["id"][0]

    def assign(self, case, coach):
        return self.get("/coaching/manage/case", id=case).form(field="coach").submit(coach=coach.id)

    def comment(self, case, text, **fields):
        return self.get("/coaching/coach/case", id=case).form(field="text").submit(text=text, **fields)

    def follow_up(self, case, text):
        return self.get("/coaching/case", id=case).form(field="text").submit(text=text)

    def ask(self, expert, question):
        return self.get("/coaching/coach/question").form().submit(expert=expert.id, question=question)

    def add_referee(self, **fields):
        """Gives the URL of the entry."""
        fields = {"name": unique("Sample "), "mail": unique("referee") + "@example.org"} | fields
        page = self.get("/referees/entry").form().submit(**fields)
        assert page.path == "/referees", page
        return next(link for link in self.get("/referees", q=fields["name"]).links if "entry?id=" in link)

    def upload(self, file, *, apply=True, **choices):
        fields = {"csrf": self._csrf, "apply": str(apply).lower()} | choices
        return self.browser.post(self.idp.url("/referees/import"), fields, files={"file": ("list.csv", file)})

    def exported(self, **fields):
        """The rows by their mail address."""
        text = self.post("/referees/export", **fields).response.content.decode("utf-8-sig")
        return {row["mail"]: row for row in csv.DictReader(io.StringIO(text))}


def as_csv(*rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    return file.getvalue().encode()


def assert_text(page, times=1):
    """The page shows MARKUP as it was typed, and has no element from it."""
    shown = "".join(page.html.xpath("//text() | //input/@value"))
    assert shown.count(MARKUP) >= times, page
    assert page.html.xpath("//*[@id='planted']") == []
