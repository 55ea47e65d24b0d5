"""Password hashes as other servers store them, made by PHP and slappasswd, and accounts that have them."""

import base64
import hashlib
import json
import os
import uuid

from support.idp import Account
from support.ldap import Ldap
from support.system import run, unique


def b64(data):
    return base64.b64encode(data).decode()


def _adapted(data):
    return b64(data).replace("+", ".").rstrip("=")


def php(expression, *arguments):
    return run("php", "-r", f"echo {expression};", "--", *arguments).decode()


def bcrypt(password, cost=5):
    return php(f"password_hash($argv[1], PASSWORD_BCRYPT, ['cost' => {cost}])", password)


def argon2(password, variant="ID", memory=19456, passes=2):
    """By default, this is what version 1 made of a clear password."""
    options = f"['memory_cost' => {memory}, 'time_cost' => {passes}]"
    return php(f"password_hash($argv[1], PASSWORD_ARGON2{variant}, {options})", password)


def crypt(password, setting):
    return php("crypt($argv[1], $argv[2])", password, setting)


def pbkdf2(digest, password, salt, iterations, length=0):
    expression = f"bin2hex(hash_pbkdf2('{digest}', $argv[1], hex2bin($argv[2]), {iterations}, {length}, true))"
    return bytes.fromhex(php(expression, password, salt.hex()))


def opendj(scheme, digest, password):
    salt = os.urandom(8)
    return f"{{{scheme}}}10000:{b64(pbkdf2(digest, password, salt, 10000) + salt)}"


def openldap(scheme, digest, password, encode=_adapted):
    """389-DS writes the same in plain base64. This salt has the characters in which the two differ."""
    salt = b"\xfb\xef\xbe" + os.urandom(13)
    return f"{{{scheme}}}10000${encode(salt)}${encode(pbkdf2(digest, password, salt, 10000))}"


def old_389_ds(password):
    salt = os.urandom(64)
    return "{PBKDF2_SHA256}" + b64((2048).to_bytes(4) + salt + pbkdf2("sha256", password, salt, 2048, 256))


def atlassian(password):
    salt = os.urandom(16)
    return "{PKCS5S2}" + b64(salt + pbkdf2("sha1", password, salt, 10000, 32))


def django(password):
    return f"pbkdf2_sha256$12000$saltsalt${b64(pbkdf2('sha256', password, b'saltsalt', 12000))}"


def slappasswd(scheme, password):
    return run("slappasswd", "-o", "module-load=pw-sha2", "-h", f"{{{scheme}}}", "-s", password).decode().strip()


def hex_digest(name, password):
    return hashlib.new(name, password.encode()).hexdigest()


def imported(demo, value, password="", mail=None):
    """Imports a person with this `userPassword`, and gives the account and the text of the report's notes."""
    name = unique("pw")
    account = Account(name, password, mail or f"{name}@example.org")
    lines = [f"dn: uid={name},o=old", "objectClass: inetOrgPerson", f"uid: {name}"]
    lines += [f"mail:: {b64(account.mail.encode())}", f"userPassword:: {b64(value.encode())}", ""]
    report = json.loads(demo.cli.run("directory", "import", "-", "--json", stdin="\n".join(lines)))
    assert report["added"] == 1, report
    return account, "\n".join(note["reason"] for note in report["notes"])


def stored_with(ldap, values, password="", **more):
    """Writes an account past the import, as version 1 may have left it, and gives it with its DN."""
    name, key = unique("pw"), str(uuid.uuid4())
    dn = f"EAAHash={key},ou=people,{ldap.base_dn}"
    ldap.add(dn, objectClass="umbrellaAccount", EAAHash=key, uid=name, userPassword=values, **more)
    return Account(name, password), dn


def can_bind(url, dn, password):
    try:
        Ldap(url, "", dn, password).run("ldapwhoami")
    except AssertionError as refusal:
        if "Invalid credentials" not in str(refusal):
            raise
        return False
    return True
