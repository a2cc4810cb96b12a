"""Queries on webhooks and their deliveries."""

from typing import Literal, NamedTuple

from sqlalchemy import delete, insert, select, update

from overhaul.store.database import Document, Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.operations_tables import deliveries, webhooks
from overhaul.store.paging import Page, Window, page_of

Status = Literal["pending", "delivered", "failed"]


class WebhookRow(NamedTuple):
    key: str
    url: str
    events: list[str]
    secret: str
    created_at: int


class DeliveryRow(NamedTuple):
    key: str
    webhook: str
    body: str
    status: Status
    attempts: list[Document]
    created_at: int


_WEBHOOKS = select(*(webhooks.c[name] for name in WebhookRow._fields))
_DELIVERIES = select(*(deliveries.c[name] for name in DeliveryRow._fields))


def add(transaction: Transaction, fleet: FleetRow, webhook: WebhookRow) -> None:
    transaction.execute(insert(webhooks).values(**webhook._asdict(), fleet_id=fleet.id))


def of_fleet(transaction: Transaction, fleet: FleetRow) -> list[WebhookRow]:
    query = _WEBHOOKS.where(webhooks.c.fleet_id == fleet.id).order_by(webhooks.c.id)
    return list(map(WebhookRow._make, transaction.execute(query)))


def remove(transaction: Transaction, webhook: WebhookRow) -> None:
    transaction.execute(delete(webhooks).where(webhooks.c.key == webhook.key))


def add_delivery(transaction: Transaction, delivery: DeliveryRow) -> None:
    transaction.execute(insert(deliveries).values(delivery._asdict()))


def find_delivery(transaction: Transaction, key: str) -> tuple[DeliveryRow, WebhookRow] | None:
    if (row := transaction.execute(_DELIVERIES.where(deliveries.c.key == key)).first()) is None:
        return None
    webhook = transaction.execute(_WEBHOOKS.where(webhooks.c.key == row.webhook)).one()
    return DeliveryRow._make(row), WebhookRow._make(webhook)


def save_delivery(transaction: Transaction, delivery: DeliveryRow) -> None:
    changes = {"status": delivery.status, "attempts": delivery.attempts}
    transaction.execute(update(deliveries).where(deliveries.c.key == delivery.key).values(changes))


def delivery_page(transaction: Transaction, webhook: WebhookRow, window: Window) -> Page[DeliveryRow]:
    query = _DELIVERIES.where(deliveries.c.webhook == webhook.key)
    return page_of(transaction, deliveries, query, window, DeliveryRow._make, newest_first=True)


def remove_deliveries(transaction: Transaction, before: int) -> None:
    transaction.execute(delete(deliveries).where(deliveries.c.status != "pending", deliveries.c.created_at < before))
