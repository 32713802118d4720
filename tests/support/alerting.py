"""Helpers for tests of watches and alerts over HTTP."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

from prometheus_client.parser import text_string_to_metric_families


def put(served, name, watch, status=200, headers=None):
    body = watch if isinstance(watch, bytes) else json.dumps(watch).encode()
    got, _, text = served.request(f"/api/v1/watches/{quote(name, safe='')}", body, headers, "PUT")
    assert got == status, text
    return json.loads(text)


def metrics(served):
    families = text_string_to_metric_families(served.request("/metrics")[2])
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


@contextmanager
def webhook(answer=lambda: 200):
    """Serve a webhook on loopback. Yield its address, and a list of what it was sent, each with the status it gave."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            heard.append((status := answer(), self.path, alert))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/secret", heard
        server.shutdown()
