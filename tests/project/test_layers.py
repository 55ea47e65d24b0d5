"""The source against the layers of docs/developers/architecture.md."""

import graphlib
import re

import pytest

from support import rust_source
from support.rust_source import SOURCE, Crate
from support.system import REPOSITORY

GUIDE = (REPOSITORY / "docs/developers/architecture.md").read_text()
CRATE = Crate(rust_source.files())


def layers():
    """The folders of each row of the guide's table, from the top."""
    section = GUIDE.split("## Layers")[1].split("\n## ")[0]
    return [re.findall(r"`(\w+)/`", row) for row in re.findall(r"^\| (`.+?) \|", section, re.M)]


def imports(crate):
    return [(module, used) for module in crate.code if module for used in crate.imports(module) if used]


def upward(crate, rows):
    """The imports between top-level folders that do not go to a lower row."""
    depth = {folder: number for number, row in enumerate(rows) for folder in row}
    return [(one, other) for one, other in imports(crate) if one[0] != other[0] and depth[other[0]] <= depth[one[0]]]


def cycles(crate):
    """One cycle for each folder whose files and subfolders have any. A folder's mod.rs is the folder itself."""
    graphs = {}
    for one, other in imports(crate):
        fork = next((at for at, (left, right) in enumerate(zip(one, other, strict=False)) if left != right), None)
        if fork is not None:
            graphs.setdefault(one[:fork], {}).setdefault(one[fork], set()).add(other[fork])
    found = {}
    for folder, graph in graphs.items():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            found["/".join(folder)] = set(error.args[1])
    return found


def test_the_guide_has_a_row_for_every_folder():
    assert sorted(folder for row in layers() for folder in row) == sorted(
        it.name for it in SOURCE.iterdir() if it.is_dir()
    )


def test_the_only_loose_files_are_the_crates_roots():
    assert {it.name for it in SOURCE.iterdir() if it.is_file()} == {"lib.rs", "main.rs"}


def test_a_folder_imports_only_from_lower_rows():
    assert len(imports(CRATE)) > 2000
    assert upward(CRATE, layers()) == []


def test_no_two_modules_import_each_other():
    assert cycles(CRATE) == {}


def test_no_import_is_hidden_from_these_checks():
    """An item in lib.rs, an alias in a mod.rs, or a folder's glob would not show where a name comes from."""
    assert re.sub(r"#!?\[.*\]|(pub )?mod \w+;", "", CRATE.code[()]).strip() == ""
    folders = {module[:-1] for module in CRATE.code if module}
    for module, code in CRATE.code.items():
        if module in folders:
            assert not re.search(r"^(pub\S* )?type ", code, re.M), module
        if "tests" not in module:
            shipped = rust_source.INLINE_MODULE.sub("", code)
            paths = [path for _, tree in rust_source.USE.findall(shipped) for path, _ in rust_source.use_paths(tree)]
            assert not {CRATE.home(module, path) for path in paths if path[-1] == "*"} & folders, module


def sample(**texts):
    """A crate with a top-level module for each name, and `a_b` as module b in folder a."""
    return Crate({(): ""} | {tuple(name.split("_")): text for name, text in texts.items()})


@pytest.mark.parametrize(
    "back",
    [
        "use super::x::Item;",
        "use crate::a::x::{self, Item as Other};",
        "use crate::{a::{x::*}, b};",
        "use super::Item;",
        "use crate::a::Item;",
        "use super::Private;",
        "fn f() { crate::a::x::g() }",
        "fn f() { super::x::g() }",
        '#[serde(default = "crate::a::x::g")]',
        'const S: &str = r"\\"; fn f() { super::x::g("") }',
        "use crate::a;\nfn f() { a::Item::new() }",
        "fn f() {\n    use super::x;\n}",
        "mod tests {\n    use super::super::x;\n}",
    ],
)
def test_a_cycle_is_found_however_its_import_is_written(back):
    texts = {"a": "pub use self::x::Item;\nuse x::Private;", "a_x": "use super::y;", "b": ""}
    assert cycles(sample(**texts, a_y=back)) == {"a": {"x", "y"}}
    assert cycles(sample(**texts, a_y=f'const S: &str = r#"{back}"#; // use super::x;')) == {}


def test_a_cycle_is_found_across_folders_and_over_several_steps():
    crate = sample(a="", a_x="use crate::b::y;", b="", b_y="use crate::c;", c="use crate::a;")
    assert cycles(crate) == {"": {"a", "b", "c"}}


def test_an_import_from_above_or_from_the_same_row_is_found():
    crate = sample(a="use crate::c;", b="use crate::a;", c="use crate::d;", d="")
    assert upward(crate, [["a"], ["b"], ["c", "d"]]) == [(("b",), ("a",)), (("c",), ("d",))]


def test_the_engine_knows_no_protocol():
    neutral = {"engine", "consent", "participants", "release", "requirements", "wording"}
    assert neutral <= {module[1] for module in CRATE.code if module[:1] == ("sso",) and module[1:]}
    of_protocols = [("saml",), ("sso", "saml"), ("sso", "hand_off"), ("parties", "facility"), ("parties", "service")]
    for module, used in imports(CRATE):
        if module[0] == "sso" and set(module[1:2]) & neutral:
            assert not any(used[: len(it)] == it for it in of_protocols), (module, used)


def test_the_protocols_do_not_know_each_other():
    for module, used in imports(CRATE):
        if module[:2] == ("sso", "hand_off"):
            assert "saml" not in used[:2], module
        if module[:2] == ("sso", "saml"):
            assert used[:2] != ("sso", "hand_off"), module


def test_only_the_code_that_stores_a_chosen_password_logs_in_with_it():
    callers = {"/".join(module) for module, code in CRATE.code.items() if "::with_new_password(" in code}
    assert callers == {"lifecycle/first_admin", "lifecycle/registration/confirm", "lifecycle/self_service/passwords"}


@pytest.mark.parametrize(
    ("library", "folders"),
    [("actix_web", {"web", "demo"}), ("ldap3", {"directory"}), ("samael", {"saml", "demo"}), ("ureq", {"base"})],
)
def test_a_wire_library_stays_in_its_folders(library, folders):
    assert {module[0] for module, code in CRATE.code.items() if f"{library}::" in code} == folders
