"""An operator's existing slapd, set up by hand from the project's schema/ and ldif/, and any slapd's process."""

import contextlib
import dataclasses
import secrets
import socket
import struct
from pathlib import Path
from urllib.parse import quote

from support.keys import KeyPair
from support.ldap import Ldap
from support.system import REPOSITORY, Process, free_port, is_listening, program, run, scratch_folder

BASE_DN = "dc=umbrella"
SERVICE_DN = f"cn=existing-service,{BASE_DN}"


@dataclasses.dataclass
class Slapd:
    urls: dict
    ca_file: Path
    password_file: Path
    ldap: Ldap

    def settings(self, scheme, **more):
        """The `[directory]` table that reaches this server."""
        credentials = {"bind_dn": SERVICE_DN, "bind_password_file": self.password_file}
        return {"url": self.urls[scheme], "base_dn": BASE_DN, **credentials, **more}


def pid_at(socket_file):
    """The process that listens at this Unix socket, or None."""
    with socket.socket(socket.AF_UNIX) as probe:
        if probe.connect_ex(str(socket_file)) == 0:
            return struct.unpack("3i", probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0]
    return None


def _configuration(folder, tls):
    stock = "\n\n".join(f"include: file:///etc/ldap/schema/{name}.ldif" for name in ("core", "cosine", "inetorgperson"))
    # A bind needs TLS or the local socket, so a client that skipped StartTLS would fail.
    return f"""dn: cn=config
objectClass: olcGlobal
cn: config
olcTLSCertificateFile: {tls.cert_file}
olcTLSCertificateKeyFile: {tls.key_file}
olcSecurity: simple_bind=64

dn: cn=module,cn=config
objectClass: olcModuleList
cn: module
olcModulePath: /usr/lib/ldap
olcModuleLoad: back_mdb
olcModuleLoad: argon2

dn: cn=schema,cn=config
objectClass: olcSchemaConfig
cn: schema

{stock}

{(REPOSITORY / "schema/umbrella.ldif").read_text().strip()}

dn: olcDatabase=mdb,cn=config
objectClass: olcMdbConfig
olcDatabase: mdb
olcSuffix: {BASE_DN}
olcDbDirectory: {folder}/data
olcAccess: to * by dn.exact="{SERVICE_DN}" write by anonymous auth
"""


@contextlib.contextmanager
def existing_slapd(keys=None):
    with scratch_folder() as folder:
        authority = KeyPair(folder, authority=True)
        password = secrets.token_urlsafe(18)
        (folder / "password").touch(mode=0o600)
        (folder / "password").write_text(password + "\n")
        config = folder / "slapd.d"
        config.mkdir()
        (folder / "data").mkdir()
        keys = keys or KeyPair(folder, issuer=authority)
        run("slapadd", "-F", config, "-n0", stdin=_configuration(folder, keys).encode())
        run("slapadd", "-F", config, "-n1", "-l", REPOSITORY / "ldif/base.ldif")
        service = f"dn: {SERVICE_DN}\nobjectClass: person\ncn: existing-service\nsn: -\nuserPassword: {password}\n"
        run("slapadd", "-F", config, "-n1", stdin=service.encode())

        plain, secure = free_port(), free_port()
        urls = {
            "ldap": f"ldap://127.0.0.1:{plain}",
            "ldaps": f"ldaps://127.0.0.1:{secure}",
            "ldapi": "ldapi://" + quote(str(folder / "ldapi"), safe=""),
        }
        command = [program("slapd"), "-F", config, "-h", " ".join(urls.values()), "-d", "none"]
        with Process(command, folder / "slapd.log") as process:
            process.wait_for(lambda: is_listening(plain) and is_listening(secure))
            yield Slapd(
                urls, authority.cert_file, folder / "password", Ldap(urls["ldapi"], BASE_DN, SERVICE_DN, password)
            )
