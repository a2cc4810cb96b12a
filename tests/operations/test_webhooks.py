"""Each attempt is made here by hand; tests/process has a worker make them."""

import pytest
from standardwebhooks import Webhook

from overhaul.jobs import delivery
from overhaul.settings import Settings
from tests.support.http import ok, refused
from tests.support.receiver import receiving
from tests.support.records import small_fleet

WEBHOOKS = "/v1/fleets/f/webhooks"


@pytest.fixture
def subscribe(client, database, configure):
    small_fleet(client)

    def subscribed(receiver, **fields):
        configure(webhook_hosts=[receiver.host])
        return ok(client.post(WEBHOOKS, json={"url": receiver.url, **fields}), 201)

    return subscribed


def log_of(client, webhook):
    return ok(client.get(f"{WEBHOOKS}/{webhook['id']}/deliveries"))["deliveries"]


def test_messages_are_signed_and_go_to_those_who_asked(client, database, subscribe):
    with receiving() as receiver:
        everything, failures = subscribe(receiver), subscribe(receiver, events=["refit.failed"])
        done, _skipped = (ok(client.post("/v1/fleets/f/refits")) for _ in range(2))
        ok(client.delete("/v1/fleets/f/events?all=true"))
        ok(client.post("/v1/fleets/f/refits"))
        assert [each["message"]["type"] for each in log_of(client, failures)] == ["refit.failed"]
        _, first = log_of(client, everything)
        for _ in range(2):
            delivery.attempt(database, [receiver.host], first["id"], 0)
    [(body, headers)] = receiver.messages
    message = Webhook(everything["secret"]).verify(body, headers)
    assert (message["type"], message["data"], headers["webhook-id"]) == ("refit.done", done, first["id"])
    assert log_of(client, everything)[1]["status"] == "delivered"
    assert "whsec_" not in client.get(WEBHOOKS).text
    ok(client.delete(f"{WEBHOOKS}/{failures['id']}"))
    assert [each["id"] for each in ok(client.get(WEBHOOKS))["webhooks"]] == [everything["id"]]


def test_only_2xx_counts_no_redirect_is_followed_and_attempts_end(client, database, subscribe):
    with receiving() as elsewhere, receiving(307, 302, 500, location=elsewhere.url) as receiver:
        webhook = subscribe(receiver)
        ok(client.post("/v1/fleets/f/refits"))
        [message] = log_of(client, webhook)
        for earlier in range(3):
            delivery.attempt(database, [receiver.host, elsewhere.host], message["id"], earlier)
        assert log_of(client, webhook)[0]["status"] == "pending"
        for earlier in range(3, len(delivery.PAUSES) + 1):
            delivery.attempt(database, [], message["id"], earlier)  # the operator has withdrawn the host
    [message] = log_of(client, webhook)
    assert message["status"] == "failed"
    assert [attempt["status"] for attempt in message["attempts"]] == [307, 302, 500, *[None] * 5]
    assert "not allowed" in message["attempts"][-1]["error"]
    assert (len(receiver.messages), elsewhere.messages) == (3, [])


def test_a_host_must_be_allowed_and_none_is_by_default(client, configure):
    small_fleet(client)
    with receiving() as allowed, receiving() as other:
        configure(webhook_hosts=Settings().webhook_hosts)
        refused(client.post(WEBHOOKS, json={"url": allowed.url}), "url", "OVERHAUL_WEBHOOK_HOSTS")
        configure(webhook_hosts=[allowed.host])
        for url in (other.url, f"http://{allowed.host}@{other.host}/", f"ftp://{allowed.host}/", "http://", "a\nb"):
            refused(client.post(WEBHOOKS, json={"url": url}), "url")
        ok(client.post("/v1/fleets/f/refits"))
    assert (allowed.messages, other.messages, ok(client.get(WEBHOOKS))["webhooks"]) == ([], [], [])
