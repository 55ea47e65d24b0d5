"""Reads and writes a directory with OpenLDAP's own command-line tools."""

import base64

from support.system import run


def _line(name, value):
    return f"{name}:: {base64.b64encode(value.encode()).decode()}\n"


def _lines(name, values):
    return "".join(_line(name, value) for value in ([values] if isinstance(values, str) else values))


def parse_ldif(text):
    """Unwrapped LDIF as {DN: {attribute: [values]}}."""
    entries = {}
    for record in filter(str.strip, text.split("\n\n")):
        attributes = {}
        for line in record.strip("\n").split("\n"):
            name, _, value = line.partition(":")
            value = base64.b64decode(value[1:]).decode(errors="replace") if value.startswith(":") else value[1:]
            attributes.setdefault(name, []).append(value)
        entries[attributes.pop("dn")[0]] = attributes
    return entries


class Ldap:
    def __init__(self, url, base_dn, bind_dn="", password=""):
        self.url = url
        self.base_dn = base_dn
        self._options = ["-x", "-H", url, *(["-D", bind_dn, "-w", password] if bind_dn else [])]

    def run(self, tool, *arguments, stdin=""):
        return run(tool, *self._options, *arguments, stdin=stdin.encode(), env={"LDAPNOINIT": "1"}).decode()

    def search(self, query="(objectClass=*)", base=None):
        """Matching entries, operational attributes included; by default the whole directory."""
        options = ["-LLL", "-o", "ldif-wrap=no", "-b", base or self.base_dn]
        return parse_ldif(self.run("ldapsearch", *options, query, "*", "+"))

    def read(self, dn):
        return next(iter(self.search(base=dn).values()))

    def add(self, dn, **attributes):
        self.run("ldapadd", stdin=_line("dn", dn) + "".join(_lines(*item) for item in attributes.items()))

    def replace(self, dn, **attributes):
        """Replaces each attribute's values; an empty list removes it."""
        changes = "".join(f"replace: {name}\n{_lines(name, values)}-\n" for name, values in attributes.items())
        self.run("ldapmodify", stdin=_line("dn", dn) + "changetype: modify\n" + changes)

    def delete(self, dn):
        self.run("ldapdelete", dn)
