"""Another federation's aggregate counts only as it was signed, and only while it is valid."""

import gzip
import re

import pytest

from support import metadata, settings, xmltools
from support.cli import Cli
from support.federation import AGGREGATE, aggregate, in_days, run_federation, signed_entity
from support.names import NAMESPACES
from support.scripted_sp import ScriptedSp
from support.system import run, wait_until

EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"


@pytest.fixture
def federation(other_keys):
    with run_federation(other_keys) as running:
        yield running


@pytest.fixture
def outsider(demo, keys):
    return ScriptedSp(demo, keys)


def offline(folder, changes):
    """The commands, with no server and no directory."""
    (folder / "state").mkdir(exist_ok=True)
    return Cli(settings.write(folder / "config.toml", settings.minimal(8080) | changes))


def wait_until_served(idp, sp):
    wait_until(lambda: idp.serves(sp.entity_id), "the aggregate to be loaded")


def test_a_bad_aggregate_is_refused_with_the_reason_and_the_copy_keeps_working(
    demo, federation, outsider, keys, shared_account
):
    newcomer = ScriptedSp(demo)
    federation.publish(outsider.metadata)
    good = federation.replies[AGGREGATE]
    good_id = re.search(' ID="([^"]+)"', good)[1]
    signature = re.search("<ds:Signature.*</ds:Signature>", good, re.S)[0]
    bare = good.replace(signature, "")

    def signed(signer=federation.keys, **attributes):
        return xmltools.sign(aggregate(newcomer.metadata, **attributes), signer)

    offers = [
        (good.replace(outsider.host, newcomer.host), "changed after signing"),
        (signed(days=-1), "expired"),
        (aggregate(newcomer.metadata), "not signed"),
        (aggregate(good, newcomer.metadata), "root element is not signed"),
        (aggregate(signature, bare, newcomer.metadata), "does not cover the root"),
        (aggregate(signature, bare, newcomer.metadata, ID=good_id), "changed after signing"),
        (good.replace(signature, signature * 2), "more than one signature"),
        (good.replace("</ds:KeyInfo></ds:Sig", "</ds:KeyInfo><ds:Object/></ds:Sig"), "parts that SAML allows"),
        (good + newcomer.metadata, "more than one root"),
        ("<!DOCTYPE a>" + good, "DTD"),
        (good[:-30], "not well formed"),
        (signed(keys), "does not verify with any known"),
        (signed(validUntil=None), "no validUntil"),
        (signed(days=400), "max_validity"),
        (signed(days=3), "older than the kept copy"),
        (gzip.compress(good.encode())[:-20], "gzip"),
        (500, "status 500"),
    ]
    with demo.second_server(federation.settings()) as idp:
        wait_until_served(idp, outsider)
        for offer, reason in offers:
            federation.offer(offer)
            assert reason in idp.cli.fails("federation", "refresh")
            (status,) = idp.cli.json("federation", "status")
            assert reason in status["refused"]
            assert (status["usable"], status["problem"]) == (1, None)
            assert idp.serves(outsider.entity_id)
            assert not idp.serves(newcomer.entity_id)
        outsider.at(idp).sign_in(idp.browser(), shared_account)

        federation.publish(newcomer.metadata, days=8)
        idp.cli.run("federation", "refresh")
        idp.wait_for_facility(newcomer.entity_id)
        assert not idp.serves(outsider.entity_id)


def test_the_copy_outlives_a_restart_but_not_its_validity_or_its_certificate(demo, federation, outsider, keys, clock):
    federation.publish(outsider.metadata)
    with demo.second_server(federation.settings()) as idp:
        wait_until_served(idp, outsider)
    federation.offer(503)
    with demo.second_server(federation.settings(certificates=[keys.cert_file])) as idp:
        assert not idp.serves(outsider.entity_id)
        assert "no longer in the settings" in idp.cli.fails("federation", "status")
        wait_until(lambda: "aggregate refused" in idp.log(), "the refusal to be logged")
    with demo.second_server(federation.settings(), clock=clock) as idp:
        assert idp.serves(outsider.entity_id)
        clock.advance(days=8)
        assert "expired" in idp.browser().get(idp.unsolicited_url(outsider.entity_id)).text


def test_the_server_refreshes_by_itself_with_a_conditional_get(demo, federation, outsider, clock):
    federation.publish()
    with demo.second_server(federation.settings(), clock=clock) as idp:
        wait_until(lambda: "aggregate loaded" in idp.log(), "the first refresh")
        clock.advance(minutes=61)
        wait_until(lambda: len(federation.requests) == 2, "the second refresh")
        federation.publish(outsider.metadata, days=8)
        clock.advance(minutes=61)
        wait_until_served(idp, outsider)
    assert [status for _, status in federation.requests] == [200, 304, 200]


