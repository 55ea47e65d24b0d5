"""Another federation: metadata signed by xmlsec1, on a loopback server that records what it is asked."""

import contextlib
import datetime
import hashlib
import http.server
import threading
from urllib.parse import unquote

from support import clock, metadata, xmltools
from support.names import NAMESPACES, URI_FORMAT
from support.system import unique

CATEGORY = "http://macedir.org/entity-category"
IDENTIFIER = "urn:oasis:names:tc:SAML:profiles:subject-id:req"
AGGREGATE = "/aggregate.xml"


def in_days(days):
    return clock.saml_time(clock.now() + datetime.timedelta(days=days))


def with_entity_attributes(xml, attributes):
    listed = "".join(
        f'<Attribute xmlns="{NAMESPACES["saml"]}" Name="{name}" NameFormat="{URI_FORMAT}">'
        + "".join(f"<AttributeValue>{value}</AttributeValue>" for value in values)
        + "</Attribute>"
        for name, values in attributes.items()
    )
    listed = f'<EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute">{listed}</EntityAttributes>'
    return xml.replace("<md:SPSSODescriptor", f"<md:Extensions>{listed}</md:Extensions><md:SPSSODescriptor", 1)


def aggregate(*members, days=7, **attributes):
    return metadata.group(*members, **{"ID": unique("_all"), "validUntil": in_days(days)} | attributes)


def signed_entity(xml, keys, days=7):
    attributes = metadata.xml_attributes({"ID": unique("_one"), "validUntil": days and in_days(days)})
    return xmltools.sign(xml.replace(" entityID=", attributes + " entityID=", 1), keys)


class Federation:
    def __init__(self, keys):
        self.name = unique("other-")
        self.keys = keys
        self.url = ""
        # A body, or a status, by path.
        self.replies = {}
        # The path and status of each request.
        self.requests = []

    def settings(self, kind="metadata_url", **more):
        url = self.url + (AGGREGATE if kind == "metadata_url" else "/mdq/")
        return {"federations": {self.name: {kind: url, "certificates": [self.keys.cert_file]} | more}}

    def offer(self, body):
        self.replies[AGGREGATE] = body

    def publish(self, *members, **attributes):
        self.offer(xmltools.sign(aggregate(*members, **attributes), self.keys))

    def answer(self, entity_id, body):
        self.replies["/mdq/entities/{sha1}" + hashlib.sha1(entity_id.encode()).hexdigest()] = body


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        federation, path = self.server.federation, unquote(self.path)
        reply = federation.replies.get(path, 404)
        reply = reply.encode() if isinstance(reply, str) else reply
        status, body = (reply, b"") if isinstance(reply, int) else (200, reply)
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if status == 200 and self.headers["If-None-Match"] == tag:
            status, body = 304, b""
        federation.requests.append((path, status))
        self.send_response(status)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def run_federation(keys):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.federation = Federation(keys)
        server.federation.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.federation
        finally:
            server.shutdown()
