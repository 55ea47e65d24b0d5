"""Software that knows nothing of research federations: its own names, no metadata, and no place in our lists."""

import pytest

from support import metadata, names, settings
from support.cli import Cli
from support.node_saml import NodeSamlSp, RejectedError
from support.pysaml2 import Pysaml2Sp
from support.scripted_sp import ScriptedSp
from support.staff import signed_in, with_roles
from support.system import unique, wait_until
from support.xmltools import find

ENTITLEMENT = "urn:oid:1.3.6.1.4.1.5923.1.1.1.7"
DEFINED = {
    "attributes": {
        "login": {"from": "uid"},
        "note": {"from": "description", "label": "A <b>note</b> about you"},
        "terms": {"value": "urn:example:terms", "saml_name": ENTITLEMENT},
        "rights": {"value": ["urn:example:a&b", "urn:example:terms"], "saml_name": ENTITLEMENT},
        "eduPersonScopedAffiliation": {
            "value": "member",
            "scoped": True,
            "saml_name": names.ATTRIBUTES["eduPersonScopedAffiliation"],
        },
        "eduPersonPrincipalName": {
            "from": "uid",
            "scoped": True,
            "saml_name": names.ATTRIBUTES["eduPersonPrincipalName"],
        },
        "secret": {"from": "EAAKey"},
        "contact": {"from": "mail", "saml_name": "urn:example:contact"},
    },
    "release": {
        "profiles": {
            "own": ["login", "note", "terms", "rights", "secret"],
            "held": ["cn", "eduPersonOrcid", "o", "rorID", "voPersonID", "subject-id"],
        }
    },
}


@pytest.fixture(scope="module")
def idp(demo):
    with demo.second_server(DEFINED) as server:
        yield server


def requesting(idp, *wanted, **options):
    acs = metadata.endpoint("https://sp.example.org/acs")
    return ScriptedSp(idp, endpoints=[acs, metadata.attribute_service(*wanted, **options)])


def describe(idp, sp, *options):
    said = idp.cli.run("facility", "add", "--entity-id", sp.entity_id, "--acs-url", sp.acs, *options)
    idp.wait_for_facility(sp.entity_id)
    return said


def test_node_saml_signs_in_with_its_defaults_after_a_plain_add(demo, browser, account):
    sp = demo.add_facility(NodeSamlSp(demo))
    profile = sp.receive(sp.start(browser).proceed(account))
    assert (profile["issuer"], profile["nameID"]) == (demo.entity_id, account.mail)
    with pytest.raises(RejectedError, match="declined to share"):
        sp.receive(sp.start(demo.browser()).log_in(account).decline())


def test_node_saml_without_metadata_gets_basic_names(demo, browser):
    account, sp = demo.add_account(given_name="Zoë", surname="A&B <c>"), NodeSamlSp(demo)
    describe(demo, sp, "--attributes", "email,first_name, last_name")
    profile = sp.receive(sp.start(browser).proceed(account))
    assert profile["nameID"] == account.mail
    assert profile["attributes"] == {"email": account.mail, "first_name": "Zoë", "last_name": "A&B <c>"}


def test_the_certificate_of_a_described_service_verifies_its_requests_and_encrypts(demo, keys, other_keys, account):
    sp = Pysaml2Sp(demo, keys)
    sp.acs = sp.entity_id + "/acs"
    describe(demo, sp, "--sp-cert", keys.cert_file, "--release", "pass")
    page = sp.start(demo.browser()).proceed(account)
    assert sp.receive(page).ava["mail"] == [account.mail]
    assert ScriptedSp(demo, keys, entity_id=sp.entity_id).answer(page).cipher
    describe(demo, sp, "--sp-cert", other_keys.cert_file)
    wait_until(lambda: sp.start(demo.browser()).status == 400, "the other key to count")
    assert demo.cli.json("facility", "show", sp.entity_id)["release"] == "pass"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--entity-id", "urn:a"], "--acs-url"),
        (["--entity-id", " ", "--acs-url", "https://a.example.org/"], "entityID"),
        (["--entity-id", "urn:a", "--acs-url", "javascript:alert(1)"], "ACS URL"),
        (["--entity-id", "urn:a", "--acs-url", "https://a.example.org/", "--logout-url", "/out"], "logout URL"),
        (["--entity-id", "urn:a", "--acs-url", "https://a.example.org/", "--sp-cert", __file__], "PEM or DER"),
        ([__file__, "--entity-id", "urn:a", "--acs-url", "https://a.example.org/"], "cannot be used with"),
        (["--entity-id", "urn:a", "--acs-url", "https://a.example.org/", "--sign", "all"], "response, assertion"),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(demo, options, cause):
    assert cause in demo.cli.fails("facility", "add", *options)
    assert "urn:a" not in demo.cli.run("facility", "list")