def test_an_outsider_never_displaces_a_facility_or_ourselves(demo, federation, outsider, new_sp, sp, folder):
    disabled, filed = new_sp(), ScriptedSp(demo)
    demo.cli.run("facility", "disable", disabled.entity_id)
    (folder / "filed.xml").write_text(filed.metadata)
    own_id = "https://login.example.org/idp"
    copies = [ScriptedSp(demo, entity_id=it) for it in (sp.entity_id, filed.entity_id, disabled.entity_id, own_id)]
    federation.publish(outsider.metadata, *(it.metadata for it in copies))
    with demo.second_server(federation.settings() | {"metadata_dir": folder, "entity_id": own_id}) as idp:
        wait_until_served(idp, outsider)
        for copy in copies:
            idp.browser().get(idp.unsolicited_url(copy.entity_id, shire=copy.acs)).assert_refused()
        assert idp.serves(sp.entity_id)
        assert idp.serves(filed.entity_id)


def test_an_expired_facility_of_the_folder_is_not_replaced_from_outside(demo, federation, outsider, folder):
    alone, grouped = (ScriptedSp(demo, valid_until=in_days(-1)) for _ in range(2))
    (folder / "alone.xml").write_text(alone.metadata)
    (folder / "group.xml").write_text(metadata.group(grouped.metadata))
    copies = [ScriptedSp(demo, entity_id=it.entity_id) for it in (alone, grouped)]
    federation.publish(outsider.metadata, *(it.metadata for it in copies))
    with demo.second_server(federation.settings() | {"metadata_dir": folder}) as idp:
        wait_until_served(idp, outsider)
        for copy in copies:
            assert "expired" in idp.browser().get(idp.unsolicited_url(copy.entity_id)).text
        (folder / "alone.xml").unlink()
        wait_until_served(idp, alone)


def test_bad_entities_are_skipped_one_by_one_and_inner_signatures_do_not_matter(federation, outsider, keys, folder):
    def entity(name, children=(), **options):
        return metadata.entity(f"urn:{name}", [metadata.endpoint("https://sp.example.org/"), *children], **options)

    federation.publish(
        entity("expired", valid_until=in_days(-1)),
        entity("deep", ["<a>" * 80 + "</a>" * 80]),
        signed_entity(outsider.metadata, keys),
        signed_entity(entity("broken-signature"), keys).replace("sp.example.org", "new.example.org"),
        outsider.metadata,
    )
    cli = offline(folder, federation.settings())
    (status,) = cli.json("federation", "refresh")
    assert status["usable"] == 2
    assert [it["entity_id"] for it in status["skipped"]] == ["urn:expired", "urn:deep", outsider.entity_id]
    assert "1: it is a duplicate" in cli.run("federation", "status")
    assert "usable" in cli.run("federation", "lookup", "urn:broken-signature")
    assert "64 levels" in cli.attempt("federation", "lookup", "urn:deep").stdout


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    ("algorithm", "inside"),
    [
        (EXCLUSIVE, ""),
        (EXCLUSIVE + "WithComments", f'<InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="mdui #default"/>'),
        ("http://www.w3.org/TR/2001/REC-xml-c14n-20010315", ""),
        ("http://www.w3.org/2006/12/xml-c14n11#WithComments", ""),
    ],
)
def test_every_reference_and_canonical_form_verifies(federation, outsider, folder, whole, algorithm, inside):
    more = "http://www.w3.org/2001/04/xmldsig-more#"
    template = f"""<ds:Signature><ds:SignedInfo><!-- a comment -->
      <ds:CanonicalizationMethod Algorithm="{algorithm}">{inside}</ds:CanonicalizationMethod>
      <ds:SignatureMethod Algorithm="{more}rsa-sha512"/><ds:Reference URI="{"" if whole else "#all"}"><ds:Transforms>
      <ds:Transform Algorithm="{NAMESPACES["ds"]}enveloped-signature"/>
      <ds:Transform Algorithm="{algorithm}">{inside}</ds:Transform></ds:Transforms>
      <ds:DigestMethod Algorithm="{more}sha384"/><ds:DigestValue/></ds:Reference></ds:SignedInfo>
      <ds:SignatureValue/>
    </ds:Signature>"""
    attributes = {"ID": "all", "xml:lang": "en", "xmlns": "urn:unused", "Name": "Zürich"}
    xml = '<?xml-stylesheet href="a.xsl"?>' + aggregate(template, "<!-- unsigned -->", outsider.metadata, **attributes)
    options = ["--id-attr:ID", f"{NAMESPACES['md']}:EntitiesDescriptor", "--privkey-pem", federation.keys.key_file]
    signed = run("xmlsec1", "--sign", *options, "-", stdin=xml.encode())
    cli = offline(folder, federation.settings())
    for saved in (signed, gzip.compress(signed), signed.decode().replace("\n", "\r\n").encode("utf-16")):
        federation.offer(saved)
        assert cli.json("federation", "refresh")[0]["usable"] == 1


