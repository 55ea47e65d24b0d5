"""A web server on loopback whose one document a test can change."""

import contextlib
import http.server
import ssl
import threading


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if act := self.server.meanwhile:
            self.server.meanwhile = None
            act()
        body = self.server.text.encode()
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def file_server(text="", tls=None):
    """Has a `url`, counts its `requests`, and answers with `status` and `text`. `tls` is a key pair for HTTPS.

    `meanwhile` is called once, while the next request waits for its answer.
    """
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.text, server.status, server.requests, server.meanwhile = text, 200, 0, None
        server.url = f"http://127.0.0.1:{server.server_port}/metadata.xml"
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls.cert_file, tls.key_file)
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http:", "https:")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
