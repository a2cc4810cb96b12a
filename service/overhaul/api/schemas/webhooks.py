"""Webhooks and their deliveries."""

from typing import Any

from pydantic import BaseModel, Field

from overhaul.api.schemas.calculations import example
from overhaul.api.schemas.common import Cursor, Input, Text
from overhaul.jobs.webhooks import Event
from overhaul.store.webhooks import Status


class WebhookRequest(Input):
    model_config = example(url="https://cmms.example.com/hooks/overhaul")

    url: Text = Field(description="Its host must be in OVERHAUL_WEBHOOK_HOSTS.")
    events: list[Event] | None = Field(None, min_length=1, description="Default: all that there are today.")


class Webhook(BaseModel):
    id: str
    url: str
    events: list[Event]
    created_at: str


class NewWebhook(Webhook):
    secret: str = Field(description="For checking signatures. It is not shown again.")


class Webhooks(BaseModel):
    webhooks: list[Webhook]


class Attempt(BaseModel):
    at: str
    status: int | None = Field(description="The receiver's HTTP status, if it answered.")
    error: str | None


class Delivery(BaseModel):
    id: str = Field(description="The message's `webhook-id`.")
    status: Status
    attempts: list[Attempt]
    message: dict[str, Any]


class Deliveries(BaseModel):
    deliveries: list[Delivery]
    next_cursor: Cursor
