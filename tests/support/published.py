"""The federation as a facility sees it: its signed documents, and the settings on its public page."""

from urllib.parse import quote

from lxml import etree

from support.idp import CHANGE_SECONDS
from support.system import wait_until
from support.xmltools import find, validate, verify

AGGREGATE = "/federation/metadata.xml"


def mdq_path(identifier):
    return "/federation/entities/" + quote(identifier, safe="")


def snippet(idp, name):
    return idp.get("/federation").html.get_element_by_id(name).text_content()


def certificate(idp):
    return idp.get("/federation/certificate.pem").response.content


def trusted(idp, path=AGGREGATE):
    """The root of a published document that satisfies the schemas and xmlsec1."""
    page = idp.get(path)
    assert page.status == 200, page
    verify(page.response.content, idp.metadata_file(certificate(idp)))
    root = etree.XML(page.response.content)
    validate(root)
    return root


def entity_ids(idp):
    return find(etree.XML(idp.get(AGGREGATE).response.content), "md:EntityDescriptor/@entityID")


def wait_for_listing(idp, entity_id, *, listed=True):
    wait_until(lambda: (entity_id in entity_ids(idp)) == listed, f"{entity_id} to have listed={listed}", CHANGE_SECONDS)
