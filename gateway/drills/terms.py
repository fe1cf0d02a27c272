"""What a report is judged against."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

from gateway.config.setup import Setup
from gateway.routing.router import Router
from gateway.store.log import Entry


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    """A test keeps its own, so that a later change of configuration cannot alter its result."""

    centre: str
    recipients: list[str]
    """The primary recipients who should be reached, besides any who have a delivery."""
    mock_channels: list[str]
    voice_channels: list[str]
    feed_channels: list[str]
    deadline_minutes: float
    delivery_seconds: float
    confirmed_percent: float
    acknowledge_levels: list[str]
    """Those at which an actual product asks for an acknowledgement."""
    acknowledge_minutes: float
    shared_addresses: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    """By channel, the addresses that several primary recipients have, with their names."""
    started_by: str = ""
    """The operator who started the test, as the audit names them."""

    @classmethod
    def of(cls, setup: Setup, recipients: Iterable[str] = ()) -> "Terms":
        settings, operators = setup.config.commtest, setup.config.operators
        return cls(
            centre=setup.config.gateway.name,
            recipients=list(dict.fromkeys(recipients)),
            mock_channels=[name for name, c in setup.channels.items() if c.settings.mock],
            voice_channels=[name for name, c in setup.channels.items() if c.adapter.by_voice],
            feed_channels=[name for name, c in setup.channels.items() if c.adapter.publishes],
            deadline_minutes=settings.deadline_minutes,
            delivery_seconds=settings.limits.delivery_seconds,
            confirmed_percent=settings.limits.confirmed_percent,
            acknowledge_levels=[level.value for level in operators.acknowledge_levels],
            acknowledge_minutes=operators.acknowledge_minutes,
            shared_addresses=_shared_addresses(setup.router),
        )

    def reached_by(self, delivery: Entry) -> set[str]:
        """The log names only the first of those who have its address."""
        sharers = self.shared_addresses.get(delivery.channel, {}).get(delivery.address, ())
        return {delivery.contact, *sharers}

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Terms":
        return cls(**json.loads(text))


def _shared_addresses(router: Router) -> dict[str, dict[str, list[str]]]:
    holders: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for route in router.routes:
        for contact in router.primary_contacts(route.settings.lists):
            for column, address in contact.addresses:
                for channel in route.settings.channels:
                    if router.address_columns[channel] == column:
                        holders[channel, address].add(contact.name)
    shared: dict[str, dict[str, list[str]]] = {}
    for (channel, address), names in holders.items():
        if len(names) > 1:
            shared.setdefault(channel, {})[address] = sorted(names)
    return shared
