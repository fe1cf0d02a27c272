"""Gives the sheets of an Excel or OpenDocument workbook as rows of text.

A process of its own opens the workbook. The library ends its whole process if a sheet is too large
for memory, which one stray cell can cause, and the daemon must not die of a list.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import orjson

from gateway.common.errors import ConfigError

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WITH_A_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)
_LONGEST_SECONDS = 60


@dataclass(frozen=True, slots=True)
class Worksheet:
    """Worksheet is one sheet of a workbook, without its empty rows and columns."""

    name: str
    is_hidden: bool
    lines: list[bytes]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each with its number in the sheet."""
        return ((number, cells) for number, cells in map(orjson.loads, self.lines))


def is_workbook(data: bytes) -> bool:
    """By its content, since an export is often named for a format that it is not in."""
    return data.startswith(_SIGNATURES)


def file_and_sheet(path: Path) -> tuple[Path, str | None]:
    """`contacts.xlsx#Media` names one sheet of a workbook."""
    named = _WITH_A_SHEET.fullmatch(path.name)
    return (path.with_name(named[1]), named[2]) if named else (path, None)


def read_workbook(path: Path, data: bytes) -> list[Worksheet]:
    """Raises `ConfigError` if it cannot be read."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "gateway.config.workbook_process"],
            input=data,
            capture_output=True,
            timeout=_LONGEST_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except subprocess.TimeoutExpired:
        message = f"reading it took over {_LONGEST_SECONDS} s; save the list as CSV"
        raise ConfigError(f"{path}: {message}") from None
    except OSError as error:
        raise ConfigError(f"{path}: no process could be started to read it: {error}") from None
    if done.returncode:
        raise ConfigError(f"{path}: {_reason(done.stderr.decode(errors='replace'))}")
    sheets: list[Worksheet] = []
    for line in done.stdout.splitlines():
        if line.startswith(b"{"):
            sheets.append(Worksheet(**orjson.loads(line), lines=[]))
        else:
            sheets[-1].lines.append(line)
    return sheets


def _reason(complaint: str) -> str:
    if re.search(r"memory allocation|MemoryError|capacity overflow|Cell limit", complaint):
        return (
            "a sheet is too large to read; delete any stray cell far below or beside the list,"
            " or save the list as CSV"
        )
    return (complaint.strip().splitlines() or ["the process that was reading it was stopped"])[-1]
