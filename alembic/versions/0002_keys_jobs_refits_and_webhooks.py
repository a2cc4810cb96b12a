"""Keys, jobs, re-fits and webhooks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(**types: sa.types.TypeEngine) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: sa.types.TypeEngine) -> list[sa.Column]:
    return [sa.Column(name, kind) for name, kind in types.items()]


def _fleet(*, primary_key: bool = False) -> sa.Column:
    owner = sa.ForeignKey("fleets.id", ondelete="CASCADE")
    return sa.Column("fleet_id", _SERIAL, owner, nullable=False, primary_key=primary_key, autoincrement=False)


def _numbered(name: str, *columns: sa.schema.SchemaItem) -> None:
    serial, created = sa.Column("id", _SERIAL, primary_key=True), sa.Column("created_at", sa.BigInteger, nullable=False)
    op.create_table(name, serial, created, *columns, sqlite_autoincrement=True)


def upgrade() -> None:
    _access()
    _jobs()
    _refits()
    _webhooks()
    for table, column in (
        ("receipts", "created_at"),
        ("jobs", "status"),
        ("refits", "fleet_id"),
        ("refits", "fit"),
        ("webhooks", "fleet_id"),
        ("deliveries", "webhook"),
    ):
        op.create_index(f"{table}_{column}_ix", table, [column])


def _access() -> None:
    op.create_table(
        "api_keys",
        sa.Column("name", sa.Text, primary_key=True),
        *_required(digest=sa.Text, read_only=sa.Boolean, created_at=sa.BigInteger),
        *_optional(fleets=sa.JSON, revoked_at=sa.BigInteger),
        sa.UniqueConstraint("digest", name="api_keys_digest_uq"),
    )
    op.create_table(
        "receipts",
        sa.Column("client", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        *_required(fingerprint=sa.Text, status=sa.Integer, body=sa.Text, headers=sa.JSON, created_at=sa.BigInteger),
    )


def _jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("key", sa.Text, primary_key=True),
        *_required(kind=sa.Text, status=sa.Text, progress=sa.Double, attempts=sa.Integer, created_at=sa.BigInteger),
        *_optional(fleet=sa.Text, client=sa.Text, request_id=sa.Text, request=sa.JSON, worker=sa.Text, answer=sa.Text),
        *_optional(started_at=sa.BigInteger, finished_at=sa.BigInteger),
    )
    op.create_table(
        "job_files",
        sa.Column("job", sa.Text, sa.ForeignKey("jobs.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        *_required(content=sa.LargeBinary),
    )
    op.create_table("workers", sa.Column("key", sa.Text, primary_key=True), *_required(alive_until=sa.Double))


def _refits() -> None:
    op.create_table(
        "schedules", _fleet(primary_key=True), *_required(cron=sa.Text, timezone=sa.Text, next_run_at=sa.BigInteger)
    )
    op.create_table("pins", _fleet(primary_key=True))
    _numbered(
        "refits",
        _fleet(),
        *_required(trigger=sa.Text, outcome=sa.Text),
        sa.Column("fit", sa.Text, sa.ForeignKey("fits.key", ondelete="SET NULL")),
        *_optional(reason=sa.Text, changes=sa.JSON, inputs=sa.Text, exposure=sa.Double),
    )


def _webhooks() -> None:
    _numbered(
        "webhooks",
        _fleet(),
        *_required(key=sa.Text, url=sa.Text, events=sa.JSON, secret=sa.Text),
        sa.UniqueConstraint("key", name="webhooks_key_uq"),
    )
    _numbered(
        "deliveries",
        sa.Column("webhook", sa.Text, sa.ForeignKey("webhooks.key", ondelete="CASCADE"), nullable=False),
        *_required(key=sa.Text, body=sa.Text, status=sa.Text, attempts=sa.JSON),
        sa.UniqueConstraint("key", name="deliveries_key_uq"),
    )
