"""Finds the adapter of each channel and source among the entry points, and checks its settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any

from gateway.config.file import Key, hint, mistake, validate
from gateway.contract import AnyAdapter, ChannelSettings, Source, SourceSettings
from gateway.errors import ConfigError


@dataclass(frozen=True, slots=True)
class ChannelConfig:
    name: str
    adapter_name: str
    adapter: type[AnyAdapter]
    settings: ChannelSettings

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
    adapter, settings = _load("tsunami_gateway.adapters", ("channels", name), table, path)
    return ChannelConfig(name, table["adapter"], adapter, settings)


def load_source(name: str, table: Mapping[str, Any], path: Path) -> SourceConfig:
    return SourceConfig(name, *_load("tsunami_gateway.sources", ("sources", name), table, path))


@cache
def _installed(group: str) -> EntryPoints:
    """Kept, since each search reads every installed package."""
    return entry_points(group=group)


def _load(group: str, key: Key, table: Mapping[str, Any], path: Path) -> tuple[Any, Any]:
    settings = dict(table)
    name = str(settings.pop("adapter", ""))
    installed = _installed(group)
    try:
        adapter = installed[name].load()
    except KeyError:
        what = f'no adapter is called "{name}"' if name else "is required"
        problem = f"{what}; {hint(name, installed.names)}"
    except ImportError as error:
        extras = ",".join(installed[name].extras)
        problem = f"cannot be loaded: {error}"
        problem += f"; install tsunami-gateway with its [{extras}] extra" if extras else ""
    else:
        return adapter, validate(adapter.settings_model, settings, path, key)
    raise ConfigError(mistake(path, (*key, "adapter"), problem))
