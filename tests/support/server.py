"""The real command, in a process of its own."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

import httpx


@contextmanager
def running(database_url, *options, command=(sys.executable, "-m", "overhaul"), cwd=None):
    """A client of `overhaul serve` on a free loopback port. `client.process` is the server."""
    environment = os.environ | {"OVERHAUL_DATABASE_URL": database_url}
    arguments = [*command, "serve", "--port", "0", *options]
    with subprocess.Popen(arguments, env=environment, cwd=cwd, stdout=subprocess.PIPE, text=True) as process:
        try:
            greeting = process.stdout.readline()
            url = re.search(r"http://127\.0\.0\.1:\d+", greeting)
            assert url, greeting
            with httpx.Client(base_url=url[0], timeout=120, trust_env=False) as client:
                client.process = process
                yield client
        finally:
            process.terminate()
