"""Records what version 1 offers to operators and their scripts."""

import re

from version_1.installation import restored
from version_1.interface import cluster, json_fields, routes, template_variables
from version_1.interface.commands import commands


def _routes():
    with restored() as installation, installation.serve() as idp:
        found = routes.routes(idp)
    assert list(found) == routes.PATHS
    return found


def _json_fields():
    of_cluster = {name: json_fields.fields(output) for name, output in cluster.join_and_remove().items()}
    return json_fields.of_commands() | json_fields.of_init() | json_fields.of_demo() | of_cluster


def _template_variables():
    """A field that no template of version 1 names was never shown to operators, so it is not held."""
    words, names = template_variables.names_in_built_in_templates()
    found = template_variables.variables(sorted(names))
    return {page: [it for it in paths if set(re.findall(r"[^.\[\]]+", it)) <= words] for page, paths in found.items()}


def record_interface():
    """Yields each snapshot with its name. All but the first are taken from the restored backup."""
    yield "commands", commands()
    yield "routes", _routes()
    yield "json-fields", _json_fields()
    yield "template-variables", _template_variables()
