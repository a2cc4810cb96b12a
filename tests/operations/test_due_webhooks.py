"""Each queued refresh is run here by hand."""

from overhaul.jobs import plans
from tests.support.http import ok
from tests.support.records import add_failures, small_fleet


def test_each_refit_queues_a_refresh_which_tells_of_a_due_asset_once(client, database, configure):
    def refreshed():
        plans.refresh(database, {"fleet": "f"})
        deliveries = ok(client.get(f"/v1/fleets/f/webhooks/{webhook['id']}/deliveries"))["deliveries"]
        return [each["message"]["data"]["due_in"] for each in deliveries]

    def run_until(time):
        ok(client.post("/v1/fleets/f/events", json={"events": [{"asset": "A", "time": time, "kind": "end"}]}))

    configure(webhook_hosts=["127.0.0.1"])
    small_fleet(client, policy={"kind": "pm_interval", "interval": 8})
    webhook = ok(client.post("/v1/fleets/f/webhooks", json={"url": "http://127.0.0.1/hook", "events": ["asset.due"]}))
    for outcome in ("accepted", "skipped"):
        assert ok(client.post("/v1/fleets/f/refits"))["outcome"] == outcome
        with database.writing() as transaction:
            waiting = "kind = 'plan-refresh' AND status = 'queued'"
            assert transaction.exec_driver_sql(f"UPDATE jobs SET status = 'cancelled' WHERE {waiting}").rowcount == 1

    assert refreshed() == []
    run_until(409)
    assert refreshed() == [-1]
    run_until(415)
    assert refreshed() == [-1]
    ok(add_failures(client, [412]))
    run_until(423)
    assert refreshed() == [-3, -1]
