"""Puts broadcasts into the folder exactly once, and remembers what they sounded.

A station may play a file and delete it at any moment, so the folder does not show what it has had.
A small record beside the files does. Drafts are written first, then the record names them, and
then they are renamed. After a crash, a draft that the record names and that is gone has gone out.
"""

from collections.abc import Collection, Mapping
from typing import TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ValidationError

from adapters.file.folder import Folder
from gateway.contract import Context

T = TypeVar("T")

_KEPT = 200


class _Entry(BaseModel):
    key: str
    names: list[str]
    event: str
    sounded: list[str]


class _Record(BaseModel):
    written: dict[str, list[str]] = {}
    """The names of the files of the latest deliveries, by their keys."""
    sounded: dict[str, list[str]] = {}
    """The last `Plan.sounded` of each of the latest events."""
    unfinished: _Entry | None = None


class Playlist:
    """Playlist serves one attempt at a delivery, which must call `resume` first."""

    def __init__(self, folder: Folder, context: Context) -> None:
        self._folder = folder
        self._context = context
        self._prefix = f".{quote(context.channel, safe='')}"
        self._record = _Record()

    async def resume(self, key: str) -> list[str]:
        """Finish what an earlier attempt at this delivery began, and give its files' names."""
        try:
            stored = await self._folder.read(f"{self._prefix}.json")
            self._record = _Record.model_validate_json(stored or "{}")
        except ValidationError:
            self._context.alarm(f"{self._prefix}.json is damaged, so an alert may be sounded again")
        if entry := self._record.unfinished:
            drafts = self._drafts(entry.names)
            left = {draft: name for draft, name in drafts.items() if await self._folder.has(draft)}
            if entry.key == key or not left:
                await self._finish(entry, left)
            else:  # It has been overtaken, and its drafts are about to be written over.
                self._record.unfinished = None
                await self._save()
        return self._record.written.get(key, [])

    def sounded(self, event: str) -> list[str]:
        return self._record.sounded.get(event, [])

    async def add(
        self, key: str, files: Mapping[str, bytes], event: str, sounded: Collection[str]
    ) -> None:
        entry = _Entry(key=key, names=list(files), event=event, sounded=sorted(sounded))
        drafts = self._drafts(entry.names)
        for draft, name in drafts.items():
            await self._folder.write(draft, files[name])
        self._record.unfinished = entry
        await self._save()
        await self._finish(entry, drafts)

    async def _finish(self, entry: _Entry, drafts: Mapping[str, str]) -> None:
        for draft, name in drafts.items():
            await self._folder.rename(draft, name)
        record = self._record
        record.sounded.pop(entry.event, None)
        sounded = {entry.event: entry.sounded} if entry.sounded else {}
        self._record = _Record(
            written=_latest(record.written | {entry.key: entry.names}),
            sounded=_latest(record.sounded | sounded),
        )
        await self._save()

    async def _save(self) -> None:
        await self._folder.write(f"{self._prefix}.json", self._record.model_dump_json().encode())

    def _drafts(self, names: list[str]) -> dict[str, str]:
        return {f"{self._prefix}.{number}.tmp": name for number, name in enumerate(names, 1)}


def _latest(items: dict[str, T]) -> dict[str, T]:
    return dict(list(items.items())[-_KEPT:])
