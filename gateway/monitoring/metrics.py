"""The Prometheus metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 1800)
_INTAKE_SECONDS = (0, 1, 5, 15, 30, 60, 90, 120, 180, 300, 600, 1800)


class Metrics:
    """Metrics holds the counters and gauges that the admin listener serves to Prometheus."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.intake = self._counter("intake", "Texts taken in, by outcome.", "outcome")
        self.deliveries = self._counter("deliveries", "Finished deliveries.", "channel", "state")
        self.retries = self._counter("retries", "Attempts that will be repeated.", "channel")
        self.latency = self._histogram(
            "delivery_latency_seconds",
            "From receipt of a product to its hand-over.",
            "channel",
            _SECONDS,
        )
        self.after_issue = self._histogram(
            "intake_after_issue_seconds",
            "From the minute of issue to a way in's first copy.",
            "way",
            _INTAKE_SECONDS,
        )
        self.behind_first = self._histogram(
            "intake_behind_seconds",
            "From the first copy by any way in to this one's.",
            "way",
            _INTAKE_SECONDS,
        )
        self.queued = self._gauge("queued", "Deliveries waiting in the outbox.", "channel")
        self.channel_up = self._gauge("channel_up", "0 while down or paused.", "channel")
        self.alarms = self._gauge("alarms", "Open operator alarms.", "kind")
        self.store_up = self._gauge("store_up", "0 while the store cannot be written.")
        self.disk_free = self._gauge("disk_free_bytes", "Free space in the state folder.")
        self.last_commtest = self._gauge(
            "last_commtest_timestamp_seconds", "When the last communication test began; else 0."
        )

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"tsunami_gateway_{name}", meaning, labels, registry=self.registry)

    def _histogram(
        self, name: str, meaning: str, label: str, buckets: tuple[float, ...]
    ) -> Histogram:
        return Histogram(
            f"tsunami_gateway_{name}", meaning, [label], buckets=buckets, registry=self.registry
        )

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"tsunami_gateway_{name}", meaning, labels, registry=self.registry)
