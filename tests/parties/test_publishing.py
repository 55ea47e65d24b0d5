"""The signed aggregate and MDQ, judged by xmlsec1 and the OASIS schemas."""

import datetime
import hashlib
import os
import signal
import socket
import ssl
from urllib.parse import urlsplit

import pytest
from lxml import etree

from support import axe, metadata, names
from support.clock import now, saml_time
from support.demo import run_demo
from support.published import AGGREGATE, certificate, entity_ids, mdq_path, snippet, trusted, wait_for_listing
from support.scripted_sp import ScriptedSp
from support.system import unique, wait_until
from support.xmltools import find, one, sign

RPI = "urn:oasis:names:tc:SAML:metadata:rpi"


def unruly(entity_id, keys):
    """Claims all that a facility may not, out of order, with odd prefixes, and signs that itself."""
    xml = f"""<ds:EntityDescriptor xmlns:ds="{names.NAMESPACES["md"]}" xmlns:md="{names.NAMESPACES["ds"]}"
      xmlns="{names.NAMESPACES["mdui"]}" xmlns:s="{names.NAMESPACES["saml"]}" xmlns:x="urn:example:unknown"
      xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:t="http://www.w3.org/2001/XMLSchema"
      xmlns:scope="{names.NAMESPACES["shibmd"]}" ID="_same" x:y="FORBIDDEN" entityID="{entity_id}">
    <!-- FORBIDDEN --><?note FORBIDDEN?>
    <ds:ContactPerson contactType="technical"><ds:EmailAddress>it@example.org</ds:EmailAddress>
      <ds:GivenName>Sample</ds:GivenName></ds:ContactPerson>
    <ds:Organization><ds:OrganizationName>FORBIDDEN, as it lacks a URL</ds:OrganizationName></ds:Organization>
    <ds:IDPSSODescriptor protocolSupportEnumeration="{names.NAMESPACES["samlp"]}">
      <ds:SingleSignOnService Binding="{names.POST}" Location="https://example.org/FORBIDDEN"/></ds:IDPSSODescriptor>
    <ds:RoleDescriptor xsi:type="x:FORBIDDEN" protocolSupportEnumeration="urn:example:p"/>
    <ds:SPSSODescriptor ID="_role" WantAssertionsSigned="1" protocolSupportEnumeration="{names.NAMESPACES["samlp"]}">
      <ds:AttributeConsumingService index="1">
        <ds:RequestedAttribute Name="urn:example:a"><s:AttributeValue xsi:type="t:string">wanted</s:AttributeValue>
        </ds:RequestedAttribute><ds:ServiceName>Service</ds:ServiceName></ds:AttributeConsumingService>
      <ds:AssertionConsumerService Binding="{names.POST}" Location="https://example.org/acs?a=1&amp;b=é"/>
      <ds:KeyDescriptor><md:KeyInfo Id="_key"><md:X509Data><md:X509Certificate>{keys.cert_base64}</md:X509Certificate>
        </md:X509Data></md:KeyInfo></ds:KeyDescriptor>
      <ds:Extensions><scope:Scope>FORBIDDEN</scope:Scope><x:Other>FORBIDDEN</x:Other><UIInfo>
        <Logo width="1" height="1">javascript:FORBIDDEN</Logo>
        <Logo width="80" height="60">https://example.org/a.png</Logo>
        <DisplayName xml:lang="fr_CH">Lumière <!-- cut -->&amp; <![CDATA[<b>]]></DisplayName></UIInfo></ds:Extensions>
    </ds:SPSSODescriptor>
    <ds:Extensions><RegistrationInfo xmlns="{RPI}" registrationAuthority="urn:FORBIDDEN"/>
      <EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute">
        <s:Attribute Name="http://macedir.org/entity-category"><s:AttributeValue>FORBIDDEN</s:AttributeValue></s:Attribute>
        <s:Attribute Name="urn:oasis:names:tc:SAML:profiles:subject-id:req"><s:AttributeValue>any</s:AttributeValue>
        </s:Attribute></EntityAttributes></ds:Extensions>
    </ds:EntityDescriptor>"""
    return sign(xml, keys)


def valid_for(root, clock=None):
    return datetime.datetime.fromisoformat(root.get("validUntil")) - now(clock)


