"""`overhaul keys`."""

import argparse
import sys
from collections.abc import Callable

from overhaul.cli import starting


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    actions = add_parser("keys", help="make, list and revoke API keys").add_subparsers(required=True, metavar="ACTION")
    create = actions.add_parser("create", help="make a key and print it; from then on every request needs one")
    create.add_argument("name", help="who it is for; the log shows this")
    create.add_argument("--read-only", action="store_true", help="it can read and calculate, but not store or delete")
    create.add_argument("--fleet", action="append", help="limit it to this fleet; repeat for several")
    create.set_defaults(run=_create)
    actions.add_parser("list", help="show every key's name and rights").set_defaults(run=_list)
    revoke = actions.add_parser("revoke", help="refuse a key from now on")
    revoke.add_argument("name")
    revoke.set_defaults(run=_revoke)


def _create(options: argparse.Namespace) -> int:
    from overhaul.fleets import keys

    database = starting.database(starting.settings())
    print(keys.create(database, options.name, read_only=options.read_only, fleets=options.fleet))
    print("Keep this key: it cannot be shown again.", file=sys.stderr)
    return 0


def _list(_: argparse.Namespace) -> int:
    from overhaul.fleets import keys
    from overhaul.intake.instants import format_instant

    for key in keys.every(starting.database(starting.settings())):
        state, since = ("revoked", key.revoked_at) if key.revoked_at else ("made", key.created_at)
        rights, fleets = "read-only" if key.read_only else "read-write", ", ".join(key.fleets or ["all fleets"])
        print(key.name, rights, fleets, f"{state} {format_instant(since)[:10]}", sep="\t")
    return 0


def _revoke(options: argparse.Namespace) -> int:
    from overhaul.fleets import keys

    keys.revoke(starting.database(starting.settings()), options.name)
    print(f"The key {options.name!r} is revoked.")
    return 0
