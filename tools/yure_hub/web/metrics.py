"""Prometheus metrics: counters of this machine's workers, and gauges from the database."""

import os
from collections.abc import Iterator

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from yure_hub.status import Status
from yure_hub.store import census, fleet
from yure_hub.store.database import Database
from yure_hub.store.tables import alerts


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
        own = None if shared else self._registry
        if shared:
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        self.summaries = Counter(
            "yure_hub_summaries", "Summaries pushed to the hub.", ["outcome"], registry=own
        )
        self.batch_seconds = Histogram(
            "yure_hub_batch_seconds", "Time to verify and commit one batch.", registry=own
        )

    def text(self, db: Database, organisation_id: int | None) -> bytes:
        """An organisation gets the counts of its own houses and nodes, and no more."""
        counters = generate_latest(self._registry) if organisation_id is None else b""
        return counters + generate_latest(_Gauges(db, organisation_id))


class _Gauges(Collector):
    def __init__(self, db: Database, organisation_id: int | None) -> None:
        self._db, self._organisation_id = db, organisation_id

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._db.read() as connection:
            by_status = census.counts(connection, [0], self._organisation_id)[0]
            by_group = fleet.counts(connection, self._organisation_id)
            waiting = connection.execute(sa.select(sa.func.count(alerts.c.id))).scalar_one()
        houses = GaugeMetricFamily("yure_hub_houses", "Houses by status.", labels=["status"])
        for status in Status:
            houses.add_metric([status.name], by_status.get(status, 0))
        nodes = GaugeMetricFamily("yure_hub_nodes", "Nodes by fleet group.", labels=["group"])
        for group, count in by_group.items():
            nodes.add_metric([group], count)
        yield from (houses, nodes)
        if self._organisation_id is None:
            yield GaugeMetricFamily(
                "yure_hub_alerts_waiting", "Not yet taken by the webhook.", waiting
            )