def test_the_creation_instant_decides_which_is_older_and_the_operator_can_overrule_it(federation, folder):
    def publish(created, days):
        info = f'<PublicationInfo xmlns="urn:oasis:names:tc:SAML:metadata:rpi" creationInstant="{in_days(created)}"/>'
        federation.publish(f"<md:Extensions>{info}</md:Extensions>", days=days)

    cli = offline(folder, federation.settings())
    for created, days in [(-2, 14), (-1, 5)]:
        publish(created, days)
        cli.run("federation", "refresh")
    publish(-2, 14)
    assert "creationInstant" in cli.fails("federation", "refresh")
    cli.run("federation", "refresh", federation.name, "--allow-older")


def test_a_damaged_copy_is_reported_and_replaced(federation, outsider, keys, folder):
    federation.publish(outsider.metadata)
    cli = offline(folder, federation.settings(certificates=[keys.cert_file, federation.keys.cert_file]))
    assert "no copy" in cli.fails("federation", "status")
    cli.run("federation", "refresh")
    (copy,) = (folder / "state").glob("*.copy")
    copy.write_bytes(copy.read_bytes()[:-5])
    assert "damaged" in cli.fails("federation", "status")
    assert cli.json("federation", "refresh")[0]["usable"] == 1


def test_the_settings_are_strict(folder):
    changes = {
        "release": {"ceiling": ["EAAKey", "shoeSize"], "profiles": {"pass": [], "own": ["EAAHash"]}},
        "federations": {
            "a": {"metadata_url": "ftp://example.org/", "release": "umbrella", "certificate": "a.pem"},
            "b": {"release": "own"},
        },
    }
    report = offline(folder, changes).fails("federation", "status")
    expected = ["never released on request", "shoeSize", "profiles.pass:", "a.release:", "b.release:", "https://"]
    for part in [*expected, "a.certificate:", "a.certificates:", "either metadata_url or mdq_url"]:
        assert part in report


def test_mdq_serves_a_sign_in_with_one_query_and_leaves_no_trace(demo, federation, outsider, account, clock):
    federation.answer(outsider.entity_id, signed_entity(outsider.metadata, federation.keys))
    with demo.second_server(federation.settings("mdq_url"), clock=clock) as idp:
        browser = idp.browser()
        outsider.at(idp).sign_in(browser, account)
        assert outsider.name in browser.get(idp.url("/account")).text
        assert len(federation.requests) == 1

        federation.answer(outsider.entity_id, 500)
        clock.advance(hours=2)
        assert idp.serves(outsider.entity_id)
        assert outsider.host not in idp.log()
        assert not list(demo.folder.rglob(f"*{federation.name}*"))
        federation.answer(outsider.entity_id, 404)
        clock.advance(minutes=2)
        assert not idp.serves(outsider.entity_id)
        assert len(federation.requests) == 3


def test_a_bad_mdq_answer_is_refused_with_the_reason(demo, federation, outsider, keys):
    answers = {
        "another entity": lambda _: signed_entity(outsider.metadata, federation.keys),
        "not signed": lambda xml: xml,
        "does not verify": lambda xml: signed_entity(xml, keys),
        "expired": lambda xml: signed_entity(xml, federation.keys, days=-1),
        "no validUntil": lambda xml: signed_entity(xml, federation.keys, days=None),
        "limit of 4 MiB": lambda _: gzip.compress(b" " * (5 << 20)),
    }
    with demo.second_server(federation.settings("mdq_url")) as idp:
        for reason, answer in answers.items():
            sp = ScriptedSp(idp)
            federation.answer(sp.entity_id, answer(sp.metadata))
            assert not idp.serves(sp.entity_id)
            assert reason in idp.cli.attempt("federation", "lookup", sp.entity_id).stdout


def test_visitors_cannot_flood_the_mdq_server(demo, federation, outsider, sp, clock):
    federation.answer(outsider.entity_id, signed_entity(outsider.metadata, federation.keys))
    with demo.second_server(federation.settings("mdq_url")) as idp:
        assert [idp.serves(it) for it in (sp.entity_id, "urn:none", "urn:none")] == [True, False, False]
        assert len(federation.requests) == 1
        assert idp.serves(outsider.entity_id)
        began = clock.now()
        assert not any(idp.serves(f"urn:none:{number}") for number in range(100))
        assert len(federation.requests) <= 23 + 2 * (clock.now() - began).total_seconds()
        assert idp.serves(outsider.entity_id)
