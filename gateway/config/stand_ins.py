"""Stands in for a channel that cannot be loaded, so that its deliveries are queued all the same."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from gateway.common.errors import ConfigError
from gateway.config.last_good import LastGood
from gateway.config.plugins import ChannelConfig, find_adapter
from gateway.contract import Adapter, AnyAdapter, ChannelSettings

_RECORD = "channels.json"
_TRAITS = ("address_column", "exclusive", "short_messages", "by_voice", "publishes")
"""What routing must know of an adapter. None of it comes from the channel's settings."""
_NO_COLUMN = "(unknown)"


def stand_in(name: str, table: Mapping[str, Any], path: Path, last_good: LastGood) -> ChannelConfig:
    """A channel that is routed to like the real one, but is never started.

    If the adapter cannot be found, its traits are those that the channel had when it last worked.
    """
    try:
        adapter = find_adapter(name, table, path)
    except ConfigError:
        traits = _remembered(last_good).get(name, {"address_column": _NO_COLUMN})
        adapter = _missing_adapter(**traits)
    adapter_name = str(table.get("adapter", ""))
    return ChannelConfig(name, adapter_name, adapter, ChannelSettings(), is_left_out=True)


def can_queue(channel: ChannelConfig) -> bool:
    """Whether it is known which addresses the channel takes."""
    return channel.adapter.address_column != _NO_COLUMN


def remember(channels: Mapping[str, ChannelConfig], last_good: LastGood) -> None:
    record = {name: _traits(c.adapter) for name, c in channels.items() if can_queue(c)}
    last_good.write(_RECORD, json.dumps(record))


@cache
def _missing_adapter(**traits: Any) -> type[AnyAdapter]:
    """The same class for the same traits, so that loading it again counts as no change."""
    return type("MissingAdapter", (Adapter,), traits)


def _traits(adapter: type[AnyAdapter]) -> dict[str, Any]:
    return {trait: getattr(adapter, trait) for trait in _TRAITS}


def _remembered(last_good: LastGood) -> dict[str, dict[str, Any]]:
    with suppress(ValueError, TypeError):
        return dict(json.loads(last_good.read(_RECORD) or "{}"))
    return {}
