"""The commands of docs/operators/install.md, as a reader would type them."""

import re

from support.system import REPOSITORY

# The one thing that is changed: the reader's own host name stands for the sample one.
HOST = "localhost"


def commands(heading: str) -> list[str]:
    """The shell blocks under a heading."""
    page = (REPOSITORY / "docs/operators/install.md").read_text().replace("login.example.org", HOST)
    (section,) = (text for text in page.split("\n## ") if text.startswith(heading + "\n"))
    blocks = re.findall(r"^```sh\n(.*?)^```$", section, re.MULTILINE | re.DOTALL)
    assert blocks, f"no commands under {heading!r}"
    return blocks
