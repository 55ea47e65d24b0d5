"""docs/operators/settings.md lists every setting that the code reads, and no other."""

import re
import tomllib

from support import settings
from support.cli import Cli
from support.system import REPOSITORY

PAGE = REPOSITORY / "docs/operators/settings.md"
REFERENCE = PAGE.read_text()


def documented():
    """The default of each key, as written."""
    defaults = {}
    for section in REFERENCE.split("\n## ")[1:]:
        table = re.match(r"`\[+(.+?)\]+`", section)
        if elsewhere := re.search(r"Its keys are in\s+\[.+?\]\((.+?)\)", section):
            section = re.search(r"\| Key .*?\n\n", (PAGE.parent / elsewhere[1]).read_text(), re.S)[0]  # noqa: PLW2901
        for key, default in re.findall(r"^\| `([\w.]+)` \| (.+?) \|", section, re.M):
            defaults[f"{table[1]}.{key}" if table else key] = default
    return defaults


def in_code(name="Config", prefix=""):
    source = "\n".join(file.read_text() for file in (REPOSITORY / "src/base/config").rglob("*.rs"))
    structs = dict(re.findall(r"^pub struct (\w+) \{\n(.*?)^\}", source, re.S | re.M))
    fields = re.sub(r" *#\[serde\(skip\)\]\n.*\n", "", structs[name])
    assert "rename" not in fields and "flatten" not in fields  # noqa: PT018
    for field, kind in re.findall(r"^    (?:pub(?:\(\w+\))? )?(\w+): (.+),$", fields, re.M):
        key = prefix + field + (".NAME" if kind.startswith("BTreeMap") else "")
        inner = [word for word in re.findall(r"\w+", kind) if word in structs]
        yield from in_code(inner[0], key + ".") if inner else [key]


def test_the_reference_and_the_code_have_the_same_keys():
    assert sorted(documented()) == sorted(in_code())


def test_the_program_takes_the_example_and_every_documented_default(folder):
    values = tomllib.loads(re.search("```toml\n(.*?)```", REFERENCE, re.S)[1])
    for key, default in documented().items():
        if re.fullmatch(r'`(".*"|\[.*\]|\d+|true|false)`', default) and "NAME" not in key:
            values = settings.merged(tomllib.loads(f"{key} = {default.strip('`')}"), values)
    assert values["session"]["idle"] == "1h"
    assert Cli(settings.write(folder / "config.toml", values)).json("federation", "status") == []
