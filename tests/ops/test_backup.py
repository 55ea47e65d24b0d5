"""`backup` and `restore` of one server. tests/cluster/test_cluster_rebuild.py has those of a cluster."""

import contextlib
import gzip
import io
import json
import shutil
import tarfile
from pathlib import Path

import pytest

from support import settings
from support.cli import Cli
from support.idp import Idp, serve
from support.ldap import parse_ldif
from support.names import PERSISTENT
from support.registration import can_sign_in
from support.scripted_sp import ScriptedSp
from support.slapd import existing_slapd
from support.steady import Steady
from support.system import Process, free_port, scratch_folder


@pytest.fixture(scope="module")
def idp():
    with scratch_folder() as folder:
        (folder / "templates").mkdir()
        (folder / "templates/note.txt").write_text("the operator's own\n")
        with serve(folder, settings.minimal(free_port()) | {"templates_dir": "templates"}) as running:
            yield running


@pytest.fixture(scope="module")
def saved_account(idp):
    return idp.add_account()


@pytest.fixture(scope="module")
def archive(idp, saved_account):
    return Path(idp.cli.json("backup", idp.config.parent / "saved.tar.gz")["file"])


@contextlib.contextmanager
def serving(config):
    with Process(Cli(config).command("serve"), config.with_suffix(".log")) as process:
        idp = Idp(process, config)
        process.wait_for(idp.answers)
        yield idp


def settings_in(folder):
    return settings.write(folder / "config.toml", settings.minimal(free_port()))


