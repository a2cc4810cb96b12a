"""Queries across tables that every prediction makes, so each is one statement and is built once."""

from sqlalchemy import bindparam, select

from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.tables import assets, fits, fleets

_FLEET = fleets.c.name == bindparam("fleet")
_ASSET = (
    select(*(fleets.c[name] for name in FleetRow._fields), *(assets.c[name] for name in AssetRow._fields))
    .join_from(fleets, assets)
    .where(_FLEET, assets.c.name == bindparam("asset"))
)
_REVISION = select(fleets.c.revision).where(_FLEET)
_REVISION_WITH_FIT = _REVISION.where(select(fits.c.id).where(fits.c.key == bindparam("fit")).exists())


def asset_with_fleet(transaction: Transaction, fleet: str, asset: str) -> tuple[FleetRow, AssetRow] | None:
    row, split = transaction.execute(_ASSET, {"fleet": fleet, "asset": asset}).first(), len(FleetRow._fields)
    return (FleetRow(*row[:split]), AssetRow(*row[split:])) if row else None


def revision(database: Database, fleet: str, fit: str | None) -> str | None:
    """The fleet's revision, if it exists and so does any `fit`, which may be another fleet's."""
    row = database.first(_REVISION if fit is None else _REVISION_WITH_FIT, {"fleet": fleet, "fit": fit})
    return row.revision if row else None
