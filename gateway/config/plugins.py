"""Finds the adapter of each channel and source among the entry points, and checks its settings."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any

from gateway.common.errors import ConfigError
from gateway.config.file import Key, hint, mistake, validate
from gateway.contract import AnyAdapter, ChannelSettings, Source, SourceSettings


@dataclass(frozen=True, slots=True)
class ChannelConfig:
    name: str
    adapter_name: str
    adapter: type[AnyAdapter]
    settings: ChannelSettings
    is_left_out: bool = False
    """It cannot be loaded. Its deliveries are queued, but its adapter must not be made."""

    @property
    def is_short(self) -> bool:
        """Whether it gives people a summary in place of the bulletin, as an SMS or a call does."""
        return self.adapter.short_messages or self.adapter.by_voice


@dataclass(frozen=True, slots=True)
class SourceConfig:
    name: str
    adapter: type[Source[Any]]
    settings: SourceSettings


def load_channel(name: str, table: Mapping[str, Any], path: Path) -> ChannelConfig:
    adapter = find_adapter(name, table, path)
    settings = _settings(adapter, ("channels", name), table, path)
    return ChannelConfig(name, table["adapter"], adapter, settings)


def load_source(name: str, table: Mapping[str, Any], path: Path) -> SourceConfig:
    adapter = _find("tsunami_gateway.sources", ("sources", name), table, path)
    return SourceConfig(name, adapter, _settings(adapter, ("sources", name), table, path))


def find_adapter(channel: str, table: Mapping[str, Any], path: Path) -> type[AnyAdapter]:
    adapter: type[AnyAdapter] = _find(
        "tsunami_gateway.adapters", ("channels", channel), table, path
    )
    return adapter


def forget_installed() -> None:
    """Search again at the next load, in case an adapter has been installed since."""
    _installed.cache_clear()
    importlib.invalidate_caches()


@cache
def _installed(group: str) -> EntryPoints:
    """Kept, since each search reads every installed package."""
    return entry_points(group=group)


def _find(group: str, key: Key, table: Mapping[str, Any], path: Path) -> Any:
    name, installed = str(table.get("adapter", "")), _installed(group)
    if name not in installed.names:
        what = f'no adapter is called "{name}"' if name else "is required"
        problem = f"{what}; {hint(name, installed.names)}"
    else:
        try:
            return installed[name].load()
        except ImportError as error:
            extras = ",".join(installed[name].extras)
            problem = f"cannot be loaded: {error}"
            problem += f"; install tsunami-gateway with its [{extras}] extra" if extras else ""
        except Exception as error:  # It is someone else's code, which may raise anything.
            problem = f"cannot be loaded: {error!r}"
    raise ConfigError(mistake(path, (*key, "adapter"), problem))


def _settings(adapter: Any, key: Key, table: Mapping[str, Any], path: Path) -> Any:
    settings = {name: value for name, value in table.items() if name != "adapter"}
    return validate(adapter.settings_model, settings, path, key)
