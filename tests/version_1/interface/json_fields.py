"""The fields of each command's `--json` output, and of demo.json."""

import json

from support import metadata
from support.cli import Cli
from support.demo import run_demo
from support.file_server import file_server
from support.keys import KeyPair
from support.system import free_port, scratch_folder
from version_1 import samples
from version_1.files import BACKUP
from version_1.installation import restored

PHOTON = samples.entity_id("photon")
LDIF = """dn: uid=sample.imported,ou=people,dc=umbrella
objectClass: inetOrgPerson
uid: sample.imported
mail: imported@example.org
roomNumber: 1

dn: cn=nobody,ou=people,dc=umbrella
objectClass: inetOrgPerson
cn: nobody
"""


def fields(value, path=""):
    """Returns the path of every field, and for each that is not null also the path with its type."""
    kinds = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number", float: "number"}
    if isinstance(value, dict):
        inner = [fields(item, f"{path}.{key}") for key, item in value.items()]
    else:
        inner = [fields(item, f"{path}[]") for item in value] if isinstance(value, list) else []
    own = path or "."
    return sorted({own if value is None else f"{own}: {kinds[type(value)]}", own}.union(*inner))


def _add_namesake(ldap):
    """Only an account that shares its username can be renamed."""
    entry = {"objectClass": "umbrellaAccount", "EAAHash": "sample-namesake", "uid": "sample.disabled"}
    ldap.add(f"EAAHash=sample-namesake,ou=people,{ldap.base_dn}", **entry)


def _accounts():
    yield "account add", "sample.added", "--mail", "added@example.org", "--given-name", "Sample", "--surname", "Added"
    yield "account show", "sample.hard"
    yield ["account list"]
    yield "account search", "sample"
    yield ["account duplicates"]
    yield "account dismiss", "sample.twin1", "sample.twin3"
    yield "account merge", "--keep", "sample.twin2", "--close", "sample.twin3", "--reason", "A sample reason"
    for command in ("disable", "enable", "factor-link"):
        yield f"account {command}", "sample.added"
    for command in ("grant", "revoke"):
        yield f"account {command}", "sample.staff", f"expert:{PHOTON}"
    yield "account unverify", "sample.hard"
    yield "account reset-factors", "sample.app"
    yield "account rename", "sample-namesake", "sample.renamed"
    yield "account delete", "sample.added", "--yes"
    yield ["account audit"]
    yield ["news export"]
    yield ["setup-link"]


def _parties(metadata_file, metadata_url):
    yield "metadata check", metadata_file
    yield "facility add", metadata_url
    yield "facility show", PHOTON
    yield ["facility list"]
    yield "facility preview", PHOTON, "sample.password"
    for command in ("refresh", "disable", "enable"):
        yield f"facility {command}", samples.entity_id("added")
    yield "facility edit", samples.entity_id("added"), "--name", "Sample Edited Source"
    yield "facility remove", samples.entity_id("added")
    yield ["federation refresh"]
    yield ["federation status"]
    yield "federation lookup", samples.entity_id("foreign")


def _connectors(installation):
    yield "service add", "added", "--token-url", "https://added.example.org/token", "--allow", "192.0.2.7"
    yield ["service list"]
    for command in ("show", "deliveries", "push", "disable", "enable", "new-secret"):
        yield f"service {command}", "portal"
    yield "service edit", "added", "--title", "Sample Edited Service"
    yield "service remove", "added"
    yield ["group list"]
    for command in ("show", "members", "reprovision"):
        yield f"group {command}", samples.DOI
    for command in ("invite", "expel"):
        yield f"group {command}", samples.DOI, "sample.known"
    yield "group add", "Added-doi:10.5072/FK2/ADDED"
    yield "group remove", "10.5072/FK2/ADDED"
    dataverse = installation.stand_ins.dataverse
    yield "dataverse add", "added", "--url", f"{dataverse.url}/added", "--skip-doi-resolver", *dataverse.files
    yield ["dataverse list"]
    yield "dataverse show", "repository"
    yield "dataverse edit", "added", "--provider", "sample"
    yield "dataverse remove", "added"


def _operations(installation):
    folder, keys = installation.folder, KeyPair(installation.folder)
    (folder / "sample.csv").write_text("Name,City,Country\nAdded Sample Institute,Lund,SE\n")
    (folder / "sample.ldif").write_text(LDIF)
    yield "affiliation import", folder / "sample.csv"
    yield "affiliation search", "MUG"
    yield "directory import", folder / "sample.ldif"
    yield ["doctor"]
    yield ["keys list"]
    signing = next(key for key in installation.cli.json("keys", "list") if key["kind"] == "signing")
    yield "keys certificate", signing["id"]
    yield "keys import", "signing", "--key", keys.key_file, "--cert", keys.cert_file
    yield "keys publish", "sealing"
    yield "keys switch", "signing", "--force"
    yield "keys retire", "signing", "--force"
    yield "backup", folder / "sample.tar.gz"


def _run(cli, command, *arguments):
    done = cli.attempt(*command.split(), *arguments, "--json")
    # `doctor` reports before it fails, and no server is running.
    assert done.returncode == 0 or (command == "doctor" and done.stdout), f"{command}: {done.stderr}"
    return fields(json.loads(done.stdout))


def of_commands():
    both = metadata.group(samples.facility(None, "added").metadata, samples.unusable_metadata())
    with restored() as installation, file_server(both) as server:
        file = installation.folder / "sample.xml"
        file.write_text(both)
        with installation.directory():
            _add_namesake(installation.ldap)
            groups = _accounts(), _parties(file, server.url), _connectors(installation), _operations(installation)
            found = {line[0]: _run(installation.cli, *line) for lines in groups for line in lines}
        return found | {"restore": _run(installation.cli, "restore", BACKUP, "--replace")}


def of_init():
    with scratch_folder() as folder:
        answers = "--base-url", f"http://localhost:{free_port()}", "--scope", "example.org"
        answers += "--organisation", "Sample Centre", "--support-mail", "support@example.org"
        return {"init": _run(Cli(folder / "config.toml"), "init", *answers, "--state-dir", folder / "state")}


def of_demo():
    with scratch_folder() as folder, run_demo(folder) as demo:
        return {"demo.json": fields(demo.info)}
