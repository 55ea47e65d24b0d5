"""The developers' pages against the source: record kinds, token purposes, and the names and paths that they cite."""

import re

from support import rust_source
from support.system import REPOSITORY

DOCS = REPOSITORY / "docs/developers"
# Unit tests and fuzz targets have kinds and purposes of their own.
SHIPPED = {
    module: text.partition("#[cfg(test)]\nmod tests {")[0]
    for module, text in rust_source.files().items()
    if module and module[0] != "fuzz" and "tests" not in module
}


def rows(heading):
    section = (DOCS / "formats.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return sorted(re.findall(r"^\| `(\S+)` \| `(\w+)` \| ([^|]*?) ?\|", section, re.M))


def implementations(trait, constant):
    """The constant's value, the layer, the type, the body and the file's text of each implementation."""
    found = [
        (re.search(rf'const {constant}: &\'static str = "(.+)"', body)[1], module[0], name, body, text)
        for module, text in SHIPPED.items()
        for name, body in re.findall(rf"^impl {trait} for (\w+) \{{\n(.*?)^\}}", text, re.M | re.S)
    ]
    assert len(found) == sum(len(re.findall(rf'const {constant}:.*= "', text)) for text in SHIPPED.values())
    assert len(found) == len({value for value, *_ in found}), f"two types share a {constant}"
    return found


def traits(name, body, text):
    marks = {
        "owned": "fn owner" in body,
        "expires": "fn expires" in body,
        "fact": f"impl Fact for {name} " in text,
        "sealed": "Envelope::LOOKUP" in body,
    }
    return ", ".join(mark for mark, holds in marks.items() if holds)


def test_the_table_has_every_record_kind_with_its_layer_and_traits():
    in_code = [(kind, layer, traits(*rest)) for kind, layer, *rest in implementations("Record", "KIND")]
    assert rows("Record kinds") == sorted(in_code)


def test_the_table_has_every_token_purpose_with_its_layer():
    in_code = [(purpose, layer) for purpose, layer, *_ in implementations("Sealed", "PURPOSE")]
    assert [row[:2] for row in rows("Token purposes")] == sorted(in_code)


def test_the_types_functions_and_files_that_the_pages_cite_exist():
    pages = [REPOSITORY / "CONTRIBUTING.md", *(DOCS / f"{name}.md" for name in ("architecture", "formats", "glossary"))]
    cited = {it for page in pages for it in re.findall(r"`([^`\n]+)`", page.read_text())}
    words = set(re.findall(r"\w+", "\n".join(map(rust_source.code, SHIPPED.values()))))
    names = {it for it in cited if re.fullmatch(r"(\w+::)*([A-Z][a-z]\w+|[a-z]+_\w+)(::\w+)*", it)}
    paths = {it for it in cited if re.fullmatch(r"(src|tests)/[\w/.]+", it)}
    assert len(names) > 50
    assert len(paths) > 10
    assert {name for name in names if not set(name.split("::")) <= words} == set()
    assert {path for path in paths if not (REPOSITORY / path).exists()} == set()
