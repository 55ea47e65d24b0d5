"""The build offers all that version 1 did. It may offer more."""

import re

from version_1.files import recorded
from version_1.interface import json_fields, missing
from version_1.interface.commands import commands
from version_1.interface.routes import routes
from version_1.interface.template_variables import variables


def test_commands_arguments_and_flags():
    assert missing(recorded("commands"), commands()) == {}


def test_routes(idp):
    assert missing(recorded("routes"), routes(idp)) == {}


def test_json_fields():
    """The cluster's commands have a test of their own."""
    old = {name: fields for name, fields in recorded("json-fields").items() if not name.startswith("cluster ")}
    assert missing(old, json_fields.of_commands() | json_fields.of_init() | json_fields.of_demo()) == {}


def test_template_variables():
    old = recorded("template-variables")
    names = {re.match(r"\w+", path)[0] for paths in old.values() for path in paths}
    assert missing(old, variables(sorted(names))) == {}
