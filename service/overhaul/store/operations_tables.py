"""The tables that run the service. As in `tables`, instants are microseconds since 1970 UTC."""

from typing import Any

from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, ForeignKey, Integer, LargeBinary, Table, Text

from overhaul.store.tables import metadata

_Serial = BigInteger().with_variant(Integer, "sqlite")
_Optional = JSON(none_as_null=True)

keys = Table(
    "api_keys",
    metadata,
    Column("name", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("read_only", Boolean, nullable=False),
    Column("fleets", _Optional),
    Column("created_at", BigInteger, nullable=False),
    Column("revoked_at", BigInteger),
)

receipts = Table(
    "receipts",
    metadata,
    Column("client", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("status", Integer, nullable=False),
    Column("body", Text, nullable=False),
    Column("headers", JSON, nullable=False),
    Column("created_at", BigInteger, nullable=False, index=True),
)

jobs = Table(
    "jobs",
    metadata,
    Column("key", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("fleet", Text),  # a name, as an import may be about to make the fleet
    Column("client", Text),
    Column("request_id", Text),
    Column("request", _Optional),  # dropped when the job ends
    Column("status", Text, nullable=False, index=True),
    Column("progress", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("worker", Text),
    Column("answer", Text),
    Column("created_at", BigInteger, nullable=False),
    Column("started_at", BigInteger),
    Column("finished_at", BigInteger),
)

job_files = Table(
    "job_files",
    metadata,
    Column("job", ForeignKey("jobs.key", ondelete="CASCADE"), primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("key", Text, primary_key=True),
    Column("alive_until", Double, nullable=False),  # seconds since 1970, by the database's clock
)

schedules = Table(
    "schedules",
    metadata,
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), primary_key=True),
    Column("cron", Text, nullable=False),
    Column("timezone", Text, nullable=False),
    Column("next_run_at", BigInteger, nullable=False),
)

pins = Table(
    "pins",
    metadata,
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), primary_key=True),
)

refits = Table(
    "refits",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("created_at", BigInteger, nullable=False),
    Column("trigger", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("reason", Text),
    Column("fit", ForeignKey("fits.key", ondelete="SET NULL"), index=True),
    Column("changes", _Optional),
    Column("inputs", Text),  # a digest of what was fitted
    Column("exposure", Double),  # the time observed, summed over the assets
    sqlite_autoincrement=True,
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("url", Text, nullable=False),
    Column("events", JSON, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    sqlite_autoincrement=True,
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("webhook", ForeignKey("webhooks.key", ondelete="CASCADE"), nullable=False, index=True),
    Column("body", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("attempts", JSON, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    sqlite_autoincrement=True,
)


def is_ours(name: str | None, kind: str, _: Any) -> bool:
    """For Alembic's comparison: on SQLite the tables of DBOS sit beside ours, and must not be dropped."""
    return kind != "table" or name in metadata.tables


plans = Table(
    "plans",
    metadata,
    Column("key", Text, primary_key=True),
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("created_at", BigInteger, nullable=False),
    Column("inputs", Text, nullable=False),
    Column("summary", JSON, nullable=False),
    Column("advice", JSON, nullable=False),
)

plan_lines = Table(
    "plan_lines",
    metadata,
    Column("plan", ForeignKey("plans.key", ondelete="CASCADE"), primary_key=True),
    Column("rank", Integer, primary_key=True, autoincrement=False),
    Column("asset", Text, nullable=False),
    Column("cycle", Text, nullable=False),
    *(Column(name, Double) for name in ("due_in", "risk", "life")),  # copied out of the line, to sort by
    Column("line", JSON, nullable=False),
)

due_notices = Table(
    "due_notices",
    metadata,
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), primary_key=True, autoincrement=False),
    Column("asset", Text, primary_key=True),
    Column("cycle", Text, nullable=False),
)