def test_a_description_stays_text_in_the_metadata(demo, browser, shared_account):
    sp = ScriptedSp(demo, entity_id=unique('a"><b>&'))
    sp.acs += "?a=1&b='2'"
    describe(demo, sp, "--attributes", 'mail,x"/><y')
    answer = sp.sign_in(browser, shared_account)
    assert (answer.acs, answer.by_name["mail"]) == (sp.acs, [shared_account.mail])


def test_the_page_describes_a_service_and_changes_its_settings(demo, browser, account):
    admin, sp = with_roles(demo, "admin"), NodeSamlSp(demo)
    form = signed_in(demo, admin).get(demo.url("/admin/facilities/add")).form(field="acs_url")

    def review(**typed):
        files = {name: (None, value) for name, value in (form.fields | typed).items()}
        return form.browser.request("POST", form.action, files=files)

    refused = review(entity_id=sp.entity_id, acs_url="nowhere")
    assert (refused.status, refused.form(field="acs_url").fields["entity_id"]) == (400, sp.entity_id)
    assert review(entity_id=sp.entity_id, acs_url=sp.acs, csrf="").status == 403
    findings = review(entity_id=sp.entity_id, acs_url=sp.acs, attributes="email, shoe_size", name_id="email")
    assert "shoe_size, which we cannot supply" in findings.text
    form = findings.form(field="carried")
    saved = review()
    saved.form(field="sign").submit(sign="both", internal="true")
    shown = demo.cli.json("facility", "show", sp.entity_id)
    assert [shown[it] for it in ("release", "name_id", "sign", "internal")] == ["requested", "email", "both", True]
    assert sp.receive(sp.start(browser).proceed(account))["attributes"] == {"email": account.mail}

    # A template of version 1 sends none of the new fields.
    saved.browser.get(saved.url).form(field="sign").submit(name_id=None, sign=None, identifiers=None, internal=None)
    assert demo.cli.json("facility", "show", sp.entity_id) == shown


def test_requests_are_met_under_their_own_names_and_the_rest_are_named(demo, browser, shared_account):
    claim = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname"
    sp = requesting(demo, "Email", "first_name", "mail", claim, "username", "shoe_size", required=["shoe_size"])
    said = demo.cli.run("facility", "add", demo.metadata_file(sp.metadata))
    assert "release profile is set to requested" in said
    assert "username (uid), which release.ceiling does not allow" in said
    assert "shoe_size (required), which we cannot supply" in said
    consent = sp.start(browser).log_in(shared_account)
    assert consent.text.count(shared_account.mail) == 1
    answer, mail = sp.answer(consent.accept()), [shared_account.mail]
    expected = {"Email": mail, "mail": mail, "first_name": ["Sample"]}
    assert answer.by_name == expected | {claim: ["Person"]}
    assert find(answer.assertion, ".//saml:Attribute/@FriendlyName") == []


def test_a_request_renames_what_a_fixed_profile_holds_and_never_widens_it(demo, browser, shared_account):
    sp = requesting(demo, "username", "email", "EAAHash")
    said = demo.cli.run("facility", "add", demo.metadata_file(sp.metadata))
    assert "email (mail), which its release profile, umbrella, does not hold" in said
    answer = sp.sign_in(browser, shared_account)
    assert answer.attributes["username"] == answer.attributes["uid"] == [shared_account.username]
    assert "EAAHash" in answer.by_name
    assert names.ATTRIBUTES["EAAHash"] not in answer.by_name, "software that knows both would get it twice"
    assert shared_account.mail not in str(answer.by_name)


def test_the_operator_defines_attributes_from_built_in_ones_the_entry_and_fixed_values(demo, idp, browser, account):
    sp = idp.add_facility(ScriptedSp(idp), "--release", "own")
    demo.ldap.replace(demo.account_dn(account), description=["b <&>", "a"])
    consent = sp.start(browser).log_in(account)
    assert "A <b>note</b> about you" in consent.text
    sent = sp.answer(consent.accept()).by_name
    (secret,) = sent.pop("secret")
    expected = {"login": [account.username], "note": ["a", "b <&>"]}
    assert sent == expected | {ENTITLEMENT: ["urn:example:a&b", "urn:example:terms"]}
    assert secret not in idp.cli.run("facility", "preview", sp.entity_id, account.username)


def test_an_attribute_with_both_names_of_a_built_in_one_replaces_it_everywhere(idp, browser, shared_account):
    answer = idp.add_facility(ScriptedSp(idp), "--release", "pass").sign_in(browser, shared_account)
    assert answer.attributes["eduPersonScopedAffiliation"] == ["member@" + idp.settings["scope"]]


