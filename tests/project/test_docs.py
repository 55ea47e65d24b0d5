"""The manual against the repository."""

import functools
import re

from support.cli import Cli
from support.system import REPOSITORY

PAGES = [REPOSITORY / "README.md", *REPOSITORY.glob("docs/**/*.md")]


@functools.cache
def help_of(*command):
    """A command's subcommands and flags."""
    text = Cli().run(*command, "--help")
    listed = "".join(re.findall(r"^Commands:\n((?:  .*\n)+)", text, re.M))
    return set(re.findall(r"^  (\S+)", listed, re.M)), set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.M))


def test_every_link_leads_to_a_file():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_defence_names_tests_that_exist():
    files = [*REPOSITORY.glob("tests/**/test_*.py"), *REPOSITORY.glob("src/**/*.rs")]
    existing = {name for file in files for name in re.findall(r"\b(?:def|fn) (\w+)\(", file.read_text())}
    table = (REPOSITORY / "docs/developers/security.md").read_text().split("| Attack |")[1].split("\n\n")[0]
    for row in table.splitlines()[2:]:
        named = set(re.findall(r"`(\w+)`", row.split("|")[-2]))
        assert named, row
        assert named <= existing, row


def test_every_command_line_has_a_command_and_flags_that_exist():
    manual = "\n".join(page.read_text() for page in PAGES).replace("\\\n", "")
    code = "\n".join(re.findall(r"^```.*?^```|^    [^\n]+|`[^`\n]+`", manual, re.M | re.S))
    lines = re.findall(r"(?:^ *|`|; )umbrella-idp ([^`\n|>)]+)", code, re.M)
    assert len(lines) > 50
    for line in lines:
        command = []
        for word in line.split():
            if subcommands := help_of(*command)[0]:
                assert word in subcommands, line
                command.append(word)
        assert set(re.findall(r"(?<!\S)--[\w-]+", line)) <= help_of(*command)[1], line
