"""A strict collector of files, which checks each one's name and content."""

import asyncio
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import gettempdir
from typing import Any, Self
from uuid import uuid4

from gateway.mocks.formats import cap_headline, open_envelope, read_lines, wmo_heading
from gateway.mocks.receiver import Arrival, Behaviour, Breach, Receiver

_LOOK_SECONDS = 0.02
_NAMED_HEADING = r"A_(?P<heading>[A-Z]{4}\d\d[A-Z0-9]{4}\d{6}(?:[A-Z]{3})?)_C_"
_EMWIN = re.compile(_NAMED_HEADING + r"KWIN_\d{14}_\d{6}-[1-4]-[A-Z0-9]{8}\.TXT")
_GENERAL = re.compile(_NAMED_HEADING + r"[A-Z0-9]{4}_[\d-]{14}(_[A-Za-z0-9_+,-]+)?\.txt")
_COUNTER = re.compile(r"[A-Z0-9]{4}\d{8}\.u?a")


class FileReceiver(Receiver):
    """Watches `folder` and those inside it, and leaves the files there. It has no port.

    An arrival's `key` is the file's name. To drop, refuse or half-close, it puts a plain file in
    the folder's place.
    """

    kind = "file"
    default_port = 0

    def __init__(self, folder: Path | None = None, **common: Any) -> None:
        super().__init__(**common)
        self.folder = (folder or Path(gettempdir(), f"mock-files-{uuid4().hex[:12]}")).absolute()
        self._temporary = folder is None
        self._aside: Path | None = None
        self._seen: dict[Path, tuple[int, int]] = {}
        self._watcher: asyncio.Task[None] | None = None

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> Self:
        if not self._watcher:
            await asyncio.to_thread(self.folder.mkdir, parents=True, exist_ok=True)
            self._watcher = asyncio.create_task(self._watch())
            self._behaviour_changed()
        return self

    async def close(self) -> None:
        if watcher := self._watcher:
            self._watcher = None
            self._behaviour_changed()
            watcher.cancel()
            await asyncio.wait([watcher])
            if self._temporary:
                await asyncio.to_thread(shutil.rmtree, self.folder, ignore_errors=True)

    def _protocol(self) -> asyncio.BaseProtocol:
        raise TypeError("a folder takes no connections")

    def _behaviour_changed(self) -> None:
        blocked = self._watcher and self.behaviour not in (Behaviour.ACCEPT, Behaviour.STALL)
        if blocked and not self._aside:
            self._aside = self.folder.rename(f"{self.folder}.aside-{uuid4().hex[:8]}")
            self.folder.touch()
        elif self._aside and not blocked:
            self.folder.unlink()
            self._aside.rename(self.folder)
            self._aside = None

    async def _watch(self) -> None:
        while True:
            if self.behaviour is Behaviour.ACCEPT:
                for name, content in await asyncio.to_thread(self._new_files):
                    await asyncio.sleep(self.delay)
                    try:
                        for text, subject in list(_read(name, content)):
                            self.record(Arrival(self.kind, "", text, subject, name, raw=content))
                    except (Breach, UnicodeError) as error:
                        self.complain(f"{name}: {error}")
            await asyncio.sleep(_LOOK_SECONDS)

    def _new_files(self) -> list[tuple[str, bytes]]:
        found = []
        with suppress(OSError):  # A file or the folder has just gone: look again later.
            for path in self.folder.rglob("*"):
                if path.suffix != ".tmp" and path.name[0] != "." and path.is_file():
                    status = path.stat()
                    version = status.st_ino, status.st_mtime_ns
                    if self._seen.get(path) != version:
                        found.append((status.st_mtime_ns, path.name, path.read_bytes()))
                        self._seen[path] = version
        return [(name, content) for _, name, content in sorted(found)]


def _read(name: str, content: bytes) -> Iterator[tuple[str, str]]:
    """The text and subject of each message in a file."""
    if not content:
        raise Breach("the file is empty")
    if named := _EMWIN.fullmatch(name):
        yield _headed(read_lines(content), named["heading"])
    elif (named := _GENERAL.fullmatch(name)) or _COUNTER.fullmatch(name):
        for text in _records(content):
            yield _headed(text, named["heading"] if named else None)
    elif name.endswith(".xml"):
        yield content.decode(), cap_headline(content)
    elif name.endswith(".txt") and not name.startswith("A_"):
        text = content.decode()
        yield text, text.partition("\n")[0]
    elif name.endswith(".wav"):
        yield _broadcast(content)
    else:
        raise Breach("not a WMO, EMWIN, CAP, text or sound file's name")


def _broadcast(content: bytes) -> tuple[str, str]:
    """The comment and the title of a WAV file. The sound is never played."""
    if content[:4] + content[8:12] != b"RIFFWAVE" or _size(content) != len(content) - 8:
        raise Breach("not a whole WAV file")
    chunks = dict(_chunks(content[12:]))
    tags = {k: v.rstrip(b"\0").decode() for k, v in _chunks(chunks.get(b"LIST", b"")[4:])}
    if not chunks.get(b"data"):
        raise Breach("the WAV file has no sound")
    return tags.get(b"ICMT", ""), tags.get(b"INAM", "")


def _chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    while content:
        size = _size(content)
        yield content[:4], content[8 : 8 + size]
        content = content[8 + size + size % 2 :]


def _size(chunk: bytes) -> int:
    return int.from_bytes(chunk[4:8], "little")


def _records(content: bytes) -> Iterator[str]:
    while content:
        if not re.match(rb"\d{8}00", content):
            raise Breach(f"a record starts with {content[:10]!r}, not a length and 00")
        end = 10 + int(content[:8])
        if len(content) < end:
            raise Breach(f"a record is {end - len(content)} bytes short")
        yield open_envelope(content[10:end])[1]
        content = content[end:]


def _headed(text: str, named: str | None) -> tuple[str, str]:
    heading = wmo_heading(text)
    if named and named != heading.replace(" ", ""):
        raise Breach(f"the name does not match the heading {heading}")
    return text, heading
