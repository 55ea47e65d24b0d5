"""Debian's Shibboleth SP, with its stock security and attribute policies, under a private Apache and shibd."""

import contextlib
import functools

from support.apache import apache
from support.browser import Browser
from support.keys import KeyPair
from support.metadata import xml_attributes
from support.names import ATTRIBUTES
from support.system import Process, free_port, program, scratch_folder, unprivileged

STOCK = "/etc/shibboleth"
# The stock attribute map names these itself, as eppn and affiliation.
STOCK_ATTRIBUTES = ("eduPersonPrincipalName", "eduPersonScopedAffiliation")


class ShibbolethSp:
    def __init__(self, folder, port):
        self.folder = folder
        self.base_url = f"http://127.0.0.1:{port}"
        self.entity_id = f"{self.base_url}/shibboleth"
        self.protected_url = f"{self.base_url}/secure/page.html"

    def handler(self, name):
        return f"{self.base_url}/Shibboleth.sso/{name}"

    @functools.cached_property
    def metadata(self):
        return Browser().get(self.handler("Metadata")).source

    def attributes(self, browser):
        """What the SP holds for this browser's session: empty without one."""
        session = browser.get(self.handler("Session")).response.json()
        return {attribute["name"]: attribute["values"] for attribute in session.get("attributes", [])}

    def log(self):
        return "".join(file.read_text(errors="replace") for file in sorted(self.folder.glob("*.log")))


def _configuration(sp, idp, metadata_provider, application, sessions, sso):
    usual = {"relayState": "ss:mem", "handlerSSL": "false", "cookieProps": "http", "redirectLimit": "exact"}
    signing, encryption = KeyPair(sp.folder), KeyPair(sp.folder)
    return f"""<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
  <OutOfProcess logger="{STOCK}/console.logger"/>
  <InProcess logger="{STOCK}/console.logger"/>
  <UnixListener address="{sp.folder}/shibd.sock"/>
  <ApplicationDefaults{xml_attributes({"entityID": sp.entity_id} | application)}>
    <Sessions checkAddress="false"{xml_attributes(usual | sessions)}>
      <SSO{xml_attributes({"entityID": idp.entity_id} | sso)}>SAML2</SSO>
      <Logout>SAML2 Local</Logout>
      <Handler type="MetadataGenerator" Location="/Metadata" signing="false"/>
      <Handler type="Session" Location="/Session" showAttributeValues="true" contentType="application/json"/>
    </Sessions>
    <Errors supportContact="support@example.org"/>
    {metadata_provider}
    <AttributeExtractor type="XML" validate="true" path="{STOCK}/attribute-map.xml"/>
    <AttributeExtractor type="XML" validate="true" path="{sp.folder}/attribute-map.xml"/>
    <AttributeFilter type="XML" validate="true" path="{STOCK}/attribute-policy.xml"/>
    <CredentialResolver type="File" use="signing" key="{signing.key_file}" certificate="{signing.cert_file}"/>
    <CredentialResolver type="File" use="encryption" key="{encryption.key_file}" certificate="{encryption.cert_file}"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" validate="true" path="{STOCK}/security-policy.xml"/>
  <ProtocolProvider type="XML" validate="true" path="{STOCK}/protocols.xml"/>
</SPConfig>"""


def _attribute_map():
    rules = (
        f'<Attribute name="{uri}" id="{name}"/>' for name, uri in ATTRIBUTES.items() if name not in STOCK_ATTRIBUTES
    )
    return f'<Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map">{"".join(rules)}</Attributes>'


@contextlib.contextmanager
def shibboleth_sp(idp, *, metadata_provider=None, files=None, application=None, sessions=None, sso=None):
    """Runs an SP that trusts `idp`, which does not know it yet.

    `metadata_provider` replaces the element that reads the IdP's metadata from a file. It can refer to `files`, given
    as {name: bytes}, as `{folder}/name`. `application`, `sessions` and `sso` are attributes of the elements
    ApplicationDefaults, Sessions and SSO.
    """
    with scratch_folder() as folder:
        port = free_port()
        sp = ShibbolethSp(folder, port)
        provider = metadata_provider or '<MetadataProvider type="XML" validate="true" path="{folder}/idp.xml"/>'
        config = _configuration(
            sp, idp, provider.replace("{folder}", str(folder)), application or {}, sessions or {}, sso or {}
        )
        (folder / "www/secure").mkdir(parents=True)
        contents = {
            "shibboleth2.xml": config.encode(),
            "attribute-map.xml": _attribute_map().encode(),
            "idp.xml": idp.metadata,
            "www/secure/page.html": b"<!doctype html><title>Protected</title><h1>Protected page</h1>",
        }
        for name, content in (contents | (files or {})).items():
            (folder / name).write_bytes(content)

        env = {f"SHIBSP_{name}": str(folder) for name in ("LOGDIR", "RUNDIR", "CACHEDIR")}
        env["SHIBSP_LOGGING"] = f"{STOCK}/console.logger"
        directives = f"""ServerName {sp.base_url}
UseCanonicalName on
DocumentRoot {folder}/www
ShibConfig {folder}/shibboleth2.xml
<Location /secure>
  AuthType shibboleth
  ShibRequestSetting requireSession 1
  Require shib-session
  ForceType text/html
</Location>"""
        command = [program("shibd"), "-F", "-f", "-c", folder / "shibboleth2.xml"]
        with Process(command, folder / "shibd.log", env, **unprivileged(folder)) as shibd:
            shibd.wait_for((folder / "shibd.sock").exists)
            with apache(folder, port, ["shib"], directives, env):
                yield sp
