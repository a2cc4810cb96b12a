"""A light generator of load on a loopback port, and the bare route to compare with: `python -m` serves that."""

import json
import re
import selectors
import socket
import time
from contextlib import ExitStack

CLIENTS = 16

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


def post(path, document, key):
    body = json.dumps(document)
    headers = f"Host: 127.0.0.1\r\nAuthorization: Bearer {key}\r\nContent-Type: application/json"
    return f"POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()


def send_all(port, requests, seconds=5.0):
    """Seconds a request, and the bodies of the answers. Each client sends its next as soon as it has an answer.

    No request is sent after `seconds`.
    """
    waiting, bodies = iter(enumerate(requests)), {}
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        clients = [stack.enter_context(socket.create_connection(("127.0.0.1", port), 60)) for _ in range(CLIENTS)]
        received, asked, began = dict.fromkeys(clients, b""), {}, time.perf_counter()

        def ask(client):
            asked[client], request = next(waiting, (None, None))
            if request and time.perf_counter() < began + seconds:
                client.sendall(request)
            else:
                selector.unregister(client)

        for client in clients:
            selector.register(client, selectors.EVENT_READ)
            ask(client)
        while selector.get_map():
            ready = selector.select(60)
            assert ready, "no answer for a minute"
            for client in (each.fileobj for each, _ in ready):
                part = client.recv(2**16)
                assert part, "the server hung up"
                received[client] += part
                head, whole, body = received[client].partition(b"\r\n\r\n")
                if whole and len(body) == int(_LENGTH.search(head)[1]):
                    assert head.startswith(b"HTTP/1.1 200"), body
                    bodies[asked[client]], received[client] = body, b""
                    ask(client)
        return (time.perf_counter() - began) / len(bodies), [bodies[index] for index in range(len(bodies))]


def serve_bare_route():
    """It reads no body, logs nothing, and never leaves the event loop."""
    import uvicorn
    from fastapi import FastAPI

    app = FastAPI()

    @app.post("/v1/rul")
    async def constant():
        return {"status": "ok"}

    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False)).run([listener])


if __name__ == "__main__":
    serve_bare_route()