def test_the_aggregate_is_signed_with_its_own_key_and_lists_the_idp_and_the_facilities(demo, sp):
    wait_for_listing(demo, sp.entity_id)
    root = trusted(demo)
    with open(demo.info["federation_cert"], "rb") as file:
        assert certificate(demo) == file.read() != demo.cert_file.read_bytes()
    assert 12 < valid_for(root).total_seconds() / 86400 <= 14
    assert root.get("cacheDuration") == "PT60M"
    assert one(root, "md:EntityDescriptor[md:IDPSSODescriptor]/@entityID") == demo.entity_id
    for entity in find(root, "md:EntityDescriptor"):
        (registration,) = entity.iter(f"{{{RPI}}}RegistrationInfo")
        assert registration.get("registrationAuthority") == demo.url("/federation")
    own, published = etree.XML(demo.metadata), trusted(demo, mdq_path(demo.entity_id))
    for path in ("//@Location", "//md:KeyDescriptor//text()", "//shibmd:Scope/text()", "//saml:AttributeValue/text()"):
        assert find(published, path) == find(own, path)


def test_a_facility_is_published_as_an_sp_only_whatever_it_supplied(demo, keys):
    twins = [f"https://{unique('twin')}.example.org/sp" for _ in range(2)]
    for entity_id in twins:
        demo.cli.run("facility", "add", demo.metadata_file(unruly(entity_id, keys)))
    wait_for_listing(demo, twins[1])
    listed = one(trusted(demo), f"md:EntityDescriptor[@entityID='{twins[0]}']")
    assert not find(listed, ".//ds:Signature | .//@ID | .//@Id")
    for entity in (listed, trusted(demo, mdq_path(twins[1]))):
        assert b"FORBIDDEN" not in etree.tostring(entity)
        assert one(entity, ".//mdui:DisplayName[@xml:lang='fr-CH']/text()") == "Lumière & <b>"
        assert one(entity, ".//mdui:Logo/text()") == "https://example.org/a.png"
        assert one(entity, ".//md:AssertionConsumerService/@Location") == "https://example.org/acs?a=1&b=é"
        assert one(entity, ".//md:KeyDescriptor//ds:X509Certificate/text()") == keys.cert_base64
        assert find(entity, ".//saml:AttributeValue/text()") == ["any", "wanted"]
        assert one(entity, ".//md:EmailAddress/text()") == "mailto:it@example.org"


def test_a_facility_cannot_take_the_idp_s_place(demo):
    done = demo.cli.attempt("facility", "add", demo.metadata_file(ScriptedSp(demo, entity_id=demo.entity_id).metadata))
    assert done.returncode == 1
    assert "entityID of this identity provider" in done.stdout


def test_every_node_publishes_the_same_bytes_and_follows_changes(demo, new_sp):
    sp = new_sp()
    with demo.second_server({"base_url": demo.base_url}) as other:
        other.base_url = other.direct_url
        for command, listed in (("enable", True), ("disable", False), ("enable", True), ("remove", False)):
            demo.cli.run("facility", command, sp.entity_id)
            for node in (demo, other):
                wait_for_listing(node, sp.entity_id, listed=listed)
                assert node.get(mdq_path(sp.entity_id)).status == (200 if listed else 404)
        assert other.get(AGGREGATE).source == demo.get(AGGREGATE).source
        signings = other.log().count("aggregate signed")
        for _ in range(5):
            other.get(AGGREGATE)
        assert other.log().count("aggregate signed") == signings > 0


def test_a_change_is_signed_before_anyone_asks_again(demo, new_sp):
    with demo.second_server() as idp:
        idp.get(AGGREGATE)
        signings = idp.log().count("aggregate signed")
        new_sp()
        wait_until(lambda: idp.log().count("aggregate signed") > signings, "the signing")


def test_time_drops_an_expired_facility_and_renews_the_signature(demo, folder, clock):
    brief = ScriptedSp(demo, valid_until=saml_time(now() + datetime.timedelta(minutes=30)))
    with demo.second_server({"metadata_dir": folder}, clock=clock) as idp:
        (folder / "brief.xml").write_text(brief.metadata)
        (folder / "usurper.xml").write_text(ScriptedSp(demo, entity_id=idp.entity_id).metadata)
        wait_for_listing(idp, brief.entity_id)
        assert valid_for(trusted(idp, mdq_path(brief.entity_id))) <= datetime.timedelta(minutes=30)
        clock.advance(minutes=31)
        assert brief.entity_id not in entity_ids(idp)
        assert entity_ids(idp).count(idp.entity_id) == 1
        assert idp.get(mdq_path(brief.entity_id)).status == 404
        trusted(idp, mdq_path(idp.entity_id))
        clock.advance(days=3)
        for path in (AGGREGATE, mdq_path(idp.entity_id)):
            assert valid_for(trusted(idp, path), clock).days >= 12


