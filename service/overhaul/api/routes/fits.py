"""Fits."""

from fastapi import APIRouter, Response

from overhaul.api.dependencies import Paging, PathName, Store
from overhaul.api.problems import documented
from overhaul.api.schemas.common import Name
from overhaul.api.schemas.fits import Fit, FitRequest, Fits
from overhaul.api.schemas.histories import Histories
from overhaul.fleets import fits
from overhaul.store.database import Document

router = APIRouter(prefix="/fits", tags=["fits"])


@router.post("", status_code=201, response_model=Fit)
def create_fit(request: FitRequest, database: Store, response: Response) -> Document:
    """Estimate the parameters that the model leaves out. A fit of a whole fleet becomes its `current_fit`."""
    fit = fits.create(database, request.document())
    response.headers["Location"] = f"/v1/fits/{fit['id']}"
    return fit


@router.get("", response_model=Fits)
def list_fits(database: Store, window: Paging, fleet: Name | None = None) -> Document:
    """Stored fits, newest first."""
    page = fits.page(database, fleet, window)
    return {"fits": page.items, "next_cursor": page.next_cursor}


@router.get("/{id}", response_model=Fit)
def get_fit(id: PathName, database: Store) -> Document:
    return fits.get(database, id)


@router.get("/{id}/histories", response_model=Histories, response_model_exclude_unset=True)
def get_fit_histories(id: PathName, database: Store) -> Document:
    """The histories that were sent inline with the request for this fit."""
    return {"histories": fits.inline_histories(database, id)}


@router.delete("/{id}", status_code=204, responses=documented(409))
def delete_fit(id: PathName, database: Store) -> None:
    """A fleet's current fit cannot be deleted."""
    fits.delete(database, id)
