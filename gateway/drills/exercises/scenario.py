"""A scenario: as a file that names bulletins, and with their texts, as the daemon takes it."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from gateway.bulletin import MAX_BYTES, Bulletin, Level, NoHeading, read, split
from gateway.common.errors import GatewayError
from gateway.config.file import read_text, read_toml, validate
from gateway.contract import ConfigPath, Section
from gateway.drills.layout import date_line

_MOST_MESSAGES = 200
_MOST_BYTES = 2 * 1024 * 1024
_LONGEST_MINUTES = 7 * 24 * 60
_LONGEST_NAME = 40  # so that its banner fits a circuit's line
_LONGEST_LEAD_MINUTES = 60
_DUMMY = re.compile("EXERCISE|DUMMY|EJERCICIO|SIMULACRO", re.IGNORECASE)


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]+(?:[ _-][A-Za-z0-9]+)*", text) or len(text) > _LONGEST_NAME:
        raise ValueError(
            f"use up to {_LONGEST_NAME} letters and digits, with single spaces or hyphens between"
        )
    return text


Minutes = Annotated[float, Field(ge=0, le=_LONGEST_MINUTES)]


class _Settings(Section):
    name: Annotated[str, AfterValidator(_name)]
    lists: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    report_minutes: Minutes = 30


class Message(Section):
    source: str = Field(default="a bulletin", max_length=1000)
    """What errors call it."""
    text: str = Field(max_length=MAX_BYTES)
    minutes: Minutes = 0


class Scenario(_Settings):
    opening: tuple[Message, ...] = ()
    timeline: tuple[Message, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        messages = (*self.opening, *self.timeline)
        size = sum(len(json.dumps(message.text)) for message in messages)
        if len(messages) > _MOST_MESSAGES or size > _MOST_BYTES:
            raise ValueError(
                f"a scenario is limited to {_MOST_MESSAGES} messages and {_MOST_BYTES >> 20} MB"
            )
        return self


class _Entry(Section):
    file: ConfigPath
    part: int | None = Field(default=None, ge=1)
    """Which, where the file holds several bulletins."""


class _TimedEntry(_Entry):
    minutes: Minutes


class _ScenarioFile(_Settings):
    opening: tuple[_Entry, ...] = Field(default=(), max_length=_MOST_MESSAGES)
    timeline: tuple[_TimedEntry, ...] = Field(min_length=1, max_length=_MOST_MESSAGES)


def load_scenario(path: Path, lists: Sequence[str] = ()) -> Scenario:
    """`lists`, if given, replace those of the file."""
    if path.is_dir():
        raise GatewayError(f"{path}: is a folder; `exercise make {path}` makes a scenario of it")
    written = validate(_ScenarioFile, read_toml(path), path)
    table = written.model_dump() | {
        "lists": tuple(lists) or written.lists,
        "opening": [_message(entry, 0) for entry in written.opening],
        "timeline": [_message(entry, entry.minutes) for entry in written.timeline],
    }
    return validate(Scenario, table, path)


def name_for(folder: Path) -> str:
    words = re.findall("[A-Za-z0-9]+", folder.resolve().name)
    return "-".join(words)[:_LONGEST_NAME].strip("-") or "exercise"


def write_scenario(folder: Path, path: Path, name: str, lists: Sequence[str]) -> list[Path]:
    """Returns what it wrote: the scenario, and an opening message if the folder has none."""
    validate(_Settings, {"name": name}, path)
    found = sorted(_bulletins_in(folder), key=lambda each: each[1].issued)
    dummies = [each for each in found if _is_dummy(each[1])]
    timeline = [each for each in found if not _is_dummy(each[1])]
    if not timeline:
        raise GatewayError(f"{folder}: has no bulletin to play, in a .txt file")
    first, last = timeline[0][1], timeline[-1][1]
    if _minutes(first, last) > _LONGEST_MINUTES:
        raise GatewayError(
            f"{folder}: is not one event: {timeline[0][0].file.name} is of {first.issued:%Y-%m-%d} "
            f"and {timeline[-1][0].file.name} of {last.issued:%Y-%m-%d}"
        )
    # The dummy of a handbook can bear any date, so it leads only if it fits.
    leads = (_minutes(dummy, first) for _, dummy in dummies)
    lead = next((each for each in leads if 0 <= each <= _LONGEST_LEAD_MINUTES), 0)
    texts, opening = {path: ""}, [entry for entry, _ in dummies]
    if not opening:
        own = path.with_name(f"{path.stem}-opening.txt")
        texts[own], opening = _opening_for(first), [_entry(own)]
    timed = [(entry, lead + _minutes(first, bulletin)) for entry, bulletin in timeline]
    texts[path] = _toml(name, lists, opening, timed, path.parent)
    if taken := [str(file) for file in texts if file.exists()]:
        raise GatewayError(f"{taken[0]}: exists already; remove it, or name another with --out")
    for file, text in texts.items():
        file.write_text(text, encoding="utf-8")
    return list(texts)


def _texts(path: Path) -> list[str]:
    return split(read_text(path, _MOST_BYTES).encode())


def _message(entry: _Entry, minutes: float) -> dict[str, object]:
    texts = _texts(entry.file)
    if not texts:
        raise GatewayError(f"{entry.file}: is empty")
    if (entry.part is None and len(texts) > 1) or (entry.part or 1) > len(texts):
        raise GatewayError(f"{entry.file}: say which bulletin, with part = 1 to {len(texts)}")
    return {"source": entry.file.name, "text": texts[(entry.part or 1) - 1], "minutes": minutes}


def _entry(file: Path, part: int | None = None) -> _Entry:
    return _Entry.model_construct(file=file, part=part)


def _bulletins_in(folder: Path) -> Iterator[tuple[_Entry, Bulletin]]:
    paths = [p for p in folder.iterdir() if p.suffix.lower() == ".txt" and p.name[0] != "."]
    if len(paths) > _MOST_MESSAGES:
        raise GatewayError(f"{folder}: a scenario is limited to {_MOST_MESSAGES} messages")
    for path in sorted(paths):
        texts = _texts(path)
        for part, text in enumerate(texts or [""], 1):
            try:
                bulletin = read(text, now=datetime.now(UTC))
            except NoHeading as error:
                raise GatewayError(f"{path}: {error}") from None
            yield _entry(path, part if len(texts) > 1 else None), bulletin


def _is_dummy(bulletin: Bulletin) -> bool:
    top = " ".join([bulletin.title or "", *bulletin.headlines])
    return bulletin.level is Level.NONE and bool(_DUMMY.search(top))


def _minutes(earlier: Bulletin, later: Bulletin) -> int:
    return int((later.issued - earlier.issued).total_seconds() // 60)


def _opening_for(first: Bulletin) -> str:
    template = (files("gateway.drills.exercises") / "opening.txt").read_text(encoding="utf-8")
    heading = f"{first.wmo_id} {first.office} {first.issued:%d%H%M}\n{first.awips_id or ''}"
    return Template(template).substitute(
        heading=heading.strip(), centre="TSUNAMI GATEWAY", date=date_line(first.issued)
    )


def _toml(
    name: str,
    lists: Sequence[str],
    opening: list[_Entry],
    timeline: list[tuple[_Entry, int]],
    folder: Path,
) -> str:
    def keys(entry: _Entry) -> str:
        file = os.path.relpath(entry.file.resolve(), folder.resolve())
        part = f", part = {entry.part}" if entry.part else ""
        return f"file = {json.dumps(file, ensure_ascii=False)}{part}"

    lines = [
        f'name = "{name}"',
        f"lists = {json.dumps(list(lists))}  # who takes part, as in [lists.NAME]",
        "channels = []  # circuits and feeds carry the timeline only if named here",
        "\n# Goes over every route that takes exercises.\nopening = [",
        *(f"    {{ {keys(entry)} }}," for entry in opening),
        "]\n\ntimeline = [",
        *(f"    {{ minutes = {minutes}, {keys(entry)} }}," for entry, minutes in timeline),
        "]\n",
    ]
    return "\n".join(lines)
