"""Records what version 1 offers to operators and their scripts."""

import re

from support.cli import binary
from version_1.installation import restored
from version_1.interface import cluster, json_fields, routes, template_variables
from version_1.interface.commands import commands

# These words belong to the template language.
RESERVED = {
    *("and", "as", "block", "call", "elif", "else", "false", "for", "from", "if", "import", "in", "is", "macro"),
    *("debug", "dict", "loop", "namespace", "none", "not", "or", "range", "self", "set", "true"),
}


def _routes():
    with restored() as installation, installation.serve() as idp:
        found = routes.routes(idp)
    assert list(found) == routes.PATHS
    return found


def _json_fields():
    of_cluster = {name: json_fields.fields(output) for name, output in cluster.join_and_remove().items()}
    return json_fields.of_commands() | json_fields.of_init() | json_fields.of_demo() | of_cluster


def _template_variables():
    """Tries every word of the templates that are built into the binary. A field that none of them names is not held."""
    tags = b" ".join(re.findall(rb"\{[{%] [ -~]{1,400}? [%}]\}", binary().read_bytes())).decode()
    words = set(re.findall(r"\b[a-z][a-z_]*\b", tags))
    found = template_variables.variables(sorted(words - RESERVED))
    return {page: _from_the_server(paths, words) for page, paths in found.items()}


def _from_the_server(paths, words):
    """A page's own macros and imports are defined too. Each macro has the field `caller`."""
    parts = {path: re.findall(r"[^.\[\]]+", path) for path in paths}
    own = {names[0] for names in parts.values() if "caller" in names}
    return [path for path, names in parts.items() if names[0] not in own and set(names) <= words]


def record_interface():
    """Yields each snapshot with its name. All but the first are taken from the restored backup."""
    yield "commands", commands()
    yield "routes", _routes()
    yield "json-fields", _json_fields()
    yield "template-variables", _template_variables()
