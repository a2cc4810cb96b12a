"""A fleet's assets."""

from fastapi import APIRouter

from overhaul.api.dependencies import Paging, PathName, Store
from overhaul.api.schemas.fleets import AssetBatch, Assets, AssetsStored
from overhaul.fleets import assets
from overhaul.store.database import Document

router = APIRouter(prefix="/fleets/{fleet}/assets", tags=["fleets"])


@router.post("", response_model=AssetsStored)
def store_assets(fleet: PathName, batch: AssetBatch, database: Store) -> Document:
    """Add or change assets, all or none. List those that never failed too, or life is underestimated."""
    return assets.upsert(database, fleet, [asset.changes() for asset in batch.assets])


@router.get("", response_model=Assets, response_model_exclude_unset=True)
def list_assets(fleet: PathName, database: Store, window: Paging) -> Document:
    page = assets.page(database, fleet, window)
    return {"assets": page.items, "next_cursor": page.next_cursor}
