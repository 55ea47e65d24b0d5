"""Identifiers computed from the salt of a Shibboleth IdP."""

import base64
import codecs

import pytest

from support import names, settings
from support.appliance import Appliance, found
from support.cli import Cli
from support.cluster import run_cluster
from support.computed_ids import computed_id
from support.federation import run_federation, signed_entity
from support.logout_sp import LogoutMessage, LogoutSp
from support.scripted_sp import ScriptedSp, name_id_policy
from support.system import unique, wait_until
from support.xmltools import one

SALT = " sample salt, with spaces "
PROFILE = {"release": {"profiles": {"ids": ["eduPersonTargetedID", "pairwise-id"]}}}
OPTIONS = ("--identifiers", "shibboleth", "--release", "ids", "--name-id", "persistent")
TARGETED_ID = "urn:oid:1.3.6.1.4.1.5923.1.1.1.10"
PAIRWISE_ID = "urn:oasis:names:tc:SAML:attribute:pairwise-id"


def with_salt(folder, content=SALT + "\n", **more):
    file = folder / unique("salt-")
    file.touch(mode=0o600)
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {"identifiers": {"shibboleth": {"salt_file": file} | more}} | PROFILE


def cli_with(demo, changes):
    """The commands, on the demo's directory, with other settings."""
    return Cli(settings.write(demo.config.with_name(unique("other-")), settings.merged(demo.settings, changes)))


def previewed(cli, sp, username):
    return cli.json("facility", "preview", sp.entity_id, username)["name_id"]["value"]


@pytest.fixture(scope="module")
def idp(demo, shared_folder):
    with demo.second_server(with_salt(shared_folder)) as server:
        yield server


@pytest.fixture(scope="module")
def old_sp(idp, keys):
    return idp.add_facility(LogoutSp(idp, keys), *OPTIONS)


def test_all_three_identifiers_are_shibboleths_for_the_facilities_that_are_set_so(idp, old_sp, browser, account):
    answer = old_sp.sign_in(browser, account)
    expected = computed_id(old_sp.entity_id, account.username, SALT)
    qualifiers = {"Format": names.PERSISTENT, "NameQualifier": idp.entity_id, "SPNameQualifier": old_sp.entity_id}
    for name in (answer.name_id, one(answer.assertion, f".//saml:Attribute[@Name='{TARGETED_ID}']/*/saml:NameID")):
        assert (name.text, dict(name.attrib)) == (expected, qualifiers)
    in_base32 = computed_id(old_sp.entity_id, account.username, SALT, base64.b32encode)
    assert answer.by_name[PAIRWISE_ID] == [f"{in_base32}@{idp.settings['scope']}"]

    other = idp.add_facility(ScriptedSp(idp), "--release", "ids")
    own = other.sign_in(browser, account, name_id_policy(names.PERSISTENT))
    assert own.by_name[TARGETED_ID] == [own.name_id.text]
    assert len(bytes.fromhex(own.name_id.text)) == 20


def test_the_services_of_a_federation_can_keep_theirs_too(demo, other_keys, folder, browser, account):
    sp = ScriptedSp(demo)
    with run_federation(other_keys) as federation:
        federation.answer(sp.entity_id, signed_entity(sp.metadata, federation.keys))
        changes = federation.settings("mdq_url", identifiers="shibboleth")
        assert "[identifiers.shibboleth]" in cli_with(demo, changes).fails("facility", "list")
        with demo.second_server(changes | with_salt(folder)) as idp:
            answer = sp.at(idp).sign_in(browser, account, name_id_policy(names.PERSISTENT))
    assert answer.name_id.text == computed_id(sp.entity_id, account.username, SALT)


def test_a_computed_name_signs_out(idp, old_sp, browser, account):
    page = old_sp.log_out(browser, old_sp.sign_in(browser, account))
    assert LogoutMessage(page, idp).status == ("Success",)
    assert old_sp.start(browser).asks_password


@pytest.mark.parametrize(
    "content",
    [SALT.encode(), SALT.encode() + b"\r\n", codecs.BOM_UTF8 + SALT.encode(), (SALT + "\r\n").encode("utf-16")],
)
def test_the_salt_is_read_however_its_file_was_saved(demo, old_sp, folder, shared_account, content):
    cli, username = cli_with(demo, with_salt(folder, content)), shared_account.username
    assert previewed(cli, old_sp, username) == computed_id(old_sp.entity_id, username, SALT)


def test_the_encoding_the_digest_and_a_binary_salt_follow_the_settings(demo, old_sp, folder, shared_account):
    salt, username = bytes(range(240, 256)), shared_account.username
    changes = with_salt(folder, base64.b64encode(salt), encoded_salt=True, encoding="BASE32", algorithm="SHA-256")
    expected = computed_id(old_sp.entity_id, username, salt, base64.b32encode, "sha256")
    assert previewed(cli_with(demo, changes), old_sp, username) == expected


@pytest.mark.parametrize(
    ("source", "line", "value"),
    [
        ("mail", "mail: Sample.Source@example.org", "Sample.Source@example.org"),
        ("entryUUID", "entryUUID: 00000000-0000-4000-8000-0000000000AB", "00000000-0000-4000-8000-0000000000AB"),
        ("objectGUID", "objectGUID:: c2l4dGVlbiBieXRlcyA6KQ==", "c2l4dGVlbiBieXRlcyA6KQ=="),
    ],
)
def test_the_imported_source_value_counts_for_life(demo, old_sp, folder, source, line, value):
    cli, username = cli_with(demo, with_salt(folder, source=source)), unique("old")
    (folder / "people.ldif").write_text(f"dn: uid={username},dc=old\nobjectClass: person\nuid: {username}\n{line}\n")
    cli.run("directory", "import", folder / "people.ldif")
    dn = f"EAAHash={cli.json('account', 'show', username)['id']},ou=people,{demo.ldap.base_dn}"
    demo.ldap.replace(dn, mail=unique("new") + "@example.org")
    assert previewed(cli, old_sp, username) == computed_id(old_sp.entity_id, value, SALT)


