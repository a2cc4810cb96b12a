"""Plans, and the due dates that have been announced."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _fleet(*, primary_key: bool = False) -> sa.Column:
    serial, owner = sa.BigInteger().with_variant(sa.Integer, "sqlite"), sa.ForeignKey("fleets.id", ondelete="CASCADE")
    return sa.Column("fleet_id", serial, owner, nullable=False, primary_key=primary_key, autoincrement=False)


def upgrade() -> None:
    op.create_table(
        "plans",
        sa.Column("key", sa.Text, primary_key=True),
        _fleet(),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("advice", sa.JSON, nullable=False),
    )
    op.create_index("plans_fleet_id_ix", "plans", ["fleet_id"])
    op.create_table(
        "plan_lines",
        sa.Column("plan", sa.Text, sa.ForeignKey("plans.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("rank", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("asset", sa.Text, nullable=False),
        sa.Column("cycle", sa.Text, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("due_in", "risk", "life")),
        sa.Column("line", sa.JSON, nullable=False),
    )
    op.create_table(
        "due_notices",
        _fleet(primary_key=True),
        sa.Column("asset", sa.Text, primary_key=True),
        sa.Column("cycle", sa.Text, nullable=False),
    )
