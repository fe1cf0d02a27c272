"""Loads a configuration file with all that it names, and checks it as a whole.

The loader goes on past a mistake. It notes a fault, and does without the broken part.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from gateway.alerts import Coast, Home
from gateway.bulletin import Catalogue
from gateway.cap import Signer, Templates, Writer, check_sender
from gateway.common.errors import ConfigError
from gateway.config.drills import OperatorsSection
from gateway.config.file import Key, hint, mistake, read_text, read_toml
from gateway.config.last_good import LastGood
from gateway.config.list_reader import ListReader
from gateway.config.lists import ListFile, Stamp, open_list, stamp_of
from gateway.config.model import CapSection, SubscriptionsSection
from gateway.config.plugins import ChannelConfig, SourceConfig, load_channel, load_source
from gateway.config.prepared import PreparedWords
from gateway.config.salvage import Fault, salvage
from gateway.config.setup import Setup
from gateway.config.stand_ins import can_queue, stand_in
from gateway.config.steps import usable_steps
from gateway.contract import CapSettings
from gateway.geo import Geography
from gateway.routing.contacts import PackedContacts
from gateway.routing.filters import Filter
from gateway.routing.router import ContactList, Route, Router
from gateway.routing.settings import RouteSection
from gateway.store.outbox import Audience

_SUBSCRIBERS = "subscribers"
_LEFT_OUT = "it is left out"


def load_setup(path: Path) -> Setup:
    """The files exactly as they are. Raises a `ConfigError` with every mistake found."""
    setup = _Loader(path, read_toml(path)).load(lambda file: file.reread(), use_copies=False)
    if setup.errors:
        raise ConfigError(*setup.errors, *setup.list_mistakes)
    return setup


def load_what_works(path: Path) -> Setup:
    """The setup for a daemon that is starting, with whatever is broken left out or replaced.

    Raises `ConfigError` if that leaves no route. A bulletin is then better left with its sender.
    """
    setup = _Loader(path, read_toml(path)).load(lambda file: file.reread())
    if setup.faults and not any(route.channels for route in setup.config.routes):
        raise ConfigError(*setup.errors)
    return setup


def reload_setup(old: Setup) -> Setup:
    """Read the files again on the operator's word, so a list that has shrunk is believed."""
    loader = _Loader(old.path, read_toml(old.path), old.lists.values())
    return loader.load(lambda file: file.reread(trusted=True))


def retry_setup(old: Setup) -> Setup:
    """Load the same configuration again, in case a file that it refers to has been fixed."""
    loader = _Loader(old.path, old.document, old.lists.values())
    return loader.load(lambda file: file if file.stamp else file.reread())


@dataclass(frozen=True)
class SetupCopy:
    """SetupCopy carries the setup in force to the site process, whatever the files now hold.

    It leaves out what only delivery needs: sources, signing keys and the lists of the public.
    """

    path: Path
    document: Mapping[str, Any] = field(repr=False)
    contacts: Mapping[Path, PackedContacts] = field(repr=False)

    @classmethod
    def of(cls, setup: Setup) -> "SetupCopy":
        document = {key: table for key, table in setup.document.items() if key != "sources"}
        primary = (setup.lists[name] for name in setup.router.primary_lists)
        return cls(setup.path, document, {each.path: each.contacts for each in primary})

    def load(self) -> Setup:
        def read(file: ListFile) -> ListFile:
            return replace(file, contacts=self.contacts.get(file.path, file.contacts))

        return _Loader(self.path, self.document).load(read, use_copies=False, signs=False)


@lru_cache(1)
def _geography(zones_file: Path, _stamp: Stamp) -> Geography:
    """The same object for as long as the file stays the same, so that lists need no new reading."""
    return Geography.load(zones_file)