def test_an_address_that_someone_chooses_gives_them_nobodys_old_identifier(demo, old_sp, folder, account):
    name = previewed(cli_with(demo, with_salt(folder, source="mail")), old_sp, account.username)
    assert name != computed_id(old_sp.entity_id, account.mail, SALT)
    assert len(bytes.fromhex(name)) == 20
    preview = cli_with(demo, with_salt(folder, source="mail")).run(
        "facility", "preview", old_sp.entity_id, account.mail
    )
    assert "has no mail, so it gets our own identifiers" in preview


def test_doctor_counts_imported_accounts_that_lack_the_source(demo, folder):
    username = unique("old")
    (folder / "people.ldif").write_text(f"dn: uid={username},dc=old\nobjectClass: person\nuid: {username}\n")
    demo.cli.run("directory", "import", folder / "people.ldif")
    assert "without uidNumber" in found(cli_with(demo, with_salt(folder, source="uidNumber")), "identifiers", "warning")
    assert found(cli_with(demo, with_salt(folder)), "identifiers", "ok")


def test_doctor_names_accounts_that_share_a_source_value(demo, folder):
    pair = [demo.add_account(employee_number="sample-7").username for _ in range(2)]
    finding = found(cli_with(demo, with_salt(folder, source="employeeNumber")), "identifiers")
    assert all(name in finding for name in pair)


def test_a_changed_salt_file_is_noticed_until_it_is_confirmed(demo, idp, folder):
    wait_until(lambda: "shibboleth_salt" in next(demo.folder.rglob("keys.json")).read_text(), "the salt to be stored")
    assert "salt file differs" in found(cli_with(demo, with_salt(folder, "another sample salt")), "identifiers")
    assert not found(idp.cli, "identifiers")


def test_without_the_settings_no_other_identifier_is_sent_instead(demo, sp, old_sp, browser, account):
    assert "[identifiers.shibboleth]" in demo.cli.fails("facility", "edit", sp.entity_id, "--identifiers", "shibboleth")
    with demo.second_server(PROFILE) as idp:
        page = old_sp.at(idp).start(browser).log_in(account)
        page.assert_refused(500)
        assert old_sp.entity_id not in idp.log()
        assert old_sp.entity_id in found(idp.cli, "metadata")


@pytest.mark.parametrize(
    ("content", "more", "cause"),
    [
        ("\n", {}, "is empty"),
        ("idp.persistentId.salt = sample", {}, "only the property's value"),
        ("one\ntwo\n", {}, "on one line"),
        ("not base64!", {"encoded_salt": True}, "not in base64"),
        (SALT, {"source": "userPassword"}, "never released"),
    ],
)
def test_a_bad_salt_or_source_is_refused_with_its_cause(demo, folder, content, more, cause):
    assert cause in cli_with(demo, with_salt(folder, content, **more)).fails("facility", "list")


def test_a_server_needs_the_salt_and_its_backup_brings_it_back(folder):
    appliance = Appliance(folder / "old")
    appliance.init()
    appliance.change({"identifiers": {"shibboleth": {"salt_file": "shibboleth.salt"}}} | PROFILE)
    assert "salt_file" in appliance.cli.fails("serve")
    (appliance.config.parent / "shibboleth.salt").write_text(SALT)
    assert "shibboleth.salt is open to other users" in found(appliance.cli, "permissions")
    with appliance.serve() as idp:
        account, sp = idp.add_account(), idp.add_facility(ScriptedSp(idp), *OPTIONS)
        appliance.cli.run("backup", folder / "backup.tar.gz")
    appliance.config.parent.rename(folder / "lost-settings")
    appliance.state.rename(folder / "lost-state")
    appliance.cli.run("restore", folder / "backup.tar.gz")
    with appliance.serve() as idp:
        name = sp.at(idp).sign_in(idp.browser(), account).name_id.text
    assert name == computed_id(sp.entity_id, account.username, SALT)


def test_one_nodes_file_gives_the_whole_cluster_its_salt_and_another_does_not_change_it():
    def give(node, salt):
        (node.folder / "salt").touch(mode=0o600)
        (node.folder / "salt").write_text(salt)

    changes = {"identifiers": {"shibboleth": {"salt_file": "salt"}}} | PROFILE
    with run_cluster(changes, before_start=lambda first: give(first, SALT)) as cluster:
        first, second, third = cluster.nodes
        account, sp = first.add_account(), cluster.add_facility(ScriptedSp(first), *OPTIONS)

        def names_given():
            return {sp.sign_in(node.browser(), account).name_id.text for node in cluster.nodes}

        give(second, "a sample salt with a typing error")
        second.kill_server()
        second.start_server()
        assert names_given() == {computed_id(sp.entity_id, account.username, SALT)}
        assert "salt file differs" in found(second.cli, "identifiers")
        assert not found(third.cli, "identifiers")
        assert SALT not in str(first.entries())

        give(second, "the sample salt as it should be")
        second.cli.run("keys", "replace-salt")
        corrected = computed_id(sp.entity_id, account.username, "the sample salt as it should be")

        # A salt that arrives between the consent page and its answer makes the page ask again.
        def is_shown_everywhere():
            return all(corrected in sp.start(node.browser()).log_in(account).text for node in cluster.nodes)

        wait_until(is_shown_everywhere, "every node to use the corrected salt")
        assert names_given() == {corrected}
