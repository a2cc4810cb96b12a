"""Fits."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from overhaul.api import access, tasks
from overhaul.api.access import Key
from overhaul.api.dependencies import Paging, PathName, Store
from overhaul.api.dispatch import RESPONSES, Dispatch
from overhaul.api.schemas.common import Name
from overhaul.api.schemas.fits import Fit, FitRequest, Fits
from overhaul.api.schemas.histories import Histories
from overhaul.api.schemas.refits import Standing
from overhaul.fleets import fits, versions
from overhaul.jobs.work import Work
from overhaul.store.database import Document

router = APIRouter(prefix="/fits", tags=["fits"])


def _permitted(id: PathName, database: Store, key: Key) -> str:
    if key.fleets is not None:
        access.check_fleet(key, fits.fleet_of(database, id))
    return id


FitId = Annotated[str, Depends(_permitted)]


@router.post("", status_code=201, response_model=Fit, responses=RESPONSES)
def create_fit(request: FitRequest, dispatch: Dispatch, key: Key) -> Response:
    """Estimate the parameters that the model leaves out.

    A fit of a whole fleet becomes its `current_fit`, unless one is pinned.
    """
    access.check_fleet(key, request.fleet)
    return dispatch(Work(tasks.FITS, request.document()))


@router.get("", response_model=Fits)
def list_fits(database: Store, window: Paging, key: Key, fleet: Name | None = None) -> Document:
    """Stored fits, newest first."""
    page = fits.page(database, fleet, window, among=key.fleets)
    return {"fits": page.items, "next_cursor": page.next_cursor}


@router.get("/{id}", response_model=Fit)
def get_fit(fit: FitId, database: Store) -> Document:
    return fits.get(database, fit)


@router.get("/{id}/histories", response_model=Histories, response_model_exclude_unset=True)
def get_fit_histories(fit: FitId, database: Store) -> Document:
    """The histories that were sent inline with the request for this fit."""
    return {"histories": fits.inline_histories(database, fit)}


@router.delete("/{id}", status_code=204)
def delete_fit(fit: FitId, database: Store) -> None:
    """A fleet's current fit cannot be deleted."""
    fits.delete(database, fit)


@router.put("/{id}/pin", response_model=Standing)
def pin_fit(fit: FitId, database: Store) -> Document:
    """Make this the current fit of its fleet, and keep it so whatever is fitted later."""
    return versions.pin(database, fit)


@router.delete("/{id}/pin", response_model=Standing)
def unpin_fit(fit: FitId, database: Store) -> Document:
    """Let the newest fit that passed its checks be the current one again."""
    return versions.unpin(database, fit)
