"""The `overhaul` command. The heavy imports wait until a subcommand needs them, so `--help` is instant."""

import argparse
import os
import sys
from collections.abc import Sequence

from overhaul import __version__
from overhaul.cli import import_file, keys, refit, serve, worker


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # The matrices here are small: a pool of BLAS threads only slows them and the other requests down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from overhaul.core.errors import InputError
    from overhaul.store.database import StoreError

    try:
        return int(options.run(options))
    except (InputError, StoreError) as error:
        print(f"overhaul: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="overhaul",
        description="Maintenance decisions from failure histories.",
        epilog="OVERHAUL_DATABASE_URL chooses the database; the default is a SQLite file in your data folder.",
    )
    parser.add_argument("--version", action="version", version=f"overhaul {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (serve, import_file, refit, keys, worker):
        command.register(commands.add_parser)
    return parser
