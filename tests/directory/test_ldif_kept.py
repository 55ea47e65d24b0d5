"""An import keeps what the old entry held."""

import base64
import json
import tarfile
import uuid

import pytest

from support.ldif import dn_of, entry, load, modify, new_person, reasons, sha1, stored
from support.slapd import existing_slapd
from support.staff import signed_in

ORCID = "0000-0002-1694-233X"
GUID = bytes(range(240, 256))
RELEASED = {name: {"from": name} for name in ("eduPersonEntitlement", "objectGUID", "description")}


@pytest.fixture
def person():
    return new_person()


@pytest.fixture(scope="module")
def site(demo):
    """A server on the demo's directory whose settings name attributes of the old entries."""
    salt = demo.config.with_name("old-salt")
    salt.write_text("a salt of the old identity provider")
    salt.chmod(0o600)
    shibboleth = {"salt_file": salt, "source": "employeeNumber"}
    with demo.second_server({"attributes": RELEASED, "identifiers": {"shibboleth": shibboleth}}) as idp:
        yield idp


def download(idp, person):
    return signed_in(idp, person).get(idp.url("/account/data")).response.json()


def kept(demo, person):
    """The kept attributes, read from the directory as docs/developers/formats.md describes them."""
    parts = [value.split(":") for value in stored(demo, person)[0].get("umbrellaApplied", []) if ":" in value]
    return {name: [base64.urlsafe_b64decode(one + "==") for one in values.split(",")] for _, name, values in parts}


def change(person, operation, name, *values):
    lines = "".join(f"{name}: {value}\n" for value in values)
    return f"dn: {dn_of(person)}\nchangetype: modify\n{operation}: {name}\n{lines}\n"


@pytest.mark.parametrize("is_later", [False, True])
def test_an_old_umbrella_entry_loses_nothing(demo, person, is_later):
    spelled = str(uuid.uuid4()).upper()
    if is_later:
        load(demo, entry(person, EAAHash=spelled.lower(), mail=sha1(person.mail)))
    more = {"emailAddress": person.mail, "eduPersonOrcid": f"http://orcid.org/{ORCID}"}
    text = entry(person, EAAHash=spelled, mail=sha1(person.mail), createTimestamp="20130604160251Z", **more)
    report = load(demo, text, *["--restore-eaahash-case"] * is_later)
    assert (report["notes"], report["dropped_attributes"], report["changed"]) == ([], {}, is_later)
    data = download(demo, person)
    assert (data["account"]["id"], data["account"]["mail"]) == (spelled.lower(), person.mail)
    assert (data["details"]["orcid"], data["details"]["created_at"]) == (ORCID, "2013-06-04T16:02:51Z")
    assert data["imported_attributes"] == {"eaahash": [spelled]}

    demo.ldap.replace(demo.account_dn(person), umbrellaOrcid=[], mail="x" + person.mail)
    assert load(demo, "# A later file\n" + text)["unchanged"] == 1


def test_a_readable_address_must_fit_the_hash(demo):
    typed, stale, bare = new_person(), new_person(), new_person()
    text = entry(typed, mail=sha1(typed.mail.capitalize()), emailAddress=typed.mail.capitalize())
    text += entry(stale, mail=sha1(stale.mail), emailAddress="x" + stale.mail) + entry(bare, mail=[], email=bare.mail)
    assert reasons(load(demo, text)) == "emailAddress is left out: it is not the address in mail"
    addresses = [stored(demo, one)[0]["mail"] for one in (typed, stale, bare)]
    assert addresses == [[typed.mail.capitalize()], [sha1(stale.mail)], [bare.mail]]


def test_change_records_carry_the_readable_address_and_the_orcid_id(demo, person):
    new = "x" + person.mail
    load(demo, entry(person) + modify(dn_of(person), emailAddress=new, mail=sha1(new), eduPersonOrcid=ORCID))
    assert [stored(demo, person)[0][name] for name in ("mail", "umbrellaOrcid")] == [[new], [ORCID]]
    load(demo, change(person, "delete", "eduPersonOrcid", f"https://orcid.org/{ORCID}"))
    assert "umbrellaOrcid" not in stored(demo, person)[0]


def test_a_hash_under_another_name_of_mail_is_checked_too(demo, account, person):
    report = load(demo, entry(person, mail=[], rfc822Mailbox=sha1(account.mail)))
    assert "someone else's" in reasons(report)
    assert "mail" not in stored(demo, person)[0]


def test_an_invalid_orcid_id_is_left_out_and_blocks_nothing(demo, person):
    assert "not an ORCID iD" in reasons(load(demo, entry(person, eduPersonOrcid=ORCID[:-1] + "1")))
    demo.ldap.replace(demo.account_dn(person), umbrellaOrcid="n/a")
    form = signed_in(demo, person).get(demo.url("/account/details")).form()
    assert "not an ORCID iD" in form.submit(orcid="none").text
    form.submit(orcid="n/a", surname="Other")
    assert stored(demo, person)[0]["sn"] == ["Other"]


