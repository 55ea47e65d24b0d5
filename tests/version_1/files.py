"""Where the fixtures are, and what the backup holds."""

import functools
import json
import tarfile
from pathlib import Path

from support.ldap import parse_ldif

OPERATOR = Path(__file__).parent / "fixtures/operator"
RECORDED = Path(__file__).parent / "fixtures/recorded"
BACKUP = RECORDED / "backup.tar.gz"


@functools.cache
def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text())


@functools.cache
def backup_files():
    """Returns the content of each file in the backup, by its name."""
    with tarfile.open(BACKUP) as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


def backup_entries():
    return parse_ldif(backup_files()["directory.ldif"].decode().replace("\n ", ""))
