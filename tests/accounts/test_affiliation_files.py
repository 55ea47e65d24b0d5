"""Files of organisations as people save them: from Excel, or with a note above the JSON."""

import json

import pytest

from support.system import unique

PADDING = b"".join(b"Plain Institute %d;DE;%s\r\n" % (number, b"x" * 1000) for number in range(140))


def imported(demo, folder, content, *options):
    (file := folder / "organisations").write_bytes(content)
    return demo.cli.attempt("affiliation", "import", file, "--json", *options)


def names(demo, text):
    return [found["name"] for found in demo.cli.json("affiliation", "search", text)]


def registry(name):
    record = {"id": "https://ror.org/0sample01", "names": [{"value": name, "types": ["ror_display"]}]}
    return json.dumps([record], indent=1, ensure_ascii=False)


@pytest.mark.parametrize("before", [b"", PADDING], ids=["at the start", "far down"])
def test_windows_1252_is_read_with_a_notice(demo, folder, before):
    word = unique("w")
    name = f"Académie d\u2019Œuvres {word}"
    done = imported(demo, folder, b"Name;Country;Notes\r\n" + before + f"{name};FR;é".encode("cp1252"))
    assert json.loads(done.stdout)["added"] >= 1
    assert "windows-1252" in done.stderr
    assert names(demo, word)[0] in done.stderr
    assert names(demo, word) == [name]


def test_unicode_and_a_named_code_page_get_no_notice(demo, folder):
    for encoding, options in [("utf-8", []), ("utf-16", []), ("cp1250", ["--encoding", "windows-1250"])]:
        word = unique("w")
        done = imported(demo, folder, f"Name\nŁódź {word}\n".encode(encoding), *options)
        assert (done.returncode, done.stderr, names(demo, word)) == (0, "", [f"Łódź {word}"])


@pytest.mark.parametrize("between", [b"", PADDING], ids=["near", "far apart"])
@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_a_file_of_two_encodings_is_refused(demo, folder, encodings, between):
    first, second = ("Gemischt Süd;DE;\n".encode(encoding) for encoding in encodings)
    done = imported(demo, folder, b"Name;Country;Notes\n" + first + between + second)
    assert (done.returncode, "as UTF-8" in done.stderr, names(demo, "gemischt")) == (1, True, [])


@pytest.mark.parametrize("comment", ["// a, name\n", "# one\r\n\r\n# two\r\n", "/* Name\n[draft] */ ", "<!-- x -->\n"])
def test_json_behind_a_comment_is_read(demo, folder, comment):
    name = "Commented " + unique("w")
    assert imported(demo, folder, (comment + registry(name)).encode()).returncode == 0
    assert names(demo, "0sample01") == [name]


def test_a_table_behind_a_comment_or_bracket_is_still_a_table(demo, folder):
    for title in ("# Our partners", "[Draft]", "{2024}"):
        word = unique("w")
        assert imported(demo, folder, f"{title}\nName\nTitled {word}\n".encode()).returncode == 0
        assert names(demo, word) == [f"Titled {word}"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (("From the registry:\n\n" + registry("A")).encode(), "line 3: JSON begins here"),
        (("// one\n// two\n" + registry("A").replace(" {", " { // x", 1)).encode(), "line 4, column 4: this is not"),
        (b"// note\n" + b'{"items": []}', "this JSON is one object"),
        (b'["Sample Lab"]', "this is text, but must be a table"),
        (b'[{"names": []}]', "`id` is missing"),
        (registry("A").encode()[:-9], "the JSON is cut short"),
        (registry("Süd").encode("cp1252"), "this JSON is not valid UTF-8"),
    ],
)
def test_json_that_cannot_be_read_gets_a_message_about_json(demo, folder, content, words):
    done = imported(demo, folder, content)
    assert done.returncode == 1
    assert words in done.stderr
