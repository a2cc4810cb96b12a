"""`make released`: record this version's OpenAPI document, a small database, and what it answers from it.

Run it when a version is released. The folders of earlier versions must never change.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from overhaul import __version__
from tests.support.http import history, ok
from tests.support.records import CONSTANT_RATE, add_failures, failures_file, small_fleet
from tests.support.server import AS_JOB, overhaul, running


def fill(client):
    """Store something of every kind, and return the pages that show it."""
    small_fleet(client, costs={"failure": 8000, "preventive": 1200})
    webhook = ok(
        client.post("/v1/fleets/f/webhooks", json={"url": "http://127.0.0.1/hook", "events": ["refit.failed"]})
    )
    first = ok(client.post("/v1/fleets/f/refits"))["fit"]
    ok(client.put(f"/v1/fits/{first}/pin"))
    ok(add_failures(client, [420]))
    ok(client.post("/v1/fleets/f/refits"))
    ok(client.put("/v1/fleets/f/schedule", json={"cron": "0 3 29 2 *"}))
    inline = ok(client.post("/v1/fits", json={"model": CONSTANT_RATE, "histories": [history(3, 9, end=12)]}))["id"]

    window = {"timezone": "Europe/Oslo", "observed_from": "2020-01-01", "observed_until": "2022-01-01"}
    ok(client.put("/v1/fleets/dated", json=window))
    ok(client.post("/v1/fleets/dated/assets", json={"assets": [{"asset": "P-1/Å", "installed_at": "2020-03-01"}]}))
    events = [{"id": "WO-1", "asset": "P-1/Å", "at": "2021-06-14T08:30", "kind": "failure"}]
    ok(client.post("/v1/fleets/dated/events", json={"events": events}))
    practice = {"current_policy": {"kind": "calendar_pm", "period": 30}, "currency": "NOK", "repairable": True}
    ok(client.put("/v1/fleets/chosen", json=practice | {"model": {"family": "auto", "priors": {"shape": [2, 4]}}}))
    ok(add_failures(client, [40, 70, 120], "chosen"))
    ok(client.post("/v1/fits", json={"fleet": "chosen"}))
    of_fleets = [
        f"/v1/fleets/{fleet}{part}"
        for fleet in ("f", "dated", "chosen")
        for part in ("", "/assets", "/events", "/histories")
    ]
    of_refits = [
        f"/v1/fleets/f/{part}" for part in ("refits", "schedule", "webhooks", f"webhooks/{webhook['id']}/deliveries")
    ]
    return [*of_fleets, *of_refits, "/v1/fits", f"/v1/fits/{inline}/histories"]


def record(folder, scratch):
    url = f"sqlite:///{scratch}"
    key = overhaul(url, "keys", "create", "sample").stdout.strip()
    with running(url, "--no-jobs", webhook_hosts="127.0.0.1", log_level="warning") as client:
        client.headers["X-API-Key"] = key
        pages = {page: ok(client.get(page)) for page in fill(client)}
        job = ok(client.post("/v1/fleets/queued/imports", content=failures_file(3), headers=AS_JOB))
        document = ok(client.get("/openapi.json"))
    for name, content in (("openapi", document), ("answers", {"key": key, "queued_job": job, "pages": pages})):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")
    (folder / "overhaul.sqlite").unlink(missing_ok=True)
    with closing(sqlite3.connect(scratch)) as connection:
        connection.execute("VACUUM INTO ?", [str(folder / "overhaul.sqlite")])


if __name__ == "__main__":
    destination = Path(__file__).with_name(__version__)
    destination.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        record(destination, Path(temporary, "overhaul.sqlite"))
