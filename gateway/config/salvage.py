"""Makes the most of a configuration that has mistakes, so that the daemon can start with the rest.

A wrong key is dropped, which gives it its default. For a route's filter the default is everything,
so such a mistake widens the route. The exceptions are the keys whose default could do harm.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gateway.bulletin import Status
from gateway.common.errors import ConfigError
from gateway.config.file import Key, expand, mistakes_in, read_toml, validate
from gateway.config.model import Config, GatewaySection
from gateway.routing.settings import RouteSection

_IGNORED = "it is ignored"
_PLUGINS = ("channels", "sources")
_NAMES_THE_STORE = (("gateway",), ("gateway", "state_dir"), ("gateway", "database"))
# It stands in for a route that cannot be used, so that the other routes keep their numbers.
_NO_ROUTE = RouteSection.model_construct(channels=(), statuses=())


@dataclass(frozen=True, slots=True)
class Fault:
    """Fault is a mistake in the configuration, and what the daemon does in spite of it."""

    key: Key
    mistake: str
    consequence: str


def salvage(document: Mapping[str, Any], path: Path) -> tuple[Config, list[Fault]]:
    """The configuration without its mistakes, and a fault for each of them.

    Raises `ConfigError` if it is in doubt which store is meant. A start on another store would
    lose the queue, and forget who has been told of an alert.
    """
    tables, mistakes = expand(document, path)
    unresolved = {mistake.key for mistake in mistakes}
    mistakes += [m for m in mistakes_in(Config, tables, path) if m.key not in unresolved]
    if any(_meant(mistake.key) in _NAMES_THE_STORE for mistake in mistakes):
        raise ConfigError(*(mistake.text for mistake in mistakes))
    texts = dict(mistakes)
    outcomes = {key: _repair(tables, key) for key in texts if key in unresolved}
    # One at a time, since a repair can fix several mistakes, or drop a key that is required.
    while remaining := mistakes_in(Config, tables, path):
        key, text = remaining[0]
        texts.setdefault(key, text)
        outcomes[key] = _repair(tables, key)
    faults = [Fault(key, text, outcomes.get(key, _IGNORED)) for key, text in texts.items()]
    return validate(Config, tables, path), faults


def salvage_tables(path: Path, *names: str) -> tuple[Config, list[Fault]]:
    """Some tables of the file as the daemon would take them, for a command that must find it."""
    return salvage({name: table for name, table in read_toml(path).items() if name in names}, path)


def _meant(key: Key) -> Key:
    """The key with its spelling corrected, if it is a table's name or belongs to `[gateway]`."""
    if len(key) == 1 or key[0] == "gateway":
        known = Config.model_fields if len(key) == 1 else GatewaySection.model_fields
        if close := get_close_matches(str(key[-1]).lower(), known, n=1, cutoff=0.7):
            return (*key[:-1], close[0])
    return key


def _repair(tables: dict[str, Any], key: Key) -> str:
    """Change the tables so that the mistake at `key` is gone, and say what follows from that."""
    match key:
        case (kind, _, setting, *_) if kind in _PLUGINS and setting != "[key]":
            return "it is left out"  # The loader does that, since it knows the adapter.
        case ("routes",) if isinstance(tables.get("routes"), dict):
            tables["routes"] = [tables["routes"]]
            return "[routes] is read as [[routes]]"
        case ("routes", int(index), *rest):
            return _repair_route(tables["routes"], index, str(rest[0]) if rest else "")
        case ("commtest", *_):
            tables["commtest"] = {"schedules": {}}
            return "no communication test is scheduled"
    _drop(tables, key)
    if _meant(key) == ("gateway", "retention_days"):
        tables.setdefault("gateway", {})["retention_days"] = 0
        return "nothing is deleted from the log"
    return _IGNORED


def _repair_route(routes: list[Any], index: int, name: str) -> str:
    route = routes[index]
    if not isinstance(route, dict) or (name == "channels" and name not in route):
        routes[index] = _NO_ROUTE
        return "the route is left out"
    value = route.pop(name, None)
    if name in ("channels", "lists") and isinstance(value, str | list):
        items = [value] if isinstance(value, str) else value
        if names := [item for item in items if isinstance(item, str)]:
            route[name] = names
            return f"it is read as {names}"
    if name == "statuses":
        written = str(value).lower()
        route[name] = [s for s in Status if s is Status.ACTUAL or s.value in written]
        return f"the route takes {' and '.join(route[name])} bulletins"
    if name == "approvals" or get_close_matches(name.lower(), ["approvals"], cutoff=0.7):
        # Without the key, the route would send at once what was meant to wait.
        needed = value if name != "approvals" and isinstance(value, int) else 1
        return f"the route waits for approvals = {route.setdefault('approvals', needed)}"
    return "the route runs without this key"


def _drop(tables: dict[str, Any], key: Key) -> None:
    """Remove the innermost entry of a table that is on the way to the key.

    So a wrong item takes its whole list with it, and a missing key takes the table that needs it.
    """
    table = tables
    for name, following in zip(key, (*key[1:], None), strict=True):
        inner = table.get(str(name))
        if not (isinstance(inner, dict) and following in inner):
            table.pop(str(name), None)
            return
        table = inner
