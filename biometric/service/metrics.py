"""`/metrics` for Prometheus: the counts of `report`, and how long requests take. No label holds a person's name."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from http import HTTPMethod

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from biometric.gallery import counts
from biometric.gallery.counts import Counts
from biometric.gallery.served import ServedGallery

_ENTRIES_A_TURN = 1000
"""A claim waits for at most so many entries to be read."""
_DECISION_BUCKETS_S = (5, 15, 30, 45, 60, 90, 120, 180, 300, 600, 1800)
_REQUEST_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60)

router = APIRouter(include_in_schema=False)


@router.get("/metrics")
def scrape(request: Request) -> Response:
    encode, content_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(request.app.state.metrics), headers={"Content-Type": content_type})


def make_registry(gallery: ServedGallery) -> CollectorRegistry:
    """The app's own, since one process may hold several apps."""
    registry = CollectorRegistry()
    registry.register(LogCollector(gallery))
    return registry


class LogCollector(Collector):
    """The log is the only source, so other processes' work counts too. A scrape reads only the entries that are new."""

    def __init__(self, gallery: ServedGallery) -> None:
        self._gallery, self._lock = gallery, threading.Lock()
        self._start_at(0)

    def collect(self) -> Iterator[Metric]:
        with self._lock:
            self._catch_up()
            groups = counts.by_token(self._tally, self._gallery.tokens())
            archived, problems = self._archived, self._problems
        yield from _events(groups)
        yield _decision_times(groups)
        yield GaugeMetricFamily("biometric_log_archived_entries", "Archived entries, which are not counted", archived)
        yield GaugeMetricFamily("biometric_log_problems", "Breaks in the log's chain, found as it was read", problems)

    def _start_at(self, archived: int) -> None:
        self._tally: counts.Tally = defaultdict(Counts)
        self._archived = self._read_up_to = archived
        self._problems = 0

    def _catch_up(self) -> None:
        length = self._gallery.log_length()
        if length < self._read_up_to:
            self._start_at(0)  # An earlier copy of the gallery was put back.
        while self._read_up_to < length:
            time.sleep(0.001)  # A waiting thread can then take the gallery's lock.
            end = min(self._read_up_to + _ENTRIES_A_TURN, length)
            log = self._gallery.log(last=end - self._read_up_to, before=end + 1)
            if log.archived != self._archived:
                # `report` no longer counts the archived entries, and nor would this server after a restart.
                self._start_at(log.archived)
                continue
            for source, own in counts.count(log.entries).items():
                self._tally[source].add(own)
            self._problems += len(log.problems)
            self._read_up_to = end


def _events(groups: dict[str, Counts]) -> Iterator[Metric]:
    for event, meaning in counts.EVENTS.items():
        family = CounterMetricFamily(f"biometric_{event}", meaning, labels=["token"])
        for token, own in groups.items():
            family.add_metric([token], own.events[event])
        yield family
    for event, key in counts.EVENTS_WITH_CAUSES.items():
        family = CounterMetricFamily(f"biometric_{key}", f"{counts.EVENTS[event]}, by cause", labels=["token", "cause"])
        for token, own in groups.items():
            for cause, times in own.causes_of(event).items():
                family.add_metric([token, cause], times)
        yield family


def _decision_times(groups: dict[str, Counts]) -> Metric:
    meaning = "From the start of an attempt from blocks to its accept or rejection"
    family = HistogramMetricFamily("biometric_time_to_decision_seconds", meaning, labels=["token"])
    for token, own in groups.items():
        taken = own.seconds.items()
        buckets = [(f"{top:.1f}", sum(n for seconds, n in taken if seconds <= top)) for top in _DECISION_BUCKETS_S]
        family.add_metric([token], [*buckets, ("+Inf", own.seconds.total())], sum(seconds * n for seconds, n in taken))
    return family


class Latencies:
    """Middleware. It labels a request with its route's template, since a path may hold a name."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._seconds = Histogram(
            "biometric_request_duration_seconds",
            "From a request's first byte to the end of its answer, since the server started",
            ["method", "route", "status"],
            registry=registry,
            buckets=_REQUEST_BUCKETS_S,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        start, status = time.perf_counter(), 500  # An exception is answered further out.

        async def noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        finally:
            # A request has no route if its path is unknown, or if access control refused it.
            route = getattr(scope.get("route"), "path_format", "none")
            method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
            self._seconds.labels(method, route, status).observe(time.perf_counter() - start)
