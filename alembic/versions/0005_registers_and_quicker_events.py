"""Registered assets, and events without foreign keys, under ids and indexes that suit a large import."""

import re

import numpy as np
import sqlalchemy as sa
from alembic import op

from overhaul.intake.batch import Batch, events_of
from overhaul.intake.records import Record

revision = "0005"
down_revision = "0004"

_MADE_ID = re.compile(r"auto-[0-9a-f]{24}")


def upgrade() -> None:
    connection = op.get_bind()
    op.add_column("assets", sa.Column("registered", sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute(
        "UPDATE assets SET registered = TRUE WHERE CAST(details AS TEXT) <> '{}'"
        " OR NOT EXISTS (SELECT 1 FROM events WHERE events.asset_id = assets.id)"
    )
    for (fleet,) in connection.execute(sa.text("SELECT id FROM fleets")).all():
        _remake_ids(connection, fleet)
    _complete_fits(connection)

    op.drop_index("events_asset_id_ix")
    op.drop_index("events_fleet_id_at_ix")
    foreign_keys = [key["name"] for key in sa.inspect(connection).get_foreign_keys("events")]
    with op.batch_alter_table("events", table_kwargs={"sqlite_autoincrement": True}) as events:
        for name in foreign_keys:
            events.drop_constraint(name, type_="foreignkey")
        if connection.dialect.name == "postgresql":
            events.alter_column("key", type_=sa.Text(collation="C"))
    op.create_index("events_fleet_id_id_ix", "events", ["fleet_id", "id"])
    op.create_index("events_asset_id_at_time_ix", "events", ["asset_id", "at", "time"])


def _remake_ids(connection: sa.Connection, fleet: int) -> None:
    """Give the events that came without an id the one that they get now, so that sending them again adds nothing."""
    query = (
        "SELECT events.id, events.key, name, kind, events.time, events.at, level, level_after"
        " FROM events JOIN assets ON assets.id = asset_id WHERE events.fleet_id = :fleet ORDER BY events.id"
    )
    rows = [row for row in connection.execute(sa.text(query), {"fleet": fleet}) if _MADE_ID.fullmatch(row.key)]
    if rows:
        batch = Batch([events_of([Record("", *row[2:]) for row in rows])])
        pairs = zip(batch.rows.position.tolist(), batch.ids(np.arange(len(rows))), strict=True)
        changes = [{"serial": rows[position].id, "key": key} for position, key in pairs]
        connection.execute(sa.text("UPDATE events SET key = :key WHERE id = :serial"), changes)


def _complete_fits(connection: sa.Connection) -> None:
    """The first fits had no draws, and knew neither readings nor preventive work before the records."""
    fits = sa.table("fits", sa.column("id"), sa.column("result", sa.JSON))
    for serial, result in connection.execute(sa.select(fits)).all():
        result = {"earlier_preventive_period": None, "draws": {}, **result, "data": {"readings": 0, **result["data"]}}
        connection.execute(fits.update().where(fits.c.id == serial).values(result=result))
