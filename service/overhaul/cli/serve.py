"""`overhaul serve`."""

import argparse
import ipaddress
import socket
from collections.abc import Callable
from contextlib import closing, nullcontext

from overhaul import __version__, logs
from overhaul.cli import starting

_GRACE = 20  # seconds that requests under way get to finish, once the server is told to stop


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    serve = add_parser("serve", help="migrate the database, serve the API and run the jobs")
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=int, default=8000, help="the port; 0 takes a free one (default: %(default)s)")
    serve.add_argument("--demo", action="store_true", help="load the example fleets, and print what to try")
    serve.add_argument("--no-jobs", action="store_true", help="leave jobs, schedules and webhooks to `overhaul worker`")
    serve.set_defaults(run=_serve)


def _serve(options: argparse.Namespace) -> int:
    with _bound(options.host, options.port) as listener:
        starting.warm_children()
        _serve_on(listener, options)
    return 0


def _bound(host: str, port: int) -> socket.socket:
    from overhaul.core.errors import InputError

    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"{host}:{port}", f"cannot listen there ({error}). Try --port.") from None


def _serve_on(listener: socket.socket, options: argparse.Namespace) -> None:
    import uvicorn

    from overhaul.api import tasks
    from overhaul.api.app import create_app
    from overhaul.api.dispatch import Processes
    from overhaul.core.errors import InputError
    from overhaul.fleets import demo, keys
    from overhaul.jobs.worker import Worker

    settings = starting.settings()
    logs.configure(settings.log_level)
    database = starting.database(settings)
    host, port = listener.getsockname()[:2]
    if not ipaddress.ip_address(host).is_loopback and not keys.required(database):
        mend = "first make a key with `overhaul keys create NAME`"
        raise InputError("--host", f"anyone who can reach {host} could read and change the data; {mend}")
    if options.demo:
        demo.load(database)

    starting.stop_on_signals()
    with (
        closing(Processes(settings)) as processes,
        nullcontext() if options.no_jobs else Worker(database, settings, tasks.perform),
    ):
        app = create_app(database, settings, processes)
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        print(f"Overhaul {__version__} is serving {url} from {database}. The API is described at {url}/docs")
        print(demo.what_to_try(url) if options.demo else "", flush=True)
        config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=_GRACE)
        uvicorn.Server(config).run([listener])