def test_a_windows_user_is_named_by_the_logon_name(demo, person):
    windows = {"objectClass": "user", "uid": [], "userPassword": [], "whenCreated": "20200102030405.0Z"}
    report = load(demo, entry(person, f"CN={person.username},DC=example", sAMAccountName=person.username, **windows))
    assert (report["added"], report["cannot_sign_in"], report["dropped_attributes"]) == (1, {"no_password": 1}, {})
    assert stored(demo, person)[0]["umbrellaCreated"][0].startswith("20200102030405")


def test_a_username_with_an_at_sign_is_noted(demo, person):
    assert "no eduPersonPrincipalName" in reasons(load(demo, entry(person, "cn=a", uid="u" + person.mail)))


def test_named_attributes_are_kept_in_order_and_as_bytes(demo, site, person):
    text = entry(person, eduPersonEntitlement=["urn:b", "urn:A  a"], objectGUID=GUID, employeeNumber="E1", l="Town")
    report = load(site, text.replace("objectGUID", "objectGUID;binary"))
    assert list(report["kept_attributes"]) == ["edupersonentitlement", "employeenumber", "objectguid"]
    assert report["dropped_attributes"] == {"l": 1}
    assert download(site, person)["imported_attributes"] == {
        "edupersonentitlement": ["urn:b", "urn:A  a"],
        "employeenumber": ["E1"],
        "objectguid": [{"base64": base64.b64encode(GUID).decode()}],
    }


def test_change_records_change_them_but_never_the_source_of_identifiers(demo, site, person):
    name = "eduPersonEntitlement"
    text = entry(person, eduPersonEntitlement=["urn:a", "urn:b"], employeeNumber="E1")
    load(site, text)
    text += change(person, "add", name, "urn:c", "urn:b") + change(person, "delete", name, "URN:A")
    text += modify(dn_of(person), employeeNumber="E2")
    for changed in (3, 0):
        report = load(site, text)
        assert report["changed"] == changed
        assert kept(demo, person) == {name.lower(): [b"urn:b", b"urn:c"], "employeenumber": [b"E1"]}
    assert "identifiers" in reasons(report)
    assert stored(demo, person)[0]["employeeNumber"] == ["E2"]
    for day, operation in enumerate(["delete", "add", "delete"]):
        load(site, f"# Day {day}\n" + change(person, operation, name, "urn:b"))
    assert kept(demo, person)[name.lower()] == [b"urn:c"]


def test_a_second_import_follows_the_settings_and_the_export(demo, site, person):
    text = entry(person, eduPersonEntitlement="urn:a", employeeNumber="E1")
    load(demo, text)
    assert kept(demo, person) == {}
    assert load(site, text)["changed"] == 1
    assert kept(demo, person) == {"edupersonentitlement": [b"urn:a"], "employeenumber": [b"E1"]}
    for file in (entry(person, employeeNumber="E2"), text):
        load(site, file)
        assert kept(demo, person) == {"employeenumber": [b"E1"]}


def test_a_missing_source_and_an_attribute_past_the_limit_are_noted(demo, site, person):
    said = reasons(load(site, entry(person, objectGUID="g" * 250_000, description="d" * 270_000)))
    assert "description is left out: its values are larger than the limit of 256 KiB" in said
    assert "has no employeenumber" in said
    assert kept(demo, person) == {"objectguid": [b"g" * 250_000]}


def test_a_source_with_several_values_or_several_people_is_noted(site, person):
    other, number = new_person(), person.username
    text = entry(person, employeeNumber=[number, "E9"]) + entry(other, employeeNumber=number)
    for _ in range(2):
        assert f"{other.username} has the same employeenumber as the entry at line 1" in reasons(load(site, text))
    assert "several values of employeenumber" in reasons(load(site, entry(new_person(), employeeNumber=["E7", "E8"])))


def test_they_survive_an_export_and_a_backup_and_go_with_the_account(demo, site, folder, person):
    load(site, entry(person, objectGUID=GUID, employeeNumber=person.username))
    [value] = [value for value in stored(demo, person)[0]["umbrellaApplied"] if "employeenumber" in value]
    demo.ldap.replace(demo.account_dn(person), description="By hand")
    exported = site.cli.run("directory", "export")
    with existing_slapd() as slapd, demo.second_server({"directory": slapd.settings("ldapi")}) as second:
        load(second, exported)
        assert second.cli.run("directory", "export") == exported
        expected = download(site, person)["imported_attributes"] | {"description": ["By hand"]}
        assert download(second, person)["imported_attributes"] == expected

    demo.cli.run("backup", folder / "all.tar.gz")
    with tarfile.open(folder / "all.tar.gz") as backup:
        assert value in backup.extractfile("directory.ldif").read().decode().replace("\n ", "")
    load(site, f"dn: {dn_of(person)}\nchangetype: delete\n")
    assert value not in json.dumps(demo.ldap.search())
