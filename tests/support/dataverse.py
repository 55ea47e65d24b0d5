"""A stand-in for Dataverse 6 and for the DOI proxy, written from their API guides and Dataverse's source.

It keeps the awkward parts: searches by prefix, pages, 400 for an unknown user, its own numbering from 1, a 503 that is
not JSON for a wrong unblock key, and errors that repeat the request's URL and API token.
"""

import itertools
import re
import secrets
import uuid

from support.json_server import JsonServer
from support.staff import signed_in
from support.system import unique, wait_until

BLOCKED = '{ status:"error", message:"Endpoint available using API key only."}'
CONFIRMED = {"emailLastConfirmed": "2024-01-01T00:00:00Z"}
GROUP = re.compile(r"/api/dataverses/([^/]+)/groups(?:/([^/]+)(/roleAssignees(?:/(.+))?)?)?")


def ok(data, status=200):
    return status, {"status": "OK", "data": data}


def error(status, message):
    return status, {"status": "ERROR", "message": message}


class Resolver(JsonServer):
    def __init__(self):
        super().__init__()
        self.urls = {}

    def answer(self, request):
        doi = request.path.removeprefix("/api/handles/")
        if doi not in self.urls:
            return 404, {"responseCode": 100, "handle": doi}
        value = {"index": 1, "type": "URL", "data": {"format": "string", "value": self.urls[doi]}, "ttl": 86400}
        return 200, {"responseCode": 1, "handle": doi, "values": [value]}


