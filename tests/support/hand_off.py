"""A repository's side of the token hand-off, written from the appendix of NFFA-Europe's D8.3."""

from support.browser import Browser, new_address
from support.json_server import JsonServer
from support.system import unique, wait_until


class Service:
    def __init__(self, idp, *options):
        self.idp, self.name, self.address = idp, unique("repo"), new_address()
        self.token_url = f"https://{self.name}.example.org/idrp-ui"
        added = idp.cli.json(
            "service", "add", self.name, "--token-url", self.token_url, "--allow", self.address, *options
        )
        self.base_url, self.secret = added["base_url"], added["secret"]

    def url(self, path, at=None):
        return self.base_url.replace(self.idp.base_url, at or self.idp.base_url) + path

    def start(self, browser, query="", at=None):
        return browser.get(self.url("/ar/Account/LogOn?IdrpLogin=true" + query, at))

    def pair(self, browser, account, at=None):
        """What the browser would post."""
        form = self.start(browser, at=at).proceed(account).form(field="Token")
        assert form.action == self.token_url
        return form.fields

    def call(self, method, path, *, at=None, address=None, secret=None, **options):
        headers = {} if secret == "" else {"Authorization": f"Bearer {secret or self.secret}"}
        return Browser(address=address or self.address, headers=headers).request(method, self.url(path, at), **options)

    def verify(self, pair, **options):
        return self.call("POST", "/api/token/verify", json=pair, **options).status

    def profile(self, user_id, **options):
        page = self.call("GET", f"/api/user/id/{user_id}", **options)
        return page.response.json() if page.status == 200 else page.status

    def by_mail(self, mail):
        page = self.call("POST", "/api/user/email/", json={"Email": mail})
        return page.response.json() if page.status == 200 else page.status

    def not_received(self):
        return [user["userEmail"] for user in self.call("GET", "/api/user/not_received").response.json()]

    def deliveries(self):
        return {it["username"]: it for it in self.idp.cli.json("service", "deliveries", self.name)}


class Portal(JsonServer):
    """A first-party service that takes pushed users."""

    def __init__(self, idp):
        super().__init__()
        self.users, self.created = {}, []
        self.service = Service(idp, "--first-party", "--push-url", self.url + "/idrp", "--title", "Sample <IDRP>")
        wait_until(lambda: self.service.name in idp.get("/terms").text, "the terms to name the service")

    def __exit__(self, *_):
        self.service.idp.cli.run("service", "remove", self.service.name)
        super().__exit__()

    def user(self, account):
        return next((user for user in list(self.users.values()) if user["userEmail"] == account.mail), None)

    def answer(self, request):
        user = request.body
        if request.headers["Authorization"] != f"Bearer {self.service.secret}":
            return 401, {}
        holders = {user_id for user_id, known in self.users.items() if known["userEmail"] == user["userEmail"]}
        if (request.method, request.path) == ("POST", "/idrp/portal/users"):
            if not all(user.get(name) for name in ("userName", "userEmail", "userId")):
                return 400, {}
            if holders or user["userId"] in self.users:
                return 409, {}
            self.users[user["userId"]] = user
            self.created.append(user["userEmail"])
            return 201, {}
        user_id = request.path.removeprefix("/idrp/portal/users/")
        if request.method != "PUT" or user_id not in self.users:
            return 404, {}
        if holders - {user_id}:
            return 409, {}
        self.users[user_id] |= user
        return 200, {}
