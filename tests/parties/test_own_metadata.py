"""What the operator can have our metadata say: Sirtfi, and a logo."""

import struct
import zlib

import pytest
from lxml import etree

from support import names, published, settings
from support.cli import Cli
from support.system import free_port
from support.xmltools import find, one, validate

CERTIFICATION = "urn:oasis:names:tc:SAML:attribute:assurance-certification"
SECURITY = "http://refeds.org/metadata/contactType/security"
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 3"><path d="M0 0h4v3z"/></svg>'


@pytest.mark.parametrize(
    ("version", "expected"),
    [(None, []), (1, ["https://refeds.org/sirtfi"]), (2, ["https://refeds.org/sirtfi", "https://refeds.org/sirtfi2"])],
)
def test_sirtfi_is_declared_with_a_security_contact(demo, version, expected):
    organisation = {"security_mail": "cert@example.org"} | ({"sirtfi": version} if version else {})
    with demo.second_server({"organisation": organisation}) as idp:
        own = etree.XML(idp.metadata)
        validate(own)
        for entity in (own, published.trusted(idp, published.mdq_path(idp.entity_id))):
            attributes = one(entity, "md:Extensions/*[local-name()='EntityAttributes']")
            attribute = f"saml:Attribute[@Name='{CERTIFICATION}'][@NameFormat='{names.URI_FORMAT}']"
            assert find(attributes, attribute + "/saml:AttributeValue/text()") == expected
            contact = one(entity, "md:ContactPerson[@contactType='other']")
            assert contact.get("{http://refeds.org/metadata}contactType") == SECURITY
            assert one(contact, "md:GivenName/text()")
            assert one(contact, "md:EmailAddress/text()") == "mailto:cert@example.org"


def test_sirtfi_needs_a_known_version_and_a_security_contact_of_its_own(folder):
    values = settings.merged(settings.minimal(free_port()), {"organisation": {"sirtfi": 3, "security_mail": ""}})
    problems = Cli(settings.write(folder / "config.toml", values)).fails("serve")
    assert "organisation.sirtfi" in problems
    assert "organisation.security_mail" in problems


def png(width, height):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    pixels = b"IDAT" + zlib.compress(bytes((width + 1) * height))
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (header, pixels, b"IEND")))


@pytest.mark.parametrize(
    ("files", "of_look", "expected"),
    [
        ({}, None, ("logo.png", 80, 60)),
        ({"logo.png": png(160, 90), "logo.svg": SVG}, None, ("logo.png", 160, 90)),
        ({"our mark.png": png(64, 64)}, "our mark.png", ("our%20mark.png", 64, 64)),
        ({"logo.svg": SVG}, None, ("logo.svg", 80, 60)),
        ({"logo.png": b"no picture"}, None, ("logo.svg", 80, 60)),
    ],
)
def test_the_logo_is_a_png_of_the_stated_size_unless_the_operator_has_none(
    demo, folder, chromium, files, of_look, expected
):
    (folder / "static").mkdir()
    for name, content in files.items():
        (folder / "static" / name).write_bytes(content)
    looks = {"looks": {"default": {"logo": of_look}}} if of_look else {}
    with demo.second_server({"templates_dir": folder} | looks) as idp:
        logo = one(etree.XML(idp.metadata), ".//mdui:Logo")
        name, *size = expected
        assert [logo.text, int(logo.get("width")), int(logo.get("height"))] == [idp.url("/static/" + name), *size]
        page = idp.browser().get(logo.text)
        assert page.status == 200
        if name.endswith(".png"):
            assert page.headers["Content-Type"] == "image/png"
            chromium.open(logo.text)
            assert [chromium.element("img").get_property(f"natural{it}") for it in ("Width", "Height")] == size
