"""`overhaul serve`."""

import argparse
import ipaddress
import socket
from collections.abc import Callable
from contextlib import closing, nullcontext

from overhaul import __version__, logs
from overhaul.cli import starting

_GRACE = 20  # seconds that requests under way get to finish, once the server is told to stop
_KEEP_ALIVE = 75  # seconds; longer than clients and proxies keep a connection, or it closes as they send on it


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    serve = add_parser("serve", help="migrate the database, serve the API and the pages, and run the jobs")
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=int, default=8000, help="the port; 0 takes a free one (default: %(default)s)")
    serve.add_argument("--demo", action="store_true", help="load the example fleets, and print what to try")
    serve.add_argument("--no-jobs", action="store_true", help="leave jobs, schedules and webhooks to `overhaul worker`")
    serve.set_defaults(run=_serve)


def _serve(options: argparse.Namespace) -> int:
    starting.warm_children()
    import uvicorn

    from overhaul.api import tasks
    from overhaul.api.app import create_app
    from overhaul.api.dispatch import Processes
    from overhaul.fleets import demo, keys
    from overhaul.jobs.worker import Worker
    from overhaul.web.app import add_pages
    from overhaul.web.work import Viewers

    settings = starting.settings()
    logs.configure(settings.log_level)
    database = starting.database(settings)
    listener = _listener(options.host, options.port, has_keys=keys.required(database))
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    if options.demo:
        demo.load(database)

    starting.compile_in_background()
    starting.stop_on_signals()
    with (
        closing(Processes(settings)) as processes,
        closing(Viewers(settings)) as viewers,
        nullcontext() if options.no_jobs else Worker(database, settings, tasks.perform),
    ):
        app = add_pages(create_app(database, settings, processes), viewers)
        print(f"Overhaul {__version__} is serving {url} from {database}. The API is described at {url}/docs")
        print(demo.what_to_try(url) if options.demo else "", flush=True)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, timeout_graceful_shutdown=_GRACE, timeout_keep_alive=_KEEP_ALIVE
        )
        uvicorn.Server(config).run([listener])
    return 0


def _listener(host: str, port: int, *, has_keys: bool) -> socket.socket:
    from overhaul.core.errors import InputError

    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, None, family)[0][4][0]
        if not has_keys and not ipaddress.ip_address(address).is_loopback:
            mend = "first make a key with `overhaul keys create NAME`"
            raise InputError("--host", f"anyone who can reach {host} could read and change the data; {mend}")
        listener = socket.create_server((address, port), family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"{host}:{port}", f"cannot listen there ({error}). Try another --host or --port.") from None
    # asyncio sets this only on sockets of its own making. Without it every answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
