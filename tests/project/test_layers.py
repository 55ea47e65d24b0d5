"""The source against the table of layers in docs/developers/architecture.md."""

import re

import pytest

from support.system import REPOSITORY

SOURCE = REPOSITORY / "src"
GUIDE = (REPOSITORY / "docs/developers/architecture.md").read_text()


def layers():
    """The modules of each layer, from the top, as the comments in lib.rs group them."""
    parts = re.split(r"^// (\w+)\n", (SOURCE / "lib.rs").read_text(), flags=re.M)[1:]
    return {name: set(re.findall(r"mod (\w+);", block)) for name, block in zip(parts[::2], parts[1::2], strict=True)}


def files():
    """Each file's top-level module, path, and code without comment lines."""
    for file in SOURCE.rglob("*.rs"):
        module = file.relative_to(SOURCE).parts[0].removesuffix(".rs")
        if module not in {"lib", "main"}:
            yield module, file, re.sub(r"^\s*//.*", "", file.read_text(), flags=re.M)


def imports(code):
    """The top-level modules in `crate::a::b` and `crate::{a::{b, c}, d}`."""
    found = set(re.findall(r"\bcrate::(\w+)", code))
    for group in re.findall(r"\bcrate::\{([^;]*)\};", code):
        flat = group
        while "{" in flat:
            flat = re.sub(r"\{[^{}]*\}", "", flat)
        found.update(re.findall(r"(?:^|,)\s*(\w+)", flat))
    return found


def test_imports_run_down_the_layers_only():
    assert imports("use crate::{a::{b, c::{d}}, e};\ncrate::f::g();") == {"a", "e", "f"}
    depth = {module: number for number, modules in enumerate(layers().values()) for module in modules}
    upward = [(file, used) for module, file, code in files() for used in imports(code) if depth[used] < depth[module]]
    assert upward == []


@pytest.mark.parametrize(
    ("library", "modules"),
    [("actix_web", {"web", "demo"}), ("ldap3", {"directory"}), ("samael", {"saml", "demo"}), ("ureq", {"fetch"})],
)
def test_a_wire_library_stays_in_its_modules(library, modules):
    assert {module for module, _, code in files() if f"{library}::" in code} == modules


def test_the_guide_has_the_same_layers_and_names_every_feature():
    rows = re.findall(r"^\| (\w+) \| (.*?`.+?) \|", GUIDE.split("## Layers")[1].split("\n## ")[0], re.M)
    named = {layer: set(re.findall(r"`(\w+)`", modules)) for layer, modules in rows[1:]}
    assert list(named) == list(layers())
    for layer, modules in layers().items():
        assert named[layer] <= modules
    assert named["Features"] == layers()["Features"]
