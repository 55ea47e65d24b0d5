"""The manual against the repository."""

import functools
import os
import re
from pathlib import Path

from support.cli import Cli
from support.system import REPOSITORY

PAGES = [REPOSITORY / "README.md", REPOSITORY / "CONTRIBUTING.md", *REPOSITORY.glob("docs/**/*.md")]
# Build output, other people's code, and the files that version 1 wrote, which name its own pages.
NOT_SEARCHED = {".git", ".pytest_cache", ".ruff_cache", "__pycache__", "target", "vendor", "version_1"}


@functools.cache
def help_of(*command):
    """A command's subcommands and flags."""
    text = Cli().run(*command, "--help")
    listed = "".join(re.findall(r"^Commands:\n((?:  .*\n)+)", text, re.M))
    return set(re.findall(r"^  (\S+)", listed, re.M)), set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.M))


def prose(page):
    """A page without its blocks of code."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    """The file and the anchor, which may be empty, of each link within the repository."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def repository_files():
    for folder, subfolders, names in os.walk(REPOSITORY):
        subfolders[:] = set(subfolders) - NOT_SEARCHED
        yield from (Path(folder, name) for name in names)


def test_every_link_leads_to_a_file():
    for page in PAGES:
        for target, anchor in links(page):
            assert target.exists(), f"{page.name}: {target}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {target.name}#{anchor}"


def test_the_readme_links_to_every_page():
    readme, *manual = PAGES
    assert {target for target, _ in links(readme) if target.suffix == ".md"} == set(manual)


def test_every_page_that_any_file_names_exists():
    mentions = {
        (str(file.relative_to(REPOSITORY)), path)
        for file in repository_files()
        for path in re.findall(r"\bdocs/[\w/-]+\.md\b", file.read_text(errors="replace"))
    }
    assert {"README.md", "src", "systemd"} <= {file.split("/")[0] for file, _ in mentions}
    assert sorted((file, path) for file, path in mentions if not (REPOSITORY / path).is_file()) == []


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
