"""The manual against the repository."""

import re

from support.system import REPOSITORY


def test_every_link_leads_to_a_file():
    for page in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_defence_names_tests_that_exist():
    files = [*REPOSITORY.glob("tests/test_*.py"), *REPOSITORY.glob("src/**/*.rs")]
    existing = {name for file in files for name in re.findall(r"\b(?:def|fn) (\w+)\(", file.read_text())}
    table = (REPOSITORY / "docs/security.md").read_text().split("| Attack |")[1].split("\n\n")[0]
    for row in table.splitlines()[2:]:
        named = set(re.findall(r"`(\w+)`", row.split("|")[-2]))
        assert named, row
        assert named <= existing, row
