"""The actual alerts as a list, for the API and the command line."""

from dataclasses import dataclass

from gateway.alerts import Alert, Coast, History
from gateway.alerts.naming import other_names
from gateway.common.times import iso


@dataclass(frozen=True, slots=True)
class AlertRow:
    """The places that one bulletin has put at one level."""

    event: str
    level: str
    state: str
    """`in force`, or `uncertain` with the reason in brackets."""
    places: tuple[str, ...]
    product: str
    expires: str | None


def open_alerts(history: History, now: float) -> list[AlertRow]:
    """Those in force or uncertain, the gravest first."""
    groups: dict[tuple[int, str, str, str], list[Alert]] = {}
    for thread in history.actual.threads.values():
        for alert in (*thread.in_force(now), *thread.uncertain(now)):
            state = f"uncertain ({doubt})" if (doubt := alert.doubt_at(now)) else "in force"
            key = alert.level.rank, state, thread.event_id, alert.source.product.id
            groups.setdefault(key, []).append(alert)
    everywhere = Coast((), history.geography)
    return [
        AlertRow(
            event,
            alerts[0].level.value,
            state,
            other_names([alert.place for alert in alerts], everywhere, "en"),
            product,
            iso(min(alert.expires for alert in alerts)),
        )
        for (_, state, event, product), alerts in sorted(groups.items())
    ]
