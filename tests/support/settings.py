"""The TOML settings file, as nested dictionaries."""

import json


def merged(settings, changes):
    """`settings` with `changes` laid over them, table by table; None removes a key."""
    result = dict(settings)
    for key, value in changes.items():
        result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return {key: value for key, value in result.items() if value is not None}


def _inline(value):
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, default=str, ensure_ascii=False)


def _lines(table, path):
    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    for key, value in table.items():
        if key not in tables:
            yield f"{key} = {_inline(value)}"
    for key, value in tables.items():
        yield f"[{path}{key}]"
        yield from _lines(value, f"{path}{key}.")


def write(file, settings):
    file.write_text("\n".join(_lines(settings, "")) + "\n")
    return file


def listening_on(port):
    return {"base_url": f"http://localhost:{port}", "http": {"listen": f"127.0.0.1:{port}"}}


def minimal(port):
    """What an operator must write for `serve`, with its own slapd."""
    contacts = {f"{kind}_mail": f"{kind}@example.org" for kind in ("support", "technical", "security")}
    return listening_on(port) | {
        "version": 1,
        "scope": "example.org",
        "state_dir": "state",
        "organisation": {"name": "Example Centre", "url": "https://example.org/", **contacts},
    }
