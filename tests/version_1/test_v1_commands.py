"""Commands read the records of version 1. No server runs, so nothing has written them anew."""

import pytest

from version_1 import samples
from version_1.files import recorded

PHOTON = samples.entity_id("photon")


@pytest.fixture(scope="module")
def cli(installation):
    with installation.directory():
        yield installation.cli


def assert_has(shown, **expected):
    assert {key: shown[key] for key in expected} == expected


def test_every_account_keeps_its_identifier(cli):
    ids = {f"sample.{name}": eaa_hash for name, eaa_hash in recorded("facts")["ids"].items() if name != "deleted"}
    assert {account["username"]: account["id"] for account in cli.json("account", "list")} == ids


def test_accounts_keep_their_details(cli):
    def show(name):
        return cli.json("account", "show", f"sample.{name}")

    assert_has(show("hard"), level="hard", verified_by=PHOTON, employee_number="4711", mail="hard@example.org")
    assert_has(show("hard"), full_name="Sample Traveller", birthdate="1984-02-29", gender="other")
    assert set(show("staff")["roles"]) == {"manager", "coach", "referee", f"management:{PHOTON}"}
    assert show("disabled")["status"] == "disabled"
    assert (show("app")["second_factors"], show("passkey")["second_factors"]) == (["app"], ["passkey"])
    assert "affiliated@example.org" in cli.run("news", "export")


def test_the_name_of_a_deleted_account_stays_taken(cli):
    assert "taken" in cli.fails("account", "add", "sample.deleted", "--mail", "another@example.org")


def test_a_dismissed_pair_is_not_offered_again(cli):
    pairs = [{account["username"] for account in pair["accounts"]} for pair in cli.json("account", "duplicates")]
    assert {"sample.twin1", "sample.twin3"} in pairs
    assert {"sample.twin1", "sample.twin2"} not in pairs


def test_the_audit_trail_has_its_events_and_totals(cli):
    lines = [(it["actor"], it["action"], it["subject"], it["count"]) for it in cli.json("account", "audit")]
    assert ("(command line)", "disabled an account", "sample.disabled", 1) in lines
    assert ("sample.officer", "verified an account", None, 1) in lines


def test_facilities_keep_their_settings(installation, cli):
    shown = {it["entity_id"].removeprefix("https://").partition(".")[0]: it for it in cli.json("facility", "list")}
    assert_has(shown["photon"], contact_name="Sample Contact", contact_mail="contact@example.org", encryption="off")
    assert_has(shown["photon"], landing_url="https://photon.example.org/welcome", release="umbrella")
    assert_has(shown["photon"], proposal_url="https://photon.example.org/proposals", dissemination=True)
    assert shown["photon"]["update_url"] == installation.stand_ins.receiver.url
    assert shown["photon"]["last_ping"].startswith("2026-01-15T12:")
    assert_has(shown["fetched"], name="Sample Renamed Source", admit="verified-here", verified_within="365d")
    assert_has(shown["fetched"], encryption="cbc", metadata_url=recorded("facts")["metadata_url"])
    assert (shown["legacy"]["legacy"], shown["guarded"]["require_mfa"], shown["filed"]["in_folder"]) == (True,) * 3


def test_services_keep_their_settings(cli):
    archive, portal = (cli.json("service", "show", name) for name in ("archive", "portal"))
    assert_has(archive, title="Sample Archive", allow=["127.0.0.0/8"], first_party=False, enabled=True)
    assert_has(archive, privacy_url="https://archive.example.org/privacy")
    assert_has(portal, token_url="https://portal.example.org/token", first_party=True)


def test_a_waiting_push_is_listed_with_its_attempts(cli):
    (delivery,) = cli.json("service", "deliveries", "portal")
    assert delivery["username"] == "sample.waiting"
    assert delivery["waiting"]["attempts"] > 0


def test_a_group_has_its_members_and_its_waiting_work(cli):
    members = {it["username"]: (it["status"], it["identifier"]) for it in cli.json("group", "members", samples.DOI)}
    assert members == {
        "sample.member": ("provisioned", "@smember"),
        "sample.joining": ("waiting", None),
        "sample.novice": ("invited", None),
    }
    assert cli.json("group", "show", samples.DOI)["waiting"]["attempts"] > 0


def test_an_organisation_is_found_by_its_words(cli):
    for words in ("MUG", "musteruniv giessen"):
        assert [it["id"] for it in cli.json("affiliation", "search", words)] == ["0sample01"]
