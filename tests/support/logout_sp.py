"""A scripted service provider that takes part in logout, and reads our logout messages strictly."""

import base64
import os
import ssl
import zlib
from urllib.parse import parse_qsl, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from lxml import etree

from support import names, xmltools
from support.metadata import endpoint
from support.scripted_sp import ScriptedSp
from support.system import unique
from support.xmltools import find, one


class LogoutMessage:
    """What `page` sends on, by either binding, once its signature and the schema have accepted it."""

    def __init__(self, page, idp):
        if page.status == 303:
            self.url = page.headers["Location"]
            query = self.url[self.url.index("SAMLRe") :]
            fields = dict(parse_qsl(urlsplit(self.url).query))
            assert fields["SigAlg"] == names.RSA_SHA256
            key = x509.load_der_x509_certificate(ssl.PEM_cert_to_DER_cert(idp.cert_file.read_text())).public_key()
            signed = query.partition("&Signature=")[0].encode()
            key.verify(base64.b64decode(fields["Signature"]), signed, padding.PKCS1v15(), hashes.SHA256())
            xml = zlib.decompress(base64.b64decode(fields.get("SAMLRequest") or fields["SAMLResponse"]), -15)
        else:
            self.url, fields = page.form().action, page.form().fields
            xml = base64.b64decode(fields.get("SAMLRequest") or fields["SAMLResponse"])
            xmltools.verify(xml, idp.cert_file)
        self.root = etree.XML(xml)
        xmltools.validate(self.root)
        assert self.url.startswith(self.root.get("Destination"))
        self.relay_state = fields.get("RelayState")
        self.status = tuple(code.removeprefix(names.STATUS) for code in find(self.root, ".//samlp:StatusCode/@Value"))


def subject_of(answer):
    """The NameID and SessionIndex of a sign-in, as a LogoutRequest holds them."""
    index = one(answer.assertion, "saml:AuthnStatement/@SessionIndex")
    return etree.tostring(answer.name_id).decode(), f"<samlp:SessionIndex>{index}</samlp:SessionIndex>"


def encrypted_id(demo, plain, mode):
    secret, iv = os.urandom(16), os.urandom(12 if mode == "gcm" else 16)
    if mode == "gcm":
        method, body = "http://www.w3.org/2009/xmlenc11#aes128-gcm", AESGCM(secret).encrypt(iv, plain, None)
    else:
        fill = 16 - len(plain) % 16
        encryptor = Cipher(algorithms.AES(secret), modes.CBC(iv)).encryptor()
        method, body = names.AES128_CBC, encryptor.update(plain + b"?" * (fill - 1) + bytes([fill]))
    key = x509.load_pem_x509_certificate(demo.cert_file.read_bytes()).public_key()
    wrapped = key.encrypt(secret, padding.OAEP(padding.MGF1(hashes.SHA1()), hashes.SHA1(), None))
    xenc = names.NAMESPACES["xenc"]

    def part(tag, algorithm, value):
        data = f"<CipherData><CipherValue>{base64.b64encode(value).decode()}</CipherValue></CipherData>"
        return f'<{tag} xmlns="{xenc}"><EncryptionMethod Algorithm="{algorithm}"/>{data}</{tag}>'

    parts = part("EncryptedData", method, iv + body) + part("EncryptedKey", xenc + "rsa-oaep-mgf1p", wrapped)
    return f"<saml:EncryptedID>{parts}</saml:EncryptedID>"


class LogoutSp(ScriptedSp):
    def __init__(self, idp, keys, *, binding=names.REDIRECT, location=None, **options):
        self.slo = location or f"https://{unique('slo')}.example.org/slo?site=a"
        logout = f'<md:SingleLogoutService Binding="{binding}" Location="{self.slo}"/>'
        super().__init__(idp, keys, endpoints=[logout, endpoint("https://sp.example.org/acs")], **options)

    def send_logout(self, browser, kind, children, *, binding="Redirect", relay_state=None, signer=True, **attributes):
        """Sends a Logout`kind`, and follows redirects for as long as they stay at the IdP."""
        url = self.idp.url(f"/idp/profile/SAML2/{binding}/SLO")
        xml = self.request(children, **{"Destination": url} | attributes).replace("AuthnRequest", f"Logout{kind}")
        signer = self.keys if signer is True else signer
        if binding == "POST":
            xml = xmltools.sign(xml, signer) if signer else xml
            fields = {f"SAML{kind}": base64.b64encode(xml.encode()), "RelayState": relay_state}
            # From another site, a POST carries no cookies.
            page = self.idp.browser().post(url, fields, follow=False)
        else:
            query = self.redirect_url(xml, relay_state=relay_state).partition("?SAMLRequest")[2]
            query = f"SAML{kind}{query}"
            if signer:
                query += "&SigAlg=" + names.RSA_SHA256.replace("#", "%23")
                query += "&Signature=" + base64.b64encode(signer.sign(query.encode())).decode()
            page = browser.get(f"{url}?{query}", follow=False)
        while page.headers.get("Location", "").startswith("/"):
            page = browser.get(self.idp.url(page.headers["Location"]), follow=False)
        return page

    def log_out(self, browser, answer, **options):
        return self.send_logout(browser, "Request", "".join(subject_of(answer)), **options)

    def asked(self, page):
        """The request behind this facility's link on the logout page."""
        link = one(page.html, f"//li[.//strong='{self.name}']/a/@href")
        return LogoutMessage(page.browser.get(self.idp.url(link), follow=False), self.idp)

    def respond(self, browser, request, status="Success", **options):
        code = f'<samlp:Status><samlp:StatusCode Value="{names.STATUS}{status}"/></samlp:Status>'
        return self.send_logout(browser, "Response", code, **{"InResponseTo": request.root.get("ID")} | options)


def outcomes(page):
    return {row.findtext(".//strong"): row.get("data-outcome") for row in page.html.xpath("//li[@data-outcome]")}
