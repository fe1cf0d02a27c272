"""Records each copy of a bulletin as intake decides on it, and gives it to the log and metrics."""

from collections.abc import Callable
from dataclasses import dataclass

from gateway.intake.outcome import Outcome, Verdict
from gateway.intake.timing import TimedCopy, first_of, time_copy
from gateway.monitoring.metrics import Metrics
from gateway.products.product import Product
from gateway.store import Transaction, sightings
from gateway.store.sightings import Sighting


@dataclass(frozen=True, slots=True)
class Measurement:
    """Measurement is how late one copy of a bulletin came."""

    copy: TimedCopy
    first_way: str | None
    is_repeat: bool = False
    """The same way in had brought it before, so the metrics have already counted it."""

    def log_fields(self) -> dict[str, object]:
        return {
            "after_issue_seconds": self.copy.after_issue_seconds,
            "behind_seconds": self.copy.behind_seconds,
            "first": self.first_way,
        }

    def observe(self, metrics: Metrics) -> None:
        """A histogram takes no negative time, so a copy that came before issue counts as 0."""
        copy = self.copy
        if copy.proved and not self.is_repeat and copy.behind_seconds is not None:
            metrics.after_issue.labels(copy.way).observe(max(0, copy.after_issue_seconds))
            metrics.behind_first.labels(copy.way).observe(max(0, copy.behind_seconds))


def decide_and_measure(
    tx: Transaction,
    decide: Callable[[Transaction], Outcome],
    product: Product,
    seen: Sighting | None,
) -> tuple[Outcome, Measurement | None]:
    """Run `decide`, and record the copy in the same commit.

    An accepted copy costs no query, since the product's own row records it.
    """
    outcome, issued = decide(tx), product.bulletin.issued.timestamp()
    if seen is None:
        return outcome, None
    if outcome.state is Verdict.ACCEPTED:
        return outcome, Measurement(time_copy(seen, seen, issued), seen.way)
    earlier = sightings.of_product(tx, product.id)
    is_repeat = any((each.way, each.proved) == (seen.way, seen.proved) for each in earlier)
    if not is_repeat:
        sightings.add(tx, product.id, seen)
    if outcome.state is Verdict.DUPLICATE and not earlier:
        return outcome, None  # It is the echo of a product that the gateway made.
    first = first_of([*earlier, seen])
    return outcome, Measurement(time_copy(seen, first, issued), first and first.way, is_repeat)


def measure_release(tx: Transaction, product: Product) -> Measurement | None:
    """A released bulletin is measured by when it first came, and not by its release."""
    if first := first_of(sightings.of_product(tx, product.id)):
        copy = time_copy(first, first, product.bulletin.issued.timestamp())
        return Measurement(copy, first.way, is_repeat=True)
    return None
