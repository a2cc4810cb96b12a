"""Made-up records, for tests of what is done with records rather than of what they say."""

from tests.support.http import ok

CONSTANT_RATE = {"family": "hpp"}


def failures_file(rows):
    return "asset,time,kind\n" + "".join(f"A{row // 100},{row % 100 + 1},failure\n" for row in range(rows))


def add_failures(client, times, fleet="f", **options):
    events = [{"id": f"at-{time}", "asset": "A", "time": time, "kind": "failure"} for time in times]
    return client.post(f"/v1/fleets/{fleet}/events", json={"events": events}, **options)


def small_fleet(client, fleet="f", **settings):
    """One asset that failed 40 times, once in every 10 days."""
    ok(client.put(f"/v1/fleets/{fleet}", json={"model": CONSTANT_RATE, **settings}))
    ok(add_failures(client, range(10, 401, 10), fleet))


def event_count(client, fleet="f"):
    answer = client.get(f"/v1/fleets/{fleet}")
    return 0 if answer.status_code == 404 else ok(answer)["events"]
