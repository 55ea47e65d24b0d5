"""The computed IDs of Shibboleth IdP, written here so that the product is not its own reference."""

import base64
import hashlib


def computed_id(entity_id, source, salt, encode=base64.b64encode, algorithm="sha1"):
    salt = salt if isinstance(salt, bytes) else salt.encode()
    return encode(hashlib.new(algorithm, f"{entity_id}!{source}!".encode() + salt).digest()).decode()
