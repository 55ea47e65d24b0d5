"""RSA keys with certificates, for service providers and TLS."""

import base64
import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from support.system import unique


class KeyPair:
    """A new key and its certificate, as `key_file` and `cert_file` in `folder`.

    The certificate is self-signed, or, given an `issuer` made with `authority=True`, a TLS one for localhost.
    """

    def __init__(self, folder, *, bits=2048, expired=False, authority=False, issuer=None):
        name = unique("key-")
        self.key = rsa.generate_private_key(65537, bits)
        self.subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        end = datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=-10 if expired else 30)
        builder = (
            x509.CertificateBuilder()
            .subject_name(self.subject)
            .issuer_name((issuer or self).subject)
            .public_key(self.key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(end - datetime.timedelta(days=60))
            .not_valid_after(end)
            .add_extension(x509.BasicConstraints(ca=authority, path_length=None), critical=True)
        )
        if issuer:
            names = [x509.DNSName("localhost"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
            builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
        certificate = builder.sign((issuer or self).key, hashes.SHA256())
        self.cert_base64 = base64.b64encode(certificate.public_bytes(serialization.Encoding.DER)).decode()

        pem = serialization.Encoding.PEM
        self.cert_file = folder / f"{name}.crt"
        self.cert_file.write_bytes(certificate.public_bytes(pem))
        self.key_file = folder / f"{name}.key"
        self.key_file.touch(mode=0o600)
        self.key_file.write_bytes(
            self.key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )

    def sign(self, data, digest="sha256"):
        return self.key.sign(data, padding.PKCS1v15(), getattr(hashes, digest.upper())())
