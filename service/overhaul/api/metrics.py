"""Prometheus metrics: this process's requests, and the work in hand across all processes."""

from collections.abc import Iterator
from http import HTTPMethod
from typing import get_args

from fastapi import Request
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from overhaul.intake.instants import now
from overhaul.store import census, jobs, refits, webhooks
from overhaul.store.database import Database

_BUCKETS = (0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 100, 300)


class Metrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database, self._registry = database, CollectorRegistry()
        self._requests = Counter(
            "overhaul_requests", "Requests answered.", ["method", "route", "status"], registry=self._registry
        )
        self._seconds = Histogram(
            "overhaul_request_seconds",
            "Time to answer.",
            ["method", "route"],
            registry=self._registry,
            buckets=_BUCKETS,
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def count(self, request: Request, status: int, seconds: float) -> None:
        """Labels come from short lists, whatever a client sends."""
        method = request.method if request.method in HTTPMethod.__members__ else "other"
        route = getattr(request.scope.get("route"), "path", "other")
        if route != "other" and request.scope["path"].startswith("/v1/"):
            route = "/v1" + route.removeprefix("/v1")
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._database.reading() as transaction:
            found = census.take(transaction)
        for name, meaning, label, values, counts in (
            ("jobs", "Jobs on record.", "status", jobs.Status, found.jobs),
            ("refits", "Re-fits on record.", "outcome", refits.Outcome, found.refits),
            ("webhook_deliveries", "Webhook messages on record.", "status", webhooks.Status, found.deliveries),
        ):
            gauge = GaugeMetricFamily(f"overhaul_{name}", meaning, labels=[label])
            for value in get_args(values):
                gauge.add_metric([value], counts.get(value, 0))
            yield gauge
        yield GaugeMetricFamily("overhaul_workers", "Workers that are alive.", found.workers)
        waited = (now() - found.waiting_since) / 1e6 if found.waiting_since else 0
        yield GaugeMetricFamily("overhaul_oldest_queued_job_seconds", "The age of the oldest job that waits.", waited)
