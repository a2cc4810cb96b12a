"""`overhaul serve`."""

import argparse
import ipaddress
import socket
import sys
from collections.abc import Callable

from overhaul import __version__


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    serve = add_parser("serve", help="migrate the database and serve the API")
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=int, default=8000, help="the port; 0 takes a free one (default: %(default)s)")
    serve.add_argument("--demo", action="store_true", help="load the example fleets, and print what to try")
    serve.set_defaults(run=_serve)


def _serve(options: argparse.Namespace) -> int:
    import uvicorn

    from overhaul.api.app import create_app
    from overhaul.fleets import demo
    from overhaul.settings import Settings
    from overhaul.store.database import Database

    try:
        family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
        listener = socket.create_server((options.host, options.port), family=family)
    except (OSError, OverflowError) as error:
        print(f"overhaul: cannot listen on {options.host}:{options.port} ({error}). Try --port.", file=sys.stderr)
        return 1
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    database = Database(Settings().database_url)
    database.migrate()
    if options.demo:
        demo.load(database)
    print(f"Overhaul {__version__} is serving {url} from {database}. The API is described at {url}/docs")
    if not ipaddress.ip_address(host).is_loopback:
        print("Anyone who can reach this address can read and change the data.", file=sys.stderr)
    print(demo.what_to_try(url) if options.demo else "", flush=True)
    uvicorn.Server(uvicorn.Config(create_app(database))).run([listener])
    return 0
