"""A fleet's webhooks, and the messages that are queued for them."""

import base64
import json
import secrets
import uuid
from collections.abc import Sequence
from itertools import product
from typing import Literal, get_args

from overhaul.fleets import fleet as fleets
from overhaul.fleets.errors import ConflictError, NotFoundError
from overhaul.intake.instants import format_instant, now
from overhaul.jobs import delivery, queue
from overhaul.store import webhooks
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window
from overhaul.store.webhooks import DeliveryRow, WebhookRow

Event = Literal["refit.done", "refit.failed", "asset.due"]

_MOST = 20  # for one fleet


def add(database: Database, name: str, url: str, events: Sequence[Event] | None, hosts: Sequence[str]) -> Document:
    """The answer is the only one that shows the secret."""
    delivery.check_address(url, hosts)
    secret = delivery.SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = WebhookRow(uuid.uuid4().hex, url, sorted(set(events or get_args(Event))), secret, now())
    with database.writing() as transaction:
        fleet = fleets.find(transaction, name, lock=True).row
        if len(webhooks.of_fleet(transaction, fleet)) >= _MOST:
            raise ConflictError("fleet", f"has {_MOST} webhooks, which is the most; delete one first")
        webhooks.add(transaction, fleet, webhook)
    return _document(webhook) | {"secret": secret}


def every(database: Database, name: str) -> list[Document]:
    with database.reading() as transaction:
        return list(map(_document, webhooks.of_fleet(transaction, fleets.find(transaction, name).row)))


def delete(database: Database, name: str, key: str) -> None:
    with database.writing() as transaction:
        webhooks.remove(transaction, _find(transaction, name, key, lock=True))


def deliveries(database: Database, name: str, key: str, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        rows = webhooks.delivery_page(transaction, _find(transaction, name, key), window)
    documents = [
        {"id": row.key, "status": row.status, "attempts": row.attempts, "message": json.loads(row.body)}
        for row in rows.items
    ]
    return Page(documents, rows.next_cursor)


def announce(transaction: Transaction, fleet: FleetRow, event: Event, *messages: Document) -> bool:
    """Queue the messages for each of the fleet's webhooks that asked for this event, and say whether any did."""
    listening = [webhook for webhook in webhooks.of_fleet(transaction, fleet) if event in webhook.events]
    for webhook, data in product(listening, messages):
        body = json.dumps({"type": event, "timestamp": format_instant(now()), "data": data})
        message = DeliveryRow(f"msg_{uuid.uuid4().hex}", webhook.key, body, "pending", [], now())
        webhooks.add_delivery(transaction, message)
        queue.enqueue(transaction, queue.WEBHOOKS, message.key, 0)
    return bool(listening)


def _find(transaction: Transaction, name: str, key: str, *, lock: bool = False) -> WebhookRow:
    for webhook in webhooks.of_fleet(transaction, fleets.find(transaction, name, lock=lock).row):
        if webhook.key == key:
            return webhook
    raise NotFoundError("id", f"the fleet has no webhook {key!r}; GET its webhooks to list them")


def _document(webhook: WebhookRow) -> Document:
    created_at = format_instant(webhook.created_at)
    return {"id": webhook.key, "url": webhook.url, "events": webhook.events, "created_at": created_at}
