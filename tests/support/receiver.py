"""A webhook receiver on loopback."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def receiving(*statuses, location=None):
    """It answers with `statuses` in turn, and then with 204. `messages` holds each body with its headers."""
    answers = iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.messages.append((body, dict(self.headers)))
            self.send_response(next(answers, 204))
            if location:
                self.send_header("Location", location)
            self.end_headers()

        do_GET = do_POST

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.host = [], f"127.0.0.1:{server.server_port}"
        server.url = f"http://{server.host}/hook"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server
        finally:
            server.shutdown()
