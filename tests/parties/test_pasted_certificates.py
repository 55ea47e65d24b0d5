"""A certificate is read however it was pasted, and one that cannot be read does not go unnoticed."""

import base64
import json
from xml.sax.saxutils import escape

import pytest

from support import published
from support.metadata import key_descriptor
from support.scripted_sp import ScriptedSp
from support.system import run
from support.xmltools import one

PASTED = {
    "with its PEM lines": lambda pem, _: pem,
    "indented, from Windows": lambda pem, _: "\ufeff" + pem.replace("\n", "\r\n\t  "),
    "on one line": lambda pem, _: pem.replace("\n", ""),
    "from JSON": lambda pem, _: json.dumps(pem).replace("/", "\\/"),
    "escaped twice": lambda pem, _: pem.replace("\n", "&#13;\n"),
    "from a word processor": lambda pem, _: pem.replace("-----", "\u2014\u2013").replace("\n", "\u00a0\u200b"),
    "without its first line": lambda pem, _: pem.partition("\n")[2],
    "as OpenSSL explains it": lambda pem, _: run("openssl", "x509", "-text", stdin=pem.encode()).decode(),
    "with trust settings": lambda pem, _: run(
        "openssl", "x509", "-addtrust", "serverAuth", stdin=pem.encode()
    ).decode(),
    "before another": lambda pem, other: pem + other.cert_file.read_text(),
    "after a private key": lambda pem, other: other.key_file.read_text() + pem,
    "encoded again": lambda pem, _: base64.b64encode(pem.encode()).decode(),
}


def descriptor_with(keys, text, use=None):
    return key_descriptor(keys, use).replace(keys.cert_base64, escape(text))


@pytest.mark.parametrize("how", PASTED)
def test_a_pasted_certificate_is_read(demo, new_sp, keys, other_keys, browser, shared_account, how):
    sp = new_sp(key_descriptors=[descriptor_with(keys, PASTED[how](keys.cert_file.read_text(), other_keys))])
    assert sp.sign_in(browser, shared_account, binding="POST", signer=keys).cipher
    published.wait_for_listing(demo, sp.entity_id)
    listed = published.trusted(demo, published.mdq_path(sp.entity_id))
    assert one(listed, "md:SPSSODescriptor//ds:X509Certificate/text()") == keys.cert_base64


UNREADABLE = {
    "cut short": lambda keys: descriptor_with(keys, keys.cert_base64[:-80], "encryption"),
    "a placeholder": lambda keys: descriptor_with(keys, "${certificate}"),
    "a private key": lambda keys: descriptor_with(keys, keys.key_file.read_text()),
    "in the wrong namespace": lambda keys: key_descriptor(keys).replace("ds:", "md:"),
    "in another element": lambda keys: key_descriptor(keys).replace("X509Data", "KeyValue"),
    "for a misspelt use": lambda keys: key_descriptor(keys, "encrypt"),
}


@pytest.mark.parametrize("how", UNREADABLE)
def test_an_unreadable_key_needs_attention_until_encryption_is_turned_off(demo, keys, how):
    sp = ScriptedSp(demo, keys, key_descriptors=[key_descriptor(keys, "signing"), UNREADABLE[how](keys)])
    assert "assertions go unencrypted" in demo.cli.run("facility", "add", demo.metadata_file(sp.metadata))
    assert demo.cli.json("facility", "show", sp.entity_id)["needs_attention"]
    assert not demo.cli.json("facility", "edit", sp.entity_id, "--encryption", "off")["needs_attention"]


def test_a_bad_key_beside_a_good_one_or_for_signing_changes_no_encryption(new_sp, keys, browser, shared_account):
    named = "<md:KeyDescriptor><ds:KeyInfo><ds:KeyName>sp.example.org</ds:KeyName></ds:KeyInfo></md:KeyDescriptor>"
    for descriptors, is_encrypted in (
        ([descriptor_with(keys, "rubbish"), key_descriptor(keys, "Encryption")], True),
        ([descriptor_with(keys, "rubbish", "signing")], False),
        ([descriptor_with(keys, " "), named], False),
    ):
        assert bool(new_sp(key_descriptors=descriptors).sign_in(browser, shared_account).cipher) == is_encrypted