class _Loader:
    def __init__(
        self, path: Path, document: Mapping[str, Any], known_lists: Iterable[ListFile] = ()
    ) -> None:
        self._path = path
        self._document = document
        self._known_lists = {each.path: each for each in known_lists}
        self._config, self._faults = salvage(document, path)
        self._last_good = LastGood(self._config.gateway.state_dir)
        self._channels: dict[str, ChannelConfig] = {}
        self._geography = Geography.load()
        with self._checking(("gateway", "state_dir"), "the built-in zones are used"):
            zones = self._config.gateway.zones_file
            self._geography = _geography(zones, stamp_of(zones))

    def load(
        self,
        read: Callable[[ListFile], ListFile],
        *,
        use_copies: bool = True,
        signs: bool = True,
    ) -> Setup:
        self._load_channels()
        cap_writers = self._cap_writers(signs)
        self._check_reliances()
        self._explain_left_out_channels()
        sources, catalogue, home = self._sources(), self._catalogue(), self._home()
        files = self._list_files(read, self._last_good if use_copies else None, home)
        lists = self._lists(files)
        routes = [self._route(n, route, lists) for n, route in enumerate(self._config.routes)]
        usable = {
            "routes": tuple(route.settings for route in routes),
            "cap": self._cap_section(),
            "operators": self._operators(),
            "subscriptions": self._subscriptions(),
        }
        columns = {name: c.adapter.address_column for name, c in self._channels.items()}
        return Setup(
            path=self._path,
            document=self._document,
            config=self._config.model_copy(update=usable),
            channels=self._channels,
            sources=sources,
            cap_writers=cap_writers,
            router=Router(routes, lists, columns, self._geography, catalogue, home.coast.places),
            catalogue=catalogue,
            geography=self._geography,
            home=home,
            prepared=self._prepared_words(),
            lists=files,
            faults=tuple(self._faults),
        )

    @contextmanager
    def _checking(self, key: Key, consequence: str = _LEFT_OUT) -> Iterator[None]:
        try:
            yield
        except ConfigError as error:
            self._faults += [Fault(key, text, consequence) for text in error.mistakes]
        except (ValueError, OSError) as error:
            self._note(key, str(error), consequence)
        except Exception as error:  # An adapter's own checks may raise anything.
            self._note(key, f"cannot be loaded: {error!r}", consequence)

    def _note(self, key: Key, message: str, consequence: str = _LEFT_OUT) -> None:
        self._faults.append(Fault(key, mistake(self._path, key, message), consequence))

    def _has_fault(self, *key: str | int) -> bool:
        return any(fault.key[: len(key)] == key for fault in self._faults)

    def _known(
        self, key: Key, what: str, names: Iterable[str], known: Collection[str]
    ) -> tuple[str, ...]:
        """Those of the names that are known. Each of the others is a fault."""
        for name in names:
            if name not in known:
                self._note(key, f'no {what} is called "{name}"; {hint(name, known)}')
        return tuple(name for name in names if name in known)

    def _load_channels(self) -> None:
        for name, table in self._config.channels.items():
            if not self._has_fault("channels", name):
                with self._checking(("channels", name)):
                    self._channels[name] = load_channel(name, table, self._path)
            if name not in self._channels:
                self._leave_out(name)

    def _leave_out(self, name: str) -> None:
        table = self._config.channels[name]
        self._channels[name] = stand_in(name, table, self._path, self._last_good)

    def _explain_left_out_channels(self) -> None:
        for index, fault in enumerate(self._faults):
            name = str(fault.key[1]) if fault.key[0] == "channels" and fault.key[1:] else ""
            if (channel := self._channels.get(name)) and channel.is_left_out:
                queue = "its deliveries wait" if can_queue(channel) else "nothing is queued for it"
                self._faults[index] = replace(fault, consequence=f"it is down, and {queue}")

    def _sources(self) -> dict[str, SourceConfig]:
        sources = {}
        for name, table in self._config.sources.items():
            if not self._has_fault("sources", name):
                with self._checking(("sources", name)):
                    sources[name] = load_source(name, table, self._path)
        return sources

    def _catalogue(self) -> Catalogue:
        if path := self._config.gateway.catalogue:
            with self._checking(("gateway", "catalogue"), "the built-in catalogue is used"):
                return Catalogue.builtin().extended(read_text(path))
        return Catalogue.builtin()

    def _home(self) -> Home:
        settings, places = self._config.gateway, frozenset[str]()
        with self._checking(("gateway", "home"), "messages speak of the whole bulletin"):
            places = places.union(*map(self._geography.resolve, settings.home))
        return Home(Coast(places, self._geography), settings.timezone)

    def _prepared_words(self) -> PreparedWords:
        with self._checking(("messages", "templates"), "the built-in words are used"):
            return PreparedWords.load(self._config.messages.templates)
        return PreparedWords.load()

    def _cap_section(self) -> CapSection:
        with self._checking(("cap", "sender"), "the default sender is used"):
            if sender := self._config.cap.sender:
                check_sender(sender)
            return self._config.cap
        return self._config.cap.model_copy(update={"sender": None})

    def _cap_templates(self) -> Templates:
        with self._checking(("cap", "templates"), "the built-in templates are used"):
            return Templates.load(self._config.cap.templates)
        return Templates.load()

    def _cap_writers(self, signs: bool) -> dict[str, Writer]:
        templates, writers = self._cap_templates(), {}
        for name, channel in list(self._channels.items()):
            if not isinstance(settings := channel.settings, CapSettings):
                continue
            key, signer = ("channels", name, "signing_key"), None
            with self._checking(key, "its messages go out unsigned"):
                signer = (
                    Signer.load(settings.signing_key) if signs and settings.signing_key else None
                )
            if settings.profile == "ipaws" and self._has_fault(*key):
                self._leave_out(name)  # IPAWS takes only signed messages, so they wait for the key.
            else:
                writers[name] = Writer(
                    self._geography, templates, profile=settings.profile, signer=signer
                )
        return writers

    def _check_reliances(self) -> None:
        """A channel that sends another's CAP messages is left out whenever that one is."""
        public_cap = [name for name, c in self._channels.items() if c.adapter.publishes == "cap"]
        for name, channel in list(self._channels.items()):
            key, needed = ("channels", name), channel.settings.relies_on
            for other in self._known(key, "CAP channel", needed, public_cap):
                if self._channels[other].is_left_out:
                    self._note(key, f'it needs "{other}", which cannot be loaded')
            if any(n not in public_cap or self._channels[n].is_left_out for n in needed):
                self._leave_out(name)

    def _list_files(
        self, read: Callable[[ListFile], ListFile], copies: LastGood | None, home: Home
    ) -> dict[str, ListFile]:
        # Working channels come last, so that their checks prevail over those of a stand-in.
        channels = sorted(self._channels.values(), key=lambda channel: not channel.is_left_out)
        adapters = (channel.adapter for channel in channels)
        cleaners = {a.address_column: a.clean_address for a in adapters if a.address_column}
        # Without any channel, these two serve the call list and GTS receipts.
        reader = ListReader(
            {"phone": str, "gts": _station, **cleaners},
            self._geography,
            home.coast.places,
            dials=any(channel.adapter_name == "voice" for channel in channels),
        )
        return {
            name: read(open_list(each.file, reader, self._known_lists.get(each.file), copies))
            for name, each in self._config.lists.items()
        }

    def _lists(self, files: Mapping[str, ListFile]) -> dict[str, ContactList]:
        lists = {
            name: ContactList(
                Audience.PRIMARY if section.primary else Audience.PUBLIC, files[name].contacts
            )
            for name, section in self._config.lists.items()
        }
        if "subscriptions" in self._document:
            if _SUBSCRIBERS in lists:
                consequence = "routes reach this list, and not those who subscribed"
                self._note(
                    ("lists", _SUBSCRIBERS), "this name belongs to [subscriptions]", consequence
                )
            lists.setdefault(_SUBSCRIBERS, ContactList(Audience.SUBSCRIBER, ()))  # in the store
        return lists

    def _subscriptions(self) -> SubscriptionsSection | None:
        if not (settings := self._config.subscriptions):
            return None
        mail = [name for name, c in self._channels.items() if c.adapter.address_column == "email"]
        key = ("subscriptions", "channel")
        return settings if self._known(key, "email channel", [settings.channel], mail) else None

    def _operators(self) -> OperatorsSection:
        settings, key = self._config.operators, ("operators", "channels")
        lists = self._known(("operators", "lists"), "list", settings.lists, self._config.lists)
        channels = []
        for name in self._known(key, "channel", settings.channels, self._channels):
            adapter = self._channels[name].adapter
            if adapter.publishes or adapter.by_voice or self._channels[name].settings.relies_on:
                self._note(key, f'"{name}" cannot carry alarms')
            elif adapter.address_column and not settings.lists:
                self._note(("operators", "lists"), f'is required: "{name}" needs addresses')
            else:
                channels.append(name)
        return settings.model_copy(update={"lists": lists, "channels": tuple(channels)})

    def _route(
        self, index: int, settings: RouteSection, known_lists: Mapping[str, ContactList]
    ) -> Route:
        key = ("routes", index)
        channels = self._known((*key, "channels"), "channel", settings.channels, self._channels)
        lists = self._known((*key, "lists"), "list", settings.lists, known_lists)
        for channel in [self._channels[name] for name in channels]:
            if channel.adapter.address_column and can_queue(channel) and not settings.lists:
                message = f'is required: channel "{channel.name}" needs addresses'
                self._note((*key, "lists"), message, "the route sends nothing over that channel")
            for needed in sorted(set(channel.settings.relies_on) - set(channels)):
                message = f'"{channel.name}" needs "{needed}" beside it'
                self._note(
                    (*key, "channels"), message, f'"{channel.name}" may have nothing to send'
                )
        filter_, areas = Filter(levels=frozenset(settings.levels)), settings.areas
        with self._checking((*key, "areas"), "the route takes every area"):
            filter_ = Filter.of(areas, settings.levels, self._geography)
        # An unknown key may be `areas` misspelt.
        in_doubt = {str(f.key[2]) for f in self._faults if f.key[:2] == key and f.key[2:]}
        areas_are_unknown = bool(in_doubt - (RouteSection.model_fields.keys() - {"areas"}))
        usable = {"channels": channels, "lists": lists, "areas": areas if filter_.areas else ()}
        audiences = {name: known_lists[name].audience for name in lists}
        steps = usable_steps(key, settings.steps, audiences, self._channels, self._note)
        name = settings.name or f"routes[{index + 1}]"
        return Route(
            name, settings.model_copy(update={**usable, "steps": steps}), filter_, areas_are_unknown
        )


def _station(code: str) -> str:
    if not re.fullmatch(r"[A-Z][A-Z0-9]{3}", code.upper()):
        raise ValueError(f"{code!r} is not a centre's four letters, such as RJTD")
    return code.upper()