def test_metadata_gets_a_defined_attribute_only_within_the_ceiling(idp, browser, shared_account):
    sp = requesting(idp, "urn:example:contact", "login", "uid", "secret", "note", ENTITLEMENT)
    answer = idp.add_facility(sp, "--release", "requested").sign_in(browser, shared_account)
    assert answer.by_name == {"urn:example:contact": [shared_account.mail]}


def test_a_legacy_facility_s_targeted_id_is_not_the_eaa_hash(demo, browser, shared_account):
    sp = demo.add_facility(requesting(demo, "urn:oid:1.3.6.1.4.1.5923.1.1.1.10"), "--legacy", "--release", "requested")
    answer = sp.sign_in(browser, shared_account)
    ((targeted_id,),) = answer.by_name.values()
    assert answer.name_id.text == demo.account_id(shared_account) != targeted_id


def test_what_the_account_holds_has_built_in_attributes(demo, idp, folder, browser, account):
    (folder / "ror.csv").write_text("id,name\nhttps://ror.org/000000001,Sample Institute\n")
    demo.cli.run("affiliation", "import", folder / "ror.csv")
    demo.ldap.replace(demo.account_dn(account), umbrellaOrcid="0000-0002-1825-0097", umbrellaAffiliation="000000001")
    sent = idp.add_facility(ScriptedSp(idp), "--release", "held").sign_in(browser, account).by_name
    assert sent == {
        "urn:oid:2.5.4.3": ["Sample Person"],
        "urn:oid:1.3.6.1.4.1.5923.1.1.1.16": ["https://orcid.org/0000-0002-1825-0097"],
        "urn:oid:2.5.4.10": ["Sample Institute"],
        "urn:oid:2.25.147695131200013911900951809806877809201.3.1": ["https://ror.org/000000001"],
        "urn:oid:1.3.6.1.4.1.25178.4.1.6": sent["urn:oasis:names:tc:SAML:attribute:subject-id"],
        "urn:oasis:names:tc:SAML:attribute:subject-id": sent["urn:oid:1.3.6.1.4.1.25178.4.1.6"],
    }


def test_without_an_affiliation_the_imported_organisation_is_sent(idp, folder):
    sp, name = idp.add_facility(ScriptedSp(idp), "--release", "held"), unique("old")
    (folder / "people.ldif").write_text(f"dn: uid={name},dc=old\nobjectClass: person\nuid: {name}\no: Sample Lab\n")
    idp.cli.run("directory", "import", folder / "people.ldif")
    assert "\no: Sample Lab\n" in idp.cli.run("facility", "preview", sp.entity_id, name)


@pytest.mark.parametrize(
    ("attribute", "more", "cause"),
    [
        ({"label": "Nothing"}, {}, "either `from` or `value`"),
        ({"from": "mail", "value": "a"}, {}, "either `from` or `value`"),
        ({"value": []}, {}, "one or more texts"),
        ({"value": 7}, {}, "a text in quotes"),
        ({"from": "userPassword"}, {}, "never released"),
        ({"from": "entry:EAAKey"}, {}, "never released"),
        ({"from": "umbrellaFactor"}, {}, "never released"),
        ({"from": "mail)(uid=*"}, {}, "name of an LDAP attribute"),
        ({"from": "entry:eaahash"}, {"release": {"ceiling": ["x"]}}, "never released on request"),
    ],
)
def test_a_bad_definition_is_refused_with_its_cause(demo, folder, attribute, more, cause):
    values = settings.merged(demo.settings, {"attributes": {"x": attribute}} | more)
    assert cause in Cli(settings.write(folder / "config.toml", values)).fails("facility", "list")


def test_an_internal_service_signs_people_in_and_is_neither_published_nor_listed(demo, new_sp, account):
    sp, browser = new_sp("--proposal-url", "https://sp.example.org/proposals"), signed_in(demo, account)
    by_query = "/federation/entities/" + sp.entity_id.replace("/", "%2F")
    paths = ["/federation/metadata.xml", by_query, "/account/facilities"]

    def shown():
        return [sp.name in browser.get(demo.url(path)).source for path in paths]

    wait_until(lambda: all(shown()), "the facility to be published")
    demo.cli.run("facility", "edit", "--internal", sp.entity_id)
    wait_until(lambda: not any(shown()), "the facility to be hidden")
    assert sp.sign_in(browser, account).attributes["uid"] == [account.username]
    demo.cli.run("facility", "edit", sp.entity_id, "--internal=off")
    wait_until(lambda: all(shown()), "the facility to be published again")
