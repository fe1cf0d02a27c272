"""The setup: everything that a configuration file leads to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gateway.alerts import Home
from gateway.bulletin import Catalogue
from gateway.cap import Writer
from gateway.common.errors import GatewayError
from gateway.config.file import hint, mistake
from gateway.config.lists import ListFile
from gateway.config.model import Config
from gateway.config.plugins import ChannelConfig, SourceConfig
from gateway.config.prepared import PreparedWords
from gateway.config.salvage import Fault
from gateway.geo import Geography
from gateway.routing.router import ContactList, Router


@dataclass(frozen=True, kw_only=True)
class Setup:
    """Setup is the configuration with all that it names: adapters, lists, keys and geography."""

    path: Path
    document: Mapping[str, Any] = field(repr=False)
    """The file as it was read, with its references to secrets not yet filled in."""
    config: Config
    channels: Mapping[str, ChannelConfig]
    sources: Mapping[str, SourceConfig]
    cap_writers: Mapping[str, Writer]
    router: Router
    catalogue: Catalogue
    geography: Geography
    home: Home
    prepared: PreparedWords
    lists: Mapping[str, ListFile]
    faults: tuple[Fault, ...]

    @property
    def errors(self) -> list[str]:
        """The mistakes that cost a whole key, part or list."""
        unusable = (
            mistake(self.path, ("lists", name, "file"), each.error)
            for name, each in self.lists.items()
            if each.error
        )
        return [*(fault.mistake for fault in self.faults), *unusable]

    @property
    def list_mistakes(self) -> list[str]:
        """The mistakes in rows. They fail `check`, but never stop the rest being served."""
        in_steps = (f"{self.path}: {mistake}" for mistake in self.router.step_findings[0])
        return [*(mistake for each in self.lists.values() for mistake in each.mistakes), *in_steps]

    @property
    def list_warnings(self) -> list[str]:
        """What the lists hold that is not used, though it may be meant to be."""
        found = [warning for each in self.lists.values() for warning in each.warnings]
        for name, each in self.lists.items():
            if each.contacts.has_absences and not self.config.lists[name].primary:
                found.append(
                    f"{each.path}: some are marked as away, but they are still served,"
                    " because a list of the public has no deputies"
                )
        return found

    @property
    def working_channels(self) -> dict[str, ChannelConfig]:
        return {name: each for name, each in self.channels.items() if not each.is_left_out}

    def channel(self, name: str) -> ChannelConfig:
        """The channel that a person has named. Raises `GatewayError` if there is none."""
        if name not in self.channels:
            raise GatewayError(f'no channel is called "{name}"; {hint(name, self.channels)}')
        return self.channels[name]

    def with_lists(self, changed: Mapping[str, ListFile]) -> "Setup":
        members = dict(self.router.lists)
        for name, each in changed.items():
            members[name] = ContactList(members[name].audience, each.contacts)
        router = replace(self.router, lists=members)
        return replace(self, lists={**self.lists, **changed}, router=router)

    def publishing(self, what: str) -> list[str]:
        return [name for name, c in self.channels.items() if c.adapter.publishes == what]


@dataclass
class LiveConfig:
    """LiveConfig holds the setup in force. A reload replaces that, so read it for each task."""

    setup: Setup