def fingerprint(path):
    """Not the content: slapd's database may be a sparse file of any size."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def snapshot(folder):
    return {path: fingerprint(path) for path in folder.rglob("*")}


def unpacked(content):
    with tarfile.open(fileobj=io.BytesIO(content)) as tar:
        return {member.name: tar.extractfile(member).read() for member in tar}


def repacked(content, changes):
    """`changes` gives names a new content, or None to leave them out."""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as tar:
        for name, data in (unpacked(content) | changes).items():
            if data is not None:
                member = tarfile.TarInfo(name)
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))
    return out.getvalue()


def flipped(content, at):
    changed = bytearray(content)
    changed[at] ^= 1
    return bytes(changed)


DAMAGE = {
    "empty": lambda content: b"",
    "no archive": lambda content: gzip.compress(b"dn: dc=umbrella\n" * 100),
    "cut in half": lambda content: content[: len(content) // 2],
    "last byte missing": lambda content: content[:-1],
    "flipped bit": lambda content: flipped(content, len(content) // 2),
    "flipped checksum": lambda content: flipped(content, -6),
    "edited file": lambda content: repacked(content, {"directory.ldif": b"dn: dc=umbrella\n"}),
    "missing keys": lambda content: repacked(content, {"state/keys.json": None}),
    "missing manifest": lambda content: repacked(content, {"manifest.json": None}),
    "further file": lambda content: repacked(content, {"state/further": b"x"}),
    "file outside": lambda content: repacked(content, {"../umbrella-outside": b"x"}),
    "newer format": lambda content: repacked(content, {"manifest.json": b'{"format": 2}'}),
}


def test_a_backup_taken_while_serving_signs_the_same_people_in_with_the_same_identifiers(folder):
    machine = folder / "machine"
    machine.mkdir()
    config = settings_in(machine)
    with serving(config) as idp:
        sp, account, browser = idp.add_facility(ScriptedSp(idp, formats=[PERSISTENT])), idp.add_account(), idp.browser()
        before, metadata = sp.sign_in(browser, account), idp.metadata
        with Steady(idp.add_account, threads=2) as writes:
            earlier = [attempt.result for attempt in writes.wait_for_successes(2)]
            archive = Path(idp.cli.json("backup", folder)["file"])
            writes.wait_for_successes(1)
        assert not writes.failures
        too_late = idp.add_account()
    assert archive.stat().st_mode & 0o777 == 0o600
    shutil.rmtree(machine)

    Cli(config).run("restore", archive)
    assert (machine / "state/keys.json").stat().st_mode & 0o077 == 0
    with serving(config) as idp:
        assert idp.metadata == metadata
        after = sp.at(idp).sign_in(idp.browser(), account)
        assert (after.name_id.text, after.attributes) == (before.name_id.text, before.attributes)
        assert sp.start(browser).has_answer
        assert all(can_sign_in(idp, person) for person in earlier)
        assert not can_sign_in(idp, too_late)
        assert can_sign_in(idp, idp.add_account())


def test_files_that_the_settings_name_come_back(archive, folder):
    Cli(folder / "config.toml").run("restore", archive)
    assert (folder / "templates/note.txt").read_text() == "the operator's own\n"


def test_keep_deletes_only_older_backups_and_none_is_overwritten(idp, archive, folder):
    others = {folder / "umbrella-idp-before-the-move.tar.gz", folder / "notes.txt"}
    for file in others:
        file.touch()
    made = [Path(idp.cli.json("backup", folder, "--keep", "2")["file"]) for _ in range(3)]
    assert set(folder.iterdir()) == others | set(made[1:])
    assert "never overwrites" in idp.cli.fails("backup", archive)
    assert "--keep needs a folder" in idp.cli.fails("backup", folder / "one.tar.gz", "--keep", "1")
    assert "does not exist" in idp.cli.fails("backup", folder / "missing/one.tar.gz")
    idp.cli.fails("backup", folder, "--keep", "0")
    assert set(folder.iterdir()) == others | set(made[1:])


def test_what_a_server_holds_is_replaced_only_on_request_and_then_set_aside(archive, saved_account, folder):
    config = settings_in(folder)
    with serving(config) as idp:
        displaced = idp.add_account()
        assert "stop the service first" in idp.cli.fails("restore", "--replace", archive)
    before = snapshot(folder)
    assert "--replace" in idp.cli.fails("restore", archive)
    assert snapshot(folder) == before

    aside = Path(idp.cli.json("restore", "--replace", archive)["earlier_state"])
    assert fingerprint(config) == before[config]
    for part in ("keys.json", "directory/data/data.mdb"):
        assert fingerprint(aside / part) == before[folder / "state" / part]
    with serving(config) as idp:
        assert can_sign_in(idp, saved_account)
        assert not can_sign_in(idp, displaced)


@pytest.fixture(scope="module")
def stopped_server(archive):
    with scratch_folder() as folder:
        Cli(settings_in(folder)).run("restore", archive)
        yield folder


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_archive_is_refused_before_anything_is_touched(archive, stopped_server, folder, damage):
    damaged = folder / "damaged.tar.gz"
    damaged.write_bytes(DAMAGE[damage](archive.read_bytes()))
    for place in (stopped_server, folder):
        before = snapshot(place)
        assert "nothing was changed" in Cli(place / "config.toml").fails("restore", "--replace", damaged)
        assert snapshot(place) == before


def test_an_archive_that_another_tar_has_packed_again_is_no_damage(archive, folder):
    (folder / "again.tar.gz").write_bytes(repacked(archive.read_bytes(), {}))
    Cli(settings_in(folder)).run("restore", folder / "again.tar.gz")
    saved = unpacked(archive.read_bytes())["state/keys.json"]
    assert json.loads((folder / "state/keys.json").read_text()) == json.loads(saved)


def test_an_existing_directory_is_backed_up_and_comes_back_as_ldif(folder):
    values = settings.minimal(free_port())
    with existing_slapd() as slapd, serve(folder, values | {"directory": slapd.settings("ldapi")}) as idp:
        sp, account = idp.add_facility(ScriptedSp(idp, formats=[PERSISTENT])), idp.add_account()
        before = sp.sign_in(idp.browser(), account)
        archive = idp.cli.json("backup", folder)["file"]
        entries = set(slapd.ldap.search())
    shutil.rmtree(folder / "state")

    with existing_slapd() as slapd:
        config = settings.write(folder / "config.toml", values | {"directory": slapd.settings("ldapi")})
        ldif = Path(Cli(config).json("restore", archive)["ldif_to_load"])
        assert set(parse_ldif(ldif.read_text().replace("\n ", ""))) == entries
        # The base tree is there already.
        with pytest.raises(AssertionError, match="Already exists"):
            slapd.ldap.run("ldapadd", "-c", "-f", ldif)
        with serving(config) as idp:
            assert sp.sign_in(idp.browser(), account).name_id.text == before.name_id.text
