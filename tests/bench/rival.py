"""Debian's SimpleSAMLphp as an identity provider on our slapd, set up to do the same work as cheaply as it can."""

import contextlib
import json
import secrets
from collections.abc import Iterator
from pathlib import Path

from bench.installation import Installation
from bench.signin import UID, Server
from support import names, usage
from support.keys import KeyPair
from support.system import Process, free_port, is_listening, program, run, scratch_folder, unprivileged

MODULES = Path("/usr/lib/apache2/modules")
RELEASED = {
    "uid": UID,
    "EAAHash": "urn:oid:1.3.6.1.4.1.42750.1.1.1",
    "EAAKey": "urn:oid:1.3.6.1.4.1.42750.1.1.3",
}


def _write_php(file: Path, variable: str, values: dict[str, object]) -> None:
    """As a literal, which opcache keeps in shared memory."""
    code = "var_export(json_decode(stream_get_contents(STDIN), true));"
    literal = run("php", "-r", code, stdin=json.dumps(values, default=str).encode()).decode()
    file.write_text(f"<?php ${variable} = {literal};")


def _configure(folder: Path, port: int, ours: Installation, keys: KeyPair) -> None:
    info = ours.demo.info
    config = {
        "baseurlpath": f"http://localhost:{port}/",
        **dict.fromkeys(("certdir", "tempdir", "datadir", "loggingdir", "metadatadir"), folder),
        "secretsalt": secrets.token_hex(),
        "auth.adminpassword": secrets.token_hex(),
        "admin.checkforupdates": False,
        "timezone": "UTC",
        "logging.handler": "errorlog",
        "logging.level": 4,
        "enable.saml20-idp": True,
        "module.enable": {"consent": True, "ldap": True},
        "language.available": ["en"],
        "session.cookie.secure": False,
        "store.type": "phpsession",
        "session.phpsession.savepath": folder / "sessions",
        "metadata.sources": [{"type": "flatfile"}],
    }
    directory = {
        0: "ldap:LDAP",
        "hostname": info["ldap_url"],
        "referrals": False,
        "attributes": list(RELEASED),
        "search.enable": True,
        "search.base": f"ou=people,{info['base_dn']}",
        "search.attributes": ["uid"],
        "priv.read": True,
        **dict.fromkeys(("search.username", "priv.username"), info["bind_dn"]),
        **dict.fromkeys(("search.password", "priv.password"), info["bind_password"]),
    }
    hosted = {
        "host": "__DEFAULT__",
        "auth": "directory",
        "privatekey": keys.key_file,
        "certificate": keys.cert_file,
        "signature.algorithm": names.RSA_SHA256,
        "saml20.sign.response": True,
        "saml20.sign.assertion": False,
        "assertion.encryption": True,
        "attributes.NameFormat": names.URI_FORMAT,
        "userid.attribute": "uid",
        "authproc": {
            10: {"class": "consent:Consent", "store": "consent:Cookie", "checked": True},
            20: {"class": "core:AttributeMap", **RELEASED},
        },
    }
    facilities = {
        facility.entity_id: {
            "AssertionConsumerService": facility.acs,
            "certData": ours.server.facility_keys.cert_base64,
        }
        for facility in ours.facilities[names.RSA_SHA256]
    }
    (folder / "sessions").mkdir()
    (folder / "httpd.log").touch()
    _write_php(folder / "config.php", "config", config)
    _write_php(folder / "authsources.php", "config", {"directory": directory})
    _write_php(folder / "saml20-idp-hosted.php", "metadata", {"https://idp.example.org/simplesamlphp": hosted})
    _write_php(folder / "saml20-sp-remote.php", "metadata", facilities)


def _httpd_config(folder: Path, port: int, workers: int) -> str:
    """The workers are never replaced, so none of their CPU time is lost to the count."""
    return f"""ServerRoot {folder}
ServerName localhost
DefaultRuntimeDir {folder}
PidFile {folder}/httpd.pid
ErrorLog {folder}/httpd.log
Listen 127.0.0.1:{port}
LoadModule mpm_prefork_module {MODULES}/mod_mpm_prefork.so
LoadModule authz_core_module {MODULES}/mod_authz_core.so
LoadModule php_module {max(MODULES.glob("libphp*.so"))}
StartServers {workers}
MinSpareServers 1
MaxSpareServers {workers + 1}
MaxRequestWorkers {workers}
MaxConnectionsPerChild 0
DocumentRoot /usr/share/simplesamlphp/www
<Directory />
    AllowOverride None
</Directory>
<Files *.php>
    SetHandler application/x-httpd-php
</Files>
php_admin_flag opcache.enable on
php_admin_flag opcache.validate_timestamps off
php_admin_value opcache.file_update_protection 0
php_admin_value session.gc_probability 0
"""


@contextlib.contextmanager
def simplesamlphp_idp(ours: Installation, clients: int) -> Iterator[Server]:
    assert list(Path("/etc/php").glob("*/apache2/conf.d/*opcache.ini")), "opcache is not enabled for mod_php"
    with scratch_folder() as folder:
        port, keys, workers = free_port(), KeyPair(folder, bits=3072), clients + 1
        _configure(folder, port, ours, keys)
        (folder / "httpd.conf").write_text(_httpd_config(folder, port, workers))
        command = [program("apache2"), "-f", folder / "httpd.conf", "-DFOREGROUND"]
        environment = {"SIMPLESAMLPHP_CONFIG_DIR": str(folder)}
        with Process(command, folder / "httpd.log", environment, **unprivileged(folder)) as httpd:
            httpd.wait_for(lambda: is_listening(port) and len(usage.session_members(httpd.pid)) > workers)
            yield Server(
                port=port,
                sso_path="/saml2/idp/SSOService.php",
                consent_fields={"yes": "", "saveconsent": "1"},
                certificates={names.RSA_SHA256: keys.cert_file},
                facility_keys=ours.server.facility_keys,
                pids=usage.session_members(httpd.pid),
                directory_pids=ours.server.directory_pids,
            )
