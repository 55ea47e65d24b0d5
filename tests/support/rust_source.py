"""Reads the Rust source as a tree of modules, and finds what each one imports."""

import re
from pathlib import Path

from support.system import REPOSITORY

SOURCE = REPOSITORY / "src"

Module = tuple[str, ...]

COMMENT_OR_LITERAL = re.compile(r'//[^\n]*|/\*.*?\*/|\bb?r(#*)".*?"\1|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])\'', re.S)
USE = re.compile(r"\b(pub(?:\([^)]*\))? +)?use\s+([^;]+);")
INLINE_MODULE = re.compile(r"^(?:pub\S* )?mod (\w+) \{\n(.*?)^\}", re.M | re.S)


def files(source: Path = SOURCE) -> dict[Module, str]:
    """The text of each file by its module path. The crate's root is `()`."""
    found = {}
    for file in sorted(source.rglob("*.rs")):
        parts = file.relative_to(source).with_suffix("").parts
        if parts != ("main",):
            found[parts[:-1] if parts[-1] in {"mod", "lib"} else parts] = file.read_text()
    return found


def code(text: str) -> str:
    """Leaves out comments and literals, other than a string that is a path, as in serde's attributes."""
    return COMMENT_OR_LITERAL.sub(lambda it: it[0] if re.fullmatch(r'"\w+(::\w+)+"', it[0]) else "", text)


def use_paths(tree: str) -> list[tuple[Module, str]]:
    """Each path of a `use` tree, with the name that it binds."""
    found, prefixes, path, alias = [], [()], (), None
    tokens = iter([*re.findall(r"\w+|[*{},]", tree), ","])
    for token in tokens:
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = ()
        elif token in "},":
            if path:
                whole = prefixes[-1] + (() if path == ("self",) else path)
                found.append((whole, alias or whole[-1]))
            path, alias = (), None
            if token == "}":
                prefixes.pop()
        elif token == "as":
            alias = next(tokens)
        else:
            path += (token,)
    return found


class Crate:
    """Knows which file defines each imported item, also through re-exports and a parent's imports."""

    def __init__(self, texts: dict[Module, str]) -> None:
        self.code = {module: code(text) for module, text in texts.items()}
        self._bound = {
            module: {
                name: path for _, tree in USE.findall(INLINE_MODULE.sub("", text)) for path, name in use_paths(tree)
            }
            for module, text in self.code.items()
        }

    def imports(self, module: Module) -> set[Module]:
        """The modules whose items this one names, in a `use` or in a path within its code."""
        text = self.code[module]
        scopes = [((*module, name), body) for name, body in INLINE_MODULE.findall(text)]
        found = set()
        for scope, body in [(module, INLINE_MODULE.sub("", text)), *scopes]:
            used = [pair for _, tree in USE.findall(body) for pair in use_paths(tree)]
            local = {name: path for path, name in used}
            paths = [path for path, _ in used]
            rest = re.sub(r"\bpub\(in [^)]*\)", "", USE.sub("", body))
            for written in re.findall(r"(?<![\w:])\w+(?:::\w+)+", rest):
                first, *others = written.split("::")
                paths.append((*local.get(first, (first,)), *others))
            found.update(self.home(scope, path) for path in paths)
        return found - {None, module}

    def home(self, scope: Module, path: Module, depth: int = 0) -> Module | None:
        """The module that defines what `path` names, or None for another crate's item."""
        at, is_ours = scope, False
        for index, name in enumerate(path):
            if name in {"crate", "self", "super"}:
                at = {"crate": (), "self": at, "super": at[:-1]}[name]
            elif (*at, name) in self.code:
                at = (*at, name)
            elif name in self._bound.get(at, {}) and depth < 10:
                return self.home(at, self._bound[at][name] + path[index + 1 :], depth + 1)
            else:
                break
            is_ours = True
        return at if is_ours and at in self.code else None
