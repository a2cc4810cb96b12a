"""The tables as they are today. A change here needs a new migration under `alembic/versions`."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        "ix": "%(table_name)s_%(column_0_N_name)s_ix",
    }
)

_Serial = BigInteger().with_variant(Integer, "sqlite")
Key = Text().with_variant(Text(collation="C"), "postgresql")  # compared by its bytes, which is quicker

fleets = Table(
    "fleets",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("settings", JSON, nullable=False),
    Column("current_fit", Text),
    Column("revision", Text),
    sqlite_autoincrement=True,
)

assets = Table(
    "assets",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), nullable=False),
    Column("name", Text, nullable=False),
    Column("details", JSON, nullable=False),
    Column("registered", Boolean, nullable=False, server_default=false()),  # or else known only from its events
    UniqueConstraint("fleet_id", "name"),
    sqlite_autoincrement=True,
)

events = Table(
    "events",
    metadata,
    Column("id", _Serial, primary_key=True),
    # No foreign keys: checking one doubles an import's time. Whoever writes events or assets holds the fleet's lock.
    Column("fleet_id", _Serial, nullable=False),
    Column("asset_id", _Serial, nullable=False),
    Column("key", Key, nullable=False),
    Column("kind", Text, nullable=False),
    Column("time", Double),  # an age or a meter reading
    Column("at", BigInteger),  # or an instant, in microseconds since 1970 UTC
    Column("level", Double),
    Column("level_after", Double),
    UniqueConstraint("fleet_id", "key"),
    Index(None, "fleet_id", "id"),
    Index(None, "asset_id", "at", "time"),
    sqlite_autoincrement=True,
)

fits = Table(
    "fits",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("fleet_id", ForeignKey("fleets.id", ondelete="CASCADE"), index=True),
    Column("created_at", BigInteger, nullable=False),  # microseconds since 1970 UTC
    Column("version", Text, nullable=False),
    Column("fingerprint", Text, nullable=False),
    Column("request", JSON, nullable=False),
    Column("result", JSON, nullable=False),
    Column("histories", JSON(none_as_null=True)),  # those sent inline, which are stored nowhere else
    sqlite_autoincrement=True,
)