class Dataverse(JsonServer):
    def __init__(self, idp, folder, resolver=None):
        super().__init__()
        self.idp, self.resolver, self.name = idp, resolver, unique("dv")
        self.api_token, self.unblock_key = str(uuid.uuid4()), secrets.token_hex(12) + "!/x"
        self.secrets = [self.api_token, self.unblock_key[:24]]
        self.users, self.groups, self.datasets, self.creations = {}, {}, {}, []
        self.broken_paths, self._numbers = None, itertools.count(1)
        files = folder / unique("token"), folder / unique("key")
        files[0].write_text(self.api_token + "\r\n", encoding="utf-16")
        files[1].write_text(self.unblock_key + " \n", encoding="utf-8-sig")
        self.files = ["--api-token-file", files[0], "--unblock-key-file", files[1]]
        resolving = ["--doi-resolver", resolver.url] if resolver else ["--skip-doi-resolver"]
        idp.cli.run("dataverse", "add", self.name, "--url", self.url, *self.files, *resolving)

    def __exit__(self, *_):
        self.idp.cli.run("dataverse", "remove", self.name, "--abandon-groups")
        super().__exit__()

    def add_dataset(self, collection="samples"):
        doi = f"10.5072/FK2/{secrets.token_hex(3).upper()}"
        self.datasets[doi] = collection
        if self.resolver:
            self.resolver.urls[doi] = f"{self.url}/citation?persistentId=doi:{doi}"
        return doi

    def add_user(self, identifier, email, **more):
        user = {"id": next(self._numbers), "identifier": "@" + identifier, "email": email, "deactivated": False}
        login = {"authenticationProviderId": "builtin", "persistentUserId": identifier}
        self.users[identifier] = user | {"firstName": "Sample", "lastName": "User"} | login | more
        return self.users[identifier]

    def answer(self, request):
        method, path, token = request.method, request.path, request.headers["X-Dataverse-key"]
        if self.broken_paths and path.startswith(self.broken_paths):
            return error(500, f"Internal server error at {self.url}{request.target} with {token}")
        raw_query = request.target.partition("?")[2].split("&")
        if path.startswith("/api/admin/") and f"unblock-key={self.unblock_key}" not in raw_query:
            return 503, BLOCKED
        if token != self.api_token:
            return error(401, f"Bad api key '{token}'")
        if request.body is not None and request.headers["Content-Type"] != "application/json":
            return error(415, "Unsupported Media Type")
        if (method, path) == ("GET", "/api/admin/list-users"):
            return self._list_users(**request.query)
        if (method, path) == ("POST", "/api/admin/authenticatedUsers"):
            return self._create_user(request.body)
        if method == "GET" and path.startswith("/api/admin/authenticatedUsers/"):
            name = path.rpartition("/")[2]
            return ok(self.users[name]) if name in self.users else error(400, f"User {name} not found.")
        if (method, path) == ("GET", "/api/datasets/:persistentId/versions/:latest"):
            return self._dataset(request.query)
        if found := GROUP.fullmatch(path):
            return self._group(request, *found.groups())
        return error(404, "API endpoint does not exist on this server.")

    def _list_users(self, searchTerm="", itemsPerPage="25", selectedPage="1", **_):  # noqa: N803
        like = re.compile(re.escape(re.sub("['\"]", "", searchTerm)).replace("_", ".").replace("%", ".*"), re.I)
        found = [
            {"id": user["id"], "userIdentifier": name, "email": user["email"], "isSuperuser": False}
            for name, user in sorted(self.users.items())
            if any(like.match(text) for text in (name, user["firstName"], user["lastName"], user["email"]))
        ]
        size, page = min(int(itemsPerPage), 1000), int(selectedPage)
        data = {"userCount": len(found), "selectedPage": page, "users": found[(page - 1) * size : page * size]}
        paging = {"pageCount": -(-len(found) // size), "hasNextPageNumber": page * size < len(found)}
        return ok(data | ({"pagination": paging} if found else {}))

    def _create_user(self, new):
        assert set(new) == {
            "authenticationProviderId",
            "persistentUserId",
            "identifier",
            "firstName",
            "lastName",
            "email",
        }
        self.creations.append(new["email"])
        if any(user[name] == new[name] for user in self.users.values() for name in ("email", "persistentUserId")):
            return error(500, "Internal server error. More details available at the server logs.")
        wanted = new.pop("identifier").removeprefix("@")
        free = next(name for number in itertools.count() if (name := f"{wanted}{number or ''}") not in self.users)
        # It trusts a Shibboleth IdP to have confirmed the address.
        return ok(self.add_user(free, **new, **(CONFIRMED if new["authenticationProviderId"] == "shib" else {})))

    def _dataset(self, query):
        doi = query["persistentId"].removeprefix("doi:")
        if doi not in self.datasets:
            return error(404, f"Dataset with Persistent ID doi:{doi} not found.")
        root = {"type": "DATAVERSE", "identifier": "root"}
        owners = {"isPartOf": {"type": "DATAVERSE", "identifier": self.datasets[doi], "isPartOf": root}}
        return ok({"datasetPersistentId": f"doi:{doi}"} | (owners if query.get("returnOwners") == "true" else {}))

    def _group(self, request, collection, alias, assignees, assignee):
        if request.method == "POST" and not alias:
            alias = request.body["aliasInOwner"]
            self.creations.append(alias)
            if not re.fullmatch(r"[a-zA-Z0-9_-]+", alias) or (collection, alias) in self.groups:
                return error(500, f"Alias '{alias}' is illegal or already exists")
            self.groups[collection, alias] = request.body | {"containedRoleAssignees": []}
            return ok(self.groups[collection, alias], 201)
        if not (group := self.groups.get((collection, alias))):
            return error(404, f"Can't find {alias} in dataverse {collection}")
        members = set(group["containedRoleAssignees"])
        if request.method == "POST" and assignees:
            if any(self.users.get(name[1:], {"deactivated": True})["deactivated"] for name in request.body):
                return error(403, f"The following role assignees were not found: {request.body}")
            members |= set(request.body)
        elif request.method == "DELETE" and assignee:
            members.discard(assignee)
        elif request.method == "DELETE":
            del self.groups[collection, alias]
            return ok({"message": f"Group {collection}/{alias} deleted"})
        group["containedRoleAssignees"] = sorted(members)
        return ok(group)


class Group:
    """A group at the centre, for a new dataset."""

    def __init__(self, dataverse, doi=None, *, chosen=True):
        self.dataverse, self.idp, self.doi = dataverse, dataverse.idp, doi or dataverse.add_dataset()
        self.name = f"Sample <Poll>-doi:{self.doi}"
        self.added = self.idp.cli.json("group", "add", self.name, *(["--dataverse", dataverse.name] if chosen else []))

    def run(self, command, *arguments):
        return self.idp.cli.json("group", command, self.doi, *arguments)

    def join(self, *accounts):
        self.run("invite", *(account.username for account in accounts))
        browsers = [signed_in(self.idp, account) for account in accounts]
        for browser in browsers:
            page = browser.get(self.idp.url("/account/groups"))
            assert "You have joined" in page.form(action="accept").submit(group=self.added["id"]).text
        return browsers

    def settled(self):
        """Waits until nothing is queued, and gives the group."""
        return wait_until(lambda: (shown := self.run("show"))["waiting"] is None and shown, "the group to settle")

    def problem(self, words):
        return wait_until(lambda: words in (reason := self.run("show")["reason"] or "") and reason, words)

    def members(self):
        self.settled()
        return {member["username"]: member for member in self.run("members")}

    @property
    def explicit(self):
        return self.dataverse.groups.get((self.dataverse.datasets[self.doi], self.added["alias"]))

    def assignees(self):
        self.settled()
        return self.explicit["containedRoleAssignees"]
