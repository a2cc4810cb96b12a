"""API keys. Only a digest is stored; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from collections.abc import Sequence

from overhaul.core.errors import InputError
from overhaul.fleets.errors import ConflictError, NotFoundError
from overhaul.intake.instants import now
from overhaul.intake.records import name_fault
from overhaul.store import keys
from overhaul.store.database import Database
from overhaul.store.keys import KeyRow


def create(database: Database, name: str, *, read_only: bool = False, fleets: Sequence[str] | None = None) -> str:
    """The new key, which cannot be found again. Its fleets need not exist yet."""
    for field, text in [("name", name), *(("fleet", fleet) for fleet in fleets or ())]:
        if fault := name_fault(text):
            raise InputError(field, fault)
    secret = f"ovh_{secrets.token_urlsafe(32)}"
    row = KeyRow(name, _digest(secret), read_only, None if fleets is None else sorted(set(fleets)), now())
    with database.writing() as transaction:
        if not keys.add(transaction, row):
            raise ConflictError("name", f"there is or was a key named {name!r}; choose another name")
    return secret


def revoke(database: Database, name: str) -> None:
    with database.writing() as transaction:
        if not keys.revoke(transaction, name, now()):
            raise NotFoundError("name", f"there is no key named {name!r}; `overhaul keys list` shows them")


def every(database: Database) -> list[KeyRow]:
    with database.reading() as transaction:
        return keys.every(transaction)


def required(database: Database) -> bool:
    """Whether a key was ever made."""
    return keys.exist(database)


def find(database: Database, secret: str) -> KeyRow | None:
    """The key, unless it is unknown or revoked."""
    key = keys.find(database, _digest(secret))
    return key if key and key.revoked_at is None else None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
