"""Prometheus metrics. Each app has its own registry."""

from collections.abc import Callable, Iterator, Mapping

from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

Gauges = Callable[[], Mapping[str, float]]

_LABELS = ("method", "route", "status")
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics(Collector):
    def __init__(self, gauges: Gauges) -> None:
        self._gauges = gauges
        self._durations = Histogram(
            "lazaretto_request_duration_seconds",
            "Time from a request's headers to the end of its answer",
            _LABELS,
            buckets=_BUCKETS,
            registry=None,
        )
        self._series: dict[tuple[str, str, int], Histogram] = {}
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        """`route` is a template. No label holds a client's text, so the series are bounded."""
        labels = (method if method in _METHODS else "other", route, status)
        if (series := self._series.get(labels)) is None:
            series = self._series[labels] = self._durations.labels(*labels)
        series.observe(seconds)

    def collect(self) -> Iterator[Metric]:
        requests = CounterMetricFamily("lazaretto_requests", "Requests answered", labels=_LABELS)
        for durations in self._durations.collect():
            durations.samples = [s for s in durations.samples if not s.name.endswith("_created")]
            for sample in durations.samples:
                if sample.name.endswith("_count"):
                    requests.add_metric([sample.labels[name] for name in _LABELS], sample.value)
            yield durations
        yield requests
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
