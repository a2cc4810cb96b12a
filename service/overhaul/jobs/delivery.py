"""Sending one message to a webhook, signed as Standard Webhooks prescribes."""

import base64
import hmac
import random
import ssl
import time
from collections.abc import Sequence

import httpx

from overhaul import __version__, logs
from overhaul.core.errors import InputError
from overhaul.intake.instants import format_instant, now
from overhaul.jobs import queue
from overhaul.store import webhooks
from overhaul.store.database import Database
from overhaul.store.webhooks import DeliveryRow, Status, WebhookRow

SECRET_PREFIX = "whsec_"
PAUSES = (5, 60, 300, 1800, 7200, 18_000, 36_000)  # seconds before each further attempt

_PATIENCE = 15  # seconds
_PORTS = {"http": 80, "https": 443}


def check_address(url: str, hosts: Sequence[str]) -> None:
    """Refuse an address unless the operator allows its host, alone or with its port. The sender's parser reads it."""
    try:
        address = httpx.URL(url)
        host = f"[{address.host}]" if ":" in address.host else address.host
    except (httpx.InvalidURL, ValueError):
        raise InputError("url", "is not a web address") from None
    if address.scheme not in _PORTS or not host or not 0 <= (address.port or 0) < 2**16:
        raise InputError("url", "must be a web address that begins with https:// or http://")
    if address.userinfo:
        raise InputError("url", "must hold no user name or password; the signature shows who sent a message")
    with_port = f"{host}:{_PORTS[address.scheme] if address.port is None else address.port}"
    if host not in hosts and with_port not in hosts:
        raise InputError("url", f"{with_port} is not allowed; the operator can add it to OVERHAUL_WEBHOOK_HOSTS")


def attempt(database: Database, hosts: Sequence[str], key: str, earlier: int) -> None:
    """Make the attempt that follows `earlier` ones, unless it was made, and queue the next if this one fails."""
    with database.reading() as transaction:
        found = webhooks.find_delivery(transaction, key)
    if found is None or len(found[0].attempts) != earlier:
        return
    (delivery, webhook), began = found, now()
    code, error = None, None
    try:
        check_address(webhook.url, hosts)
        code = _post(delivery, webhook)
    except InputError as refusal:
        error = refusal.message
    except httpx.HTTPError as failure:
        error = f"{type(failure).__name__}: {failure}"
    last = earlier == len(PAUSES)
    status: Status = "delivered" if code and 200 <= code < 300 else "failed" if last else "pending"
    attempts = [*delivery.attempts, {"at": format_instant(began), "status": code, "error": error}]
    with database.writing() as transaction:
        webhooks.save_delivery(transaction, delivery._replace(status=status, attempts=attempts))
        if status == "pending":
            pause = PAUSES[earlier] * random.uniform(0.8, 1.2)
            queue.enqueue(transaction, queue.WEBHOOKS, key, earlier + 1, delay=pause)
    logs.note("webhook", webhook=webhook.key, delivery=key, status=status, answer=code)


def _post(delivery: DeliveryRow, webhook: WebhookRow) -> int:
    """The signature is base64(HMAC-SHA256(secret, id.timestamp.body)). No redirect is followed, no body read."""
    timestamp = str(int(time.time()))
    secret = base64.b64decode(webhook.secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(secret, f"{delivery.key}.{timestamp}.{delivery.body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"Overhaul/{__version__}",
        "webhook-id": delivery.key,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    trusted = ssl.create_default_context()  # the system's authorities, among which a plant keeps its own
    with (
        httpx.Client(verify=trusted, timeout=_PATIENCE, trust_env=False) as client,
        client.stream("POST", webhook.url, content=delivery.body, headers=headers) as response,
    ):
        return response.status_code
