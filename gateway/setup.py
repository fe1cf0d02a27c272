"""Everything that a configuration file leads to, loaded and checked as a whole."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from gateway.alerts import Coast, Home
from gateway.bulletin import Catalogue
from gateway.cap import Signer, Templates, Writer, check_sender
from gateway.config.file import Key, hint, load_config, mistake, read_text
from gateway.config.model import Config, RouteSection
from gateway.config.plugins import ChannelConfig, SourceConfig, load_channel, load_source
from gateway.contract import CapSettings
from gateway.errors import ConfigError
from gateway.geo import Geography
from gateway.routing.concerns import EVERYTHING, Interest
from gateway.routing.contacts import ListReader
from gateway.routing.router import ContactList, Route, Router
from gateway.store.outbox import Audience

_SUBSCRIBERS = "subscribers"
_FIXED = (
    "gateway.state_dir",
    "gateway.database",
    "http.public",
    "http.admin",
    "http.max_connections",
)


@dataclass(frozen=True, kw_only=True)
class Setup:
    path: Path
    config: Config
    channels: Mapping[str, ChannelConfig]
    sources: Mapping[str, SourceConfig]
    cap_writers: Mapping[str, Writer]
    router: Router
    catalogue: Catalogue
    geography: Geography
    home: Home
    list_mistakes: tuple[str, ...]
    """They fail `check`, but never stop the rest being served."""

    def publishing(self, what: str) -> list[str]:
        return [name for name, c in self.channels.items() if c.adapter.publishes == what]


@dataclass
class Current:
    """The setup in force. A reload replaces it whole, so read it afresh for each piece of work."""

    setup: Setup


def load_setup(path: Path) -> Setup:
    """Raises a `ConfigError` with every mistake found."""
    return _Loader(path).load()


def reload_setup(old: Setup) -> Setup:
    """As `load_setup`, but refuses a change that only a restart can make."""
    new = load_setup(old.path)
    if changed := [
        key for key in _FIXED if attrgetter(key)(old.config) != attrgetter(key)(new.config)
    ]:
        raise ConfigError(*(f"{old.path}: {key}: a change needs a restart" for key in changed))
    return new


class _Loader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._config = load_config(path)
        self._mistakes: list[str] = []
        self._channels: dict[str, ChannelConfig] = {}
        self._geography = Geography.load()
        with self._checking("gateway", "state_dir"):
            self._geography = Geography.load(self._config.gateway.zones_file)

    def load(self) -> Setup:
        for name, table in self._config.channels.items():
            with self._checking("channels", name):
                self._channels[name] = load_channel(name, table, self._path)
        sources = {}
        for name, table in self._config.sources.items():
            with self._checking("sources", name):
                sources[name] = load_source(name, table, self._path)
        catalogue, home = self._catalogue(), self._home()
        cap_writers = self._cap_writers()
        reader = ListReader(self._address_cleaners(), self._geography)
        lists = self._lists(reader)
        routes = [self._route(n, route) for n, route in enumerate(self._config.routes)]
        self._check_reliances()
        self._check_operators()
        if self._mistakes:
            raise ConfigError(*self._mistakes, *reader.mistakes)
        columns = {name: c.adapter.address_column for name, c in self._channels.items()}
        return Setup(
            path=self._path,
            config=self._config,
            channels=self._channels,
            sources=sources,
            cap_writers=cap_writers,
            router=Router(routes, lists, columns, self._geography, catalogue, home.coast.places),
            catalogue=catalogue,
            geography=self._geography,
            home=home,
            list_mistakes=tuple(reader.mistakes),
        )

    @contextmanager
    def _checking(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except ConfigError as error:
            self._mistakes += error.mistakes
        except (ValueError, OSError) as error:
            self._note(key, str(error))

    def _note(self, key: Key, message: str) -> None:
        self._mistakes.append(mistake(self._path, key, message))

    def _must_name(self, key: Key, what: str, names: Iterable[str], known: Iterable[str]) -> None:
        for name in names:
            if name not in known:
                self._note(key, f'no {what} is called "{name}"; {hint(name, known)}')

    def _catalogue(self) -> Catalogue:
        if path := self._config.gateway.catalogue:
            with self._checking("gateway", "catalogue"):
                return Catalogue.builtin().extended(read_text(path))
        return Catalogue.builtin()

    def _home(self) -> Home:
        settings, places = self._config.gateway, frozenset[str]()
        with self._checking("gateway", "home"):
            places = places.union(*map(self._geography.resolve, settings.home))
        return Home(Coast(places, self._geography), settings.timezone)

    def _cap_writers(self) -> dict[str, Writer]:
        if sender := self._config.cap.sender:
            with self._checking("cap", "sender"):
                check_sender(sender)
        writers = {}
        with self._checking("cap", "templates"):
            templates = Templates.load(self._config.cap.templates)
            for name, channel in self._channels.items():
                if isinstance(settings := channel.settings, CapSettings):
                    with self._checking("channels", name, "signing_key"):
                        signer = Signer.load(settings.signing_key) if settings.signing_key else None
                        writers[name] = Writer(
                            self._geography, templates, profile=settings.profile, signer=signer
                        )
        return writers

    def _address_cleaners(self) -> dict[str, Callable[[str], str]]:
        adapters = (channel.adapter for channel in self._channels.values())
        cleaners = {a.address_column: a.clean_address for a in adapters if a.address_column}
        # Without any channel, these two serve the call list and GTS receipts.
        return {"phone": str, "gts": _station, **cleaners}

    def _lists(self, reader: ListReader) -> dict[str, ContactList]:
        lists = {}
        for name, section in self._config.lists.items():
            audience = Audience.PRIMARY if section.primary else Audience.PUBLIC
            try:
                lists[name] = ContactList(audience, reader.read(section.file))
            except ConfigError as error:
                self._note(("lists", name, "file"), str(error))
        if settings := self._config.subscriptions:
            mail = [
                name for name, c in self._channels.items() if c.adapter.address_column == "email"
            ]
            self._must_name(("subscriptions", "channel"), "email channel", [settings.channel], mail)
            if _SUBSCRIBERS in self._config.lists:
                self._note(("lists", _SUBSCRIBERS), "this name belongs to [subscriptions]")
            lists[_SUBSCRIBERS] = ContactList(Audience.SUBSCRIBER, ())  # they are in the store
        return lists

    def _check_reliances(self) -> None:
        public_cap = [name for name, c in self._channels.items() if c.adapter.publishes == "cap"]
        for name, channel in self._channels.items():
            self._must_name(
                ("channels", name), "CAP channel", channel.settings.relies_on, public_cap
            )

    def _check_operators(self) -> None:
        settings = self._config.operators
        self._must_name(("operators", "lists"), "list", settings.lists, self._config.lists)
        key = ("operators", "channels")
        self._must_name(key, "channel", settings.channels, self._config.channels)
        for channel in filter(None, map(self._channels.get, settings.channels)):
            if channel.adapter.publishes or channel.adapter.by_voice or channel.settings.relies_on:
                self._note(key, f'"{channel.name}" cannot carry alarms')
            elif channel.adapter.address_column and not settings.lists:
                self._note(("operators", "lists"), f'is required: "{channel.name}" needs addresses')

    def _route(self, index: int, settings: RouteSection) -> Route:
        key = ("routes", index)
        lists = [*self._config.lists, *([_SUBSCRIBERS] if self._config.subscriptions else [])]
        self._must_name((*key, "channels"), "channel", settings.channels, self._config.channels)
        self._must_name((*key, "lists"), "list", settings.lists, lists)
        for channel in filter(None, map(self._channels.get, settings.channels)):
            if channel.adapter.address_column and not settings.lists:
                self._note(
                    (*key, "lists"), f'is required: channel "{channel.name}" needs addresses'
                )
            for needed in set(channel.settings.relies_on) - set(settings.channels):
                self._note((*key, "channels"), f'"{channel.name}" needs "{needed}" beside it')
        interest = EVERYTHING
        with self._checking(*key, "areas"):
            interest = Interest.of(settings.areas, settings.levels, self._geography)
        return Route(settings.name or f"routes[{index + 1}]", settings, interest)


def _station(code: str) -> str:
    if not re.fullmatch(r"[A-Z][A-Z0-9]{3}", code.upper()):
        raise ValueError(f"{code!r} is not a centre's four letters, such as RJTD")
    return code.upper()
