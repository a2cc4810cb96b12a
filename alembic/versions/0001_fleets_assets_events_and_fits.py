"""Fleets, assets, events and fits."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _create(name: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(name, sa.Column("id", _SERIAL, primary_key=True), *columns, sqlite_autoincrement=True)


def _owner(name: str, *, nullable: bool = False) -> sa.Column[int]:
    return sa.Column(f"{name}_id", _SERIAL, sa.ForeignKey(f"{name}s.id", ondelete="CASCADE"), nullable=nullable)


def upgrade() -> None:
    _create(
        "fleets",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("current_fit", sa.Text),
        sa.UniqueConstraint("name", name="fleets_name_uq"),
    )
    _create(
        "assets",
        _owner("fleet"),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.UniqueConstraint("fleet_id", "name", name="assets_fleet_id_name_uq"),
    )
    _create(
        "events",
        _owner("fleet"),
        _owner("asset"),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("time", sa.Double),
        sa.Column("at", sa.BigInteger),
        sa.Column("level", sa.Double),
        sa.Column("level_after", sa.Double),
        sa.UniqueConstraint("fleet_id", "key", name="events_fleet_id_key_uq"),
    )
    op.create_index("events_asset_id_ix", "events", ["asset_id"])
    op.create_index("events_fleet_id_at_ix", "events", ["fleet_id", "at"])
    _create(
        "fits",
        sa.Column("key", sa.Text, nullable=False),
        _owner("fleet", nullable=True),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON, nullable=False),
        sa.Column("histories", sa.JSON),
        sa.UniqueConstraint("key", name="fits_key_uq"),
    )
    op.create_index("fits_fleet_id_ix", "fits", ["fleet_id"])
