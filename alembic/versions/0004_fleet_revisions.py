"""A mark on each fleet that changes with everything stored for it."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("fleets", sa.Column("revision", sa.Text))
    op.execute(f"UPDATE fleets SET revision = '{uuid.uuid4().hex}-' || CAST(id AS TEXT)")
