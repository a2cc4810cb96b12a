"""A fleet's webhooks."""

from fastapi import APIRouter

from overhaul.api.dependencies import Configuration, Paging, PathName, Store
from overhaul.api.schemas.webhooks import Deliveries, NewWebhook, WebhookRequest, Webhooks
from overhaul.jobs import webhooks
from overhaul.store.database import Document

router = APIRouter(prefix="/fleets/{fleet}/webhooks", tags=["webhooks"])


@router.post("", status_code=201, response_model=NewWebhook)
def add_webhook(fleet: PathName, webhook: WebhookRequest, database: Store, settings: Configuration) -> Document:
    """Have the fleet's finished and failed re-fits sent to an address, signed as Standard Webhooks."""
    return webhooks.add(database, fleet, webhook.url, webhook.events, settings.webhook_hosts)


@router.get("", response_model=Webhooks)
def list_webhooks(fleet: PathName, database: Store) -> Document:
    return {"webhooks": webhooks.every(database, fleet)}


@router.delete("/{id}", status_code=204)
def delete_webhook(fleet: PathName, id: PathName, database: Store) -> None:
    """Messages that are not yet delivered are dropped."""
    webhooks.delete(database, fleet, id)


@router.get("/{id}/deliveries", response_model=Deliveries)
def list_deliveries(fleet: PathName, id: PathName, database: Store, window: Paging) -> Document:
    """Each message with its attempts, newest first."""
    page = webhooks.deliveries(database, fleet, id, window)
    return {"deliveries": page.items, "next_cursor": page.next_cursor}
