"""Prometheus metrics. Each app has its own registry."""

import bisect
import itertools
import mmap
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

Gauges = Callable[[], Mapping[str, float]]

_LABELS = ("method", "route", "status")
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Durations:
    """A histogram with one writer. Its memory may be shared with a process that reads it."""

    BYTES = 8 * (len(_BUCKETS) + 2)

    def __init__(self, memory: mmap.mmap | None = None, slot: int = 0) -> None:
        whole = memoryview(memory or bytearray(self.BYTES))
        self.cells = whole[slot * self.BYTES :][: self.BYTES].cast("d")
        """A count for each bucket and for the rest, then the sum."""

    def add(self, seconds: float) -> None:
        self.cells[bisect.bisect_left(_BUCKETS, seconds)] += 1
        self.cells[-1] += seconds

    @property
    def seconds(self) -> float:
        return self.cells[-1]


class Metrics(Collector):
    def __init__(self, gauges: Gauges) -> None:
        self._gauges = gauges
        self._series: dict[tuple[str, str, int], list[Durations]] = defaultdict(
            lambda: [Durations()]
        )
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        """`route` is a template. No label holds a client's text, so the series are bounded."""
        self._series[method if method in _METHODS else "other", route, status][0].add(seconds)

    def include(self, method: str, route: str, status: int, others: list[Durations]) -> None:
        self._series[method, route, status] += others

    def collect(self) -> Iterator[Metric]:
        requests = CounterMetricFamily("lazaretto_requests", "Requests answered", labels=_LABELS)
        durations = HistogramMetricFamily(
            "lazaretto_request_duration_seconds",
            "Time from a request's headers to the end of its answer",
            labels=_LABELS,
        )
        bounds = [*(str(float(bound)) for bound in _BUCKETS), "+Inf"]
        for key, parts in self._series.items():
            *counts, seconds = map(sum, zip(*(part.cells for part in parts), strict=True))
            if total := sum(counts):
                labels = list(map(str, key))
                buckets = list(zip(bounds, itertools.accumulate(counts), strict=True))
                durations.add_metric(labels, buckets, seconds)
                requests.add_metric(labels, total)
        yield from (durations, requests)
        for name, value in self._gauges().items():
            family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            yield family(f"lazaretto_{name}", name.replace("_", " ").capitalize(), value=value)


def add_metrics_route(app: FastAPI, metrics: Metrics) -> None:
    @app.get(
        "/metrics",
        operation_id="metrics",
        summary="Counts, durations and queues, for Prometheus",
        tags=["service"],
        response_class=PlainTextResponse,
    )
    async def read_metrics() -> Response:
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)