@pytest.mark.parametrize("single", [False, True], ids=["aggregate", "MDQ"])
def test_documents_are_conditional_and_compressed_on_request(demo, browser, single):
    url = demo.url(mdq_path(demo.entity_id) if single else AGGREGATE)

    def get(encoding, **headers):
        return browser.get(url, headers={"Accept-Encoding": encoding} | headers)

    plain, packed = get("identity"), get("br, GZIP;q=0.5")
    assert plain.headers["Content-Type"] == "application/samlmetadata+xml"
    assert int(plain.headers["Content-Length"]) == len(plain.response.content)
    assert "max-age" in plain.headers["Cache-Control"]
    assert packed.headers["Content-Encoding"] == "gzip"
    assert packed.source == plain.source
    assert "Content-Encoding" not in {**plain.headers, **get("*, gzip;q=0").headers}
    assert plain.headers["ETag"] != packed.headers["ETag"]
    for known in (plain.headers["ETag"], f'"other", W/{packed.headers["ETag"]}', "*"):
        unchanged = get("identity", **{"If-None-Match": known})
        assert (unchanged.status, unchanged.source, unchanged.headers["ETag"]) == (304, "", plain.headers["ETag"])
    assert get("identity", **{"If-None-Match": '"other"'}).status == 200
    assert not browser.cookies


def test_mdq_finds_an_entity_by_any_spelling_of_its_identifier(demo, new_sp):
    sp = new_sp(entity_id=f"https://{unique('sp')}.example.org/a+b/%2F/é?x=1&y=2")
    wait_for_listing(demo, sp.entity_id)
    digest = hashlib.sha1(sp.entity_id.encode()).hexdigest()
    root = trusted(demo, mdq_path(sp.entity_id))
    assert (etree.QName(root).localname, root.get("entityID")) == ("EntityDescriptor", sp.entity_id)
    paths = (mdq_path(sp.entity_id), mdq_path(sp.entity_id).replace("%2B", "+"), mdq_path("{sha1}" + digest))
    assert len({demo.get(path).headers["ETag"] for path in paths}) == 1
    assert demo.get("/federation/entities").source == demo.get(AGGREGATE).source


def test_mdq_refuses_as_its_drafts_say(demo, browser):
    url = demo.url(mdq_path(demo.entity_id))
    for unknown in ("urn:example:nonesuch", "{sha1}" + "0" * 40, demo.entity_id.upper()):
        page = demo.get(mdq_path(unknown))
        assert (page.status, page.headers["Cache-Control"]) == (404, "max-age=60")
    assert demo.get(mdq_path("{sha1}abc")).status == demo.get("/federation/entities/%ff").status == 400
    assert browser.post(url, {}).status == 405
    assert browser.get(url, headers={"Accept": "application/json"}).status == 406
    assert browser.get(url, headers={"Accept": "application/samlmetadata+xml"}).status == 200
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as connection:
        connection.sendall(f"GET {mdq_path(demo.entity_id)} HTTP/1.0\r\n\r\n".encode())
        assert connection.recv(100).split()[1] == b"505"


def test_the_last_copy_is_served_while_the_directory_is_away(folder):
    with run_demo(folder) as own:
        sp = own.add_facility(ScriptedSp(own))
        wait_for_listing(own, sp.entity_id)
        before = [own.get(path).source for path in (AGGREGATE, mdq_path(sp.entity_id))]
        os.kill(own.directory_pid, signal.SIGSTOP)
        try:
            # An outage is never "no such entity".
            wait_until(lambda: own.get(mdq_path("urn:example:nonesuch")).status == 503, "the outage to show")
            assert [own.get(path).source for path in (AGGREGATE, mdq_path(sp.entity_id))] == before
        finally:
            os.kill(own.directory_pid, signal.SIGCONT)


def test_an_entity_id_that_no_schema_allows_is_left_out_with_a_warning(demo, new_sp):
    odd, later = new_sp(entity_id=unique("urn:100%z")), new_sp(endpoints=[metadata.endpoint("https://example.org/")])
    wait_for_listing(demo, later.entity_id)
    assert odd.entity_id not in find(trusted(demo), "*/@entityID")
    assert "left out of the published metadata" in demo.cli.run("facility", "show", odd.entity_id)


def test_the_public_page_gives_the_certificate_and_its_fingerprint(demo, chromium):
    pem = certificate(demo).decode()
    assert snippet(demo, "certificate") == pem
    assert snippet(demo, "fingerprint") == hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).digest().hex(":").upper()
    assert demo.get("/federation/next-certificate.pem").status == 404
    chromium.open(demo.url("/federation"))
    assert axe.violations(chromium) == []
