"""Fleets and their histories."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from overhaul.api.dependencies import Paging, PathName, Store
from overhaul.api.schemas.common import Name
from overhaul.api.schemas.fleets import Fleet, Fleets, FleetSettings
from overhaul.api.schemas.histories import Histories
from overhaul.fleets import fleet as fleets
from overhaul.fleets import histories
from overhaul.store.database import Document

router = APIRouter(prefix="/fleets", tags=["fleets"])


@router.get("", response_model=Fleets)
def list_fleets(database: Store, window: Paging) -> Document:
    page = fleets.page(database, window)
    return {"fleets": page.items, "next_cursor": page.next_cursor}


@router.put("/{fleet}", response_model=Fleet, responses={201: {"model": Fleet}})
def put_fleet(fleet: PathName, settings: FleetSettings, database: Store, response: Response) -> Document:
    """Create a fleet, or replace its settings. Its data and fits stay."""
    document, created = fleets.put(database, fleet, settings.document())
    response.status_code = 201 if created else 200
    return document


@router.patch("/{fleet}", response_model=Fleet)
def patch_fleet(fleet: PathName, settings: FleetSettings, database: Store) -> Document:
    """Change the settings that are given. Null puts one back to its default."""
    return fleets.patch(database, fleet, settings.changes())


@router.get("/{fleet}", response_model=Fleet)
def get_fleet(fleet: PathName, database: Store) -> Document:
    return fleets.get(database, fleet)


@router.delete("/{fleet}", status_code=204)
def delete_fleet(fleet: PathName, database: Store) -> None:
    """Delete a fleet with all its assets, events and fits."""
    fleets.delete(database, fleet)


@router.get("/{fleet}/histories", response_model=Histories, response_model_exclude_unset=True)
def get_histories(
    fleet: PathName,
    database: Store,
    asset: Name | None = None,
    as_of: Annotated[float | str | None, Query(union_mode="left_to_right")] = None,
) -> Document:
    """The histories exactly as a fit sees them, with warnings about what was left out."""
    return histories.documents(database, fleet, asset, as_of)
