"""One CAP message, described without XML so that it can be stored and reasoned about."""

import re
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, Self

import orjson

from gateway.bulletin import Level, Status

MsgType = Literal["Alert", "Update", "Cancel"]
Profile = Literal["cap", "ipaws"]


@dataclass(frozen=True, slots=True)
class Reference:
    """An earlier message, as a later one cites it."""

    sender: str
    identifier: str
    sent: datetime
    expires: datetime


@dataclass(frozen=True, slots=True)
class Words:
    """What a bulletin itself says about an alert. The templates fill in what is empty."""

    language: str = "en"
    headline: str = ""
    description: str = ""
    instruction: str = ""
    area: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Message:
    """One CAP message. The writer makes its document from this and its source's bulletin."""

    identifier: str
    sender: str
    sent: datetime
    expires: datetime
    msg_type: MsgType
    status: Status
    level: Level
    office: str
    wmo_id: str
    language: str
    areas: tuple[str, ...]
    """UGC zones or ISO 3166 codes; `?NAME` for a name that the geography lacks."""
    area_description: str
    issued: datetime
    """When the centre last spoke of these areas. Before `sent` if the alert was carried over."""
    references: tuple[Reference, ...] = ()
    """What it supersedes or cancels."""
    history: tuple[Reference, ...] = ()
    """What those superseded in turn and has not expired, which IPAWS wants cited too."""
    words: tuple[Words, ...] = ()
    """One entry per language, the bulletin's own first."""
    incident: str = ""
    region: str | None = None
    ugc: str = ""
    vtec: tuple[str, ...] = ()
    repeat: bool = False
    """All its areas were already at this level, so it need not sound phones again."""
    source: str = ""
    """The id of the product that it speaks for, which may be older than the one that caused it."""
    event_id: str = ""
    wave_height: str | None = None
    international: bool = False
    """It is advice to governments, and orders nobody to do anything."""
    ends_warning: bool = False
    """It puts a lower level or an end in the place of a public warning."""
    rebroadcast: bool = False
    """It continues a warning whose broadcast to phones another message has just ended."""
    kind: str = ""
    """That of the announcement, if the office speaks in its own name."""
    sender_name: str = ""
    """With `kind`, the name of the office."""

    @property
    def section(self) -> str:
        """The section of the templates that has its words and values."""
        return self.kind or self.level.value

    @property
    def is_public_warning(self) -> bool:
        return self.level is Level.WARNING and not self.international

    @property
    def is_statement(self) -> bool:
        return self.level is Level.INFORMATION and not self.wave_height

    @property
    def reference(self) -> Reference:
        return Reference(self.sender, self.identifier, self.sent, self.expires)

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Reads what any version wrote: unknown keys are skipped, missing ones take defaults."""
        values = _arguments(cls, orjson.loads(text))
        values["status"], values["level"] = Status(values["status"]), Level(values["level"])
        for key, kind in (("references", Reference), ("history", Reference), ("words", Words)):
            values[key] = tuple(kind(**_arguments(kind, item)) for item in values.get(key, ()))
        return cls(**values)


def _arguments(kind: type[Any], stored: dict[str, Any]) -> dict[str, Any]:
    values = {field.name: stored[field.name] for field in fields(kind) if field.name in stored}
    for key, value in values.items():
        if isinstance(value, list):
            values[key] = tuple(value)
        elif value and key in ("sent", "expires", "issued"):
            values[key] = datetime.fromisoformat(value)
    return values


def check_sender(sender: str) -> str:
    """Returns `sender` if CAP allows it; a space or comma would break every `references`."""
    if not re.fullmatch(r"[!-~]+", sender) or re.search(r"[,<&]", sender):
        raise ValueError(
            f"the CAP sender {sender!r} must be ASCII without a space, comma, < or &, "
            "such as alerts@example.org"
        )
    return sender
