"""Writes LDIF about made-up people, and imports it."""

import base64
import hashlib
import json

from support.idp import Account
from support.system import unique


def new_person():
    name = unique("ldif")
    return Account(name, f"password of {name}", f"{name}@example.org")


def salted(password, digest="sha1"):
    value = hashlib.new(digest, password.encode() + b"saltsalt").digest() + b"saltsalt"
    return f"{{S{digest.upper().replace('SHA1', 'SHA')}}}{base64.b64encode(value).decode()}"


def sha1(text):
    return hashlib.sha1(text.encode()).hexdigest()


def dn_of(person):
    return f"uid={person.username},ou=staff,dc=example,dc=org"


def lines(name, value):
    """The lines of an attribute: one for each item of a list, and bytes in base64."""
    if isinstance(value, list):
        return "".join(lines(name, item) for item in value)
    return f"{name}:: {base64.b64encode(value).decode()}\n" if isinstance(value, bytes) else f"{name}: {value}\n"


def entry(person, dn=None, **more):
    usual = {"objectClass": "inetOrgPerson", "uid": person.username, "sn": "Sample", "mail": person.mail}
    attributes = {"dn": dn or dn_of(person)} | usual | {"userPassword": salted(person.password)} | more
    return "".join(lines(name, value) for name, value in attributes.items()) + "\n"


def modify(dn, **values):
    changes = "".join(f"replace: {name}\n{lines(name, value)}-\n" for name, value in values.items())
    return f"dn: {dn}\nchangetype: modify\n{changes}\n"


def move(dn, parent):
    return f"dn: {dn}\nchangetype: modrdn\nnewrdn: {dn.split(',')[0]}\ndeleteoldrdn: 0\nnewsuperior: {parent}\n\n"


def load(idp, text, *options):
    return json.loads(idp.cli.run("directory", "import", "-", "--json", *options, stdin=text))


def reasons(report):
    return "\n".join(note["reason"] for note in report["notes"])


def stored(demo, person):
    return list(demo.ldap.search(f"(uid={person.username})").values())


def signs_in(sp, person, password=None):
    return sp.start(sp.idp.browser()).log_in(person, password=password or person.password).asks_consent
