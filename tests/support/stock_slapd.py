"""A slapd with cn=config as Debian's package sets it up, which knows nothing of this project."""

import contextlib
import os
import uuid
from pathlib import Path
from urllib.parse import quote

from support.ldap import parse_ldif
from support.system import Process, program, run, scratch_folder

ROOT = "gidNumber=0+uidNumber=0,cn=peercred,cn=external,cn=auth"
OURSELVES = f"gidNumber={os.getegid()}+uidNumber={os.geteuid()},cn=peercred,cn=external,cn=auth"


def _configuration(folder):
    stock = "\n\n".join(f"include: file:///etc/ldap/schema/{name}.ldif" for name in ("core", "cosine", "inetorgperson"))
    return f"""dn: cn=config
objectClass: olcGlobal
cn: config

dn: olcDatabase={{-1}}frontend,cn=config
objectClass: olcDatabaseConfig
objectClass: olcFrontendConfig
olcDatabase: {{-1}}frontend
olcSizeLimit: 500
olcAccess: to dn.exact="" by * read
olcAccess: to dn.base="cn=Subschema" by * read

dn: olcDatabase={{0}}config,cn=config
objectClass: olcDatabaseConfig
olcDatabase: {{0}}config
olcAccess: to * by dn.exact={OURSELVES} manage by * break

dn: cn=module{{0}},cn=config
objectClass: olcModuleList
cn: module{{0}}
olcModulePath: /usr/lib/ldap
olcModuleLoad: back_mdb

dn: cn=schema,cn=config
objectClass: olcSchemaConfig
cn: schema

{stock}

dn: olcDatabase=mdb,cn=config
objectClass: olcMdbConfig
olcDatabase: mdb
olcSuffix: dc=example,dc=org
olcDbDirectory: {folder}/theirs
olcAccess: to * by * read
"""


class StockSlapd:
    def __init__(self, folder):
        self.folder = folder
        self.url = "ldapi://" + quote(str(folder / "ldapi"), safe="")
        self.loaded = ""

    def tool(self, name, *arguments, stdin=""):
        return run(name, "-Q", "-Y", "EXTERNAL", "-H", self.url, *arguments, stdin=stdin.encode()).decode()

    def load(self, file):
        """As the file's first lines say, with a folder and a root of the test's own."""
        self.loaded = Path(file).read_text().replace("\n ", "")
        (self.folder / "ours").mkdir()
        text = self.loaded.replace("/var/lib/ldap/umbrella-idp", f"{self.folder}/ours").replace(ROOT, OURSELVES)
        self.tool("ldapadd", stdin=text)

    def change(self, dn, *lines):
        self.tool("ldapmodify", stdin="\n".join([f"dn: {dn}", "changetype: modify", *lines, ""]))

    def search(self, base, *arguments):
        return parse_ldif(self.tool("ldapsearch", "-LLL", "-o", "ldif-wrap=no", "-b", base, *arguments))

    def values(self, dn, name):
        return self.search(dn, "-s", "base", name)[dn][name]

    def add_people(self, base_dn, count):
        entry = "dn: EAAHash={0},ou=people,{1}\nobjectClass: umbrellaAccount\nEAAHash: {0}\nuid: sample-{0}\n\n"
        self.tool("ldapadd", stdin="".join(entry.format(uuid.uuid4(), base_dn) for _ in range(count)))


@contextlib.contextmanager
def stock_slapd():
    with scratch_folder() as folder:
        for name in ("slapd.d", "theirs"):
            (folder / name).mkdir()
        run("slapadd", "-F", folder / "slapd.d", "-n0", stdin=_configuration(folder).encode())
        slapd = StockSlapd(folder)
        command = [program("slapd"), "-F", folder / "slapd.d", "-h", slapd.url, "-d", "none"]
        with Process(command, folder / "slapd.log") as process:
            process.wait_for((folder / "ldapi").exists)
            yield slapd
