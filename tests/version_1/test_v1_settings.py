"""The settings of version 1 are taken, and mean what they did."""

import json
import shutil
import tomllib

import pytest

from support import proposals
from support.browser import Browser
from support.cli import Cli
from support.system import wait_until
from version_1 import samples
from version_1.files import BACKUP, OPERATOR, backup_files

SETTINGS = """
    version base_url scope name entity_id state_dir metadata_dir templates_dir
    organisation.name organisation.url organisation.support_mail organisation.technical_mail organisation.security_mail
    http.listen http.tls_certificate http.tls_key http.trusted_proxies
    directory.url directory.starttls directory.ca_file directory.base_dn directory.bind_dn directory.bind_password_file
    directory.listen mail.from mail.smtp_url mail.username mail.password_file mail.ca_file mail.dir
    log.level metrics.listen session.idle session.lifetime staff.require_mfa terms.version privacy.log_facility_use
    coaching.close_after coaching.keep release.ceiling release.profiles.identifiers
    looks.photon.hosts looks.photon.facilities looks.photon.name looks.photon.layout looks.photon.logo
    looks.photon.colour looks.photon.header_colour proposals.max_title_characters proposals.max_section_characters
    proposals.sections.id proposals.sections.heading proposals.sections.help proposals.sections.max_characters
    federations.whole.metadata_url federations.queried.mdq_url federations.whole.certificates federations.whole.refresh
    federations.whole.max_validity federations.whole.release federations.whole.trust_categories
"""
FILES = ["settings.toml", "other-settings.toml"]


def keys(value, path=()):
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys(item, (*path, name))}
    items = value if isinstance(value, list) else []
    return {".".join(path)}.union(*(keys(item, path) for item in items))


def test_the_two_files_have_every_setting():
    assert set(SETTINGS.split()) <= {
        key for name in FILES for key in keys(tomllib.loads((OPERATOR / name).read_text()))
    }


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_taken_as_it_is(folder, name):
    """This command needs nothing but the settings, and asks no server. It reports even if it then fails."""
    done = Cli(shutil.copy(OPERATOR / name, folder)).attempt("federation", "status", "--json")
    assert done.stdout, done.stderr
    federations = tomllib.loads((OPERATOR / name).read_text()).get("federations", {})
    assert {status["name"] for status in json.loads(done.stdout)} == set(federations)


def test_a_backup_brings_its_own_settings_and_files_to_an_empty_machine(folder):
    Cli(folder / "config.toml").run("restore", BACKUP)
    assert (folder / "config.toml").read_bytes() == backup_files()["config.toml"]
    for file in OPERATOR.rglob("*"):
        if file.is_file() and file.name not in FILES:
            assert (folder / file.relative_to(OPERATOR)).read_bytes() == file.read_bytes()


def test_the_periods_and_the_version_of_the_terms_apply(idp):
    for period in ("2 hours", "10 hours", "45 days", "75 days"):
        assert period in idp.get("/privacy").text
    assert "sample-3+portal" in idp.get("/terms").text


def test_the_contacts_are_published(idp):
    for text in ("https://centre.example.org/", "technical@example.org", "security@example.org"):
        assert text.encode() in idp.metadata


def test_the_sections_of_a_proposal_apply(idp):
    text = proposals.editor(idp, samples.person("novice")).text
    for words in ("Sample goal", "Say what you want to see.", "Sample method"):
        assert words in text


def test_a_look_applies_to_its_host_and_its_facility(idp):
    assert "Sample Photon Look" in idp.browser().get(idp.url("/"), headers={"Host": "photon.example.org"}).text
    assert "Sample Photon Look" in samples.facility(idp, "photon").start(idp.browser()).text


def test_the_folder_and_the_other_federation_are_served(idp):
    assert idp.serves(samples.entity_id("filed"))
    wait_until(lambda: idp.serves(samples.entity_id("foreign")), "the aggregate")


def test_metrics_are_served(idp):
    assert Browser().get(f"http://{idp.settings['metrics']['listen']}/metrics").status == 200
