"""The mark in the state folder, which records what the store held when this node last saw it."""

import hashlib
import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import orjson

from gateway.config.state_folder import keep_private
from gateway.store import Transaction, schema

_NAME = "store.mark"
_WRITING_SECONDS = 0.25


@dataclass(frozen=True, slots=True)
class Position:
    """Position says which store this is, and how far it has got."""

    store: str | None
    """It is the same in every copy of a store, and None in one that no daemon has started on."""
    products: int
    """How many products it has ever accepted."""

    @classmethod
    def of(cls, tx: Transaction) -> Self:
        key = tx.value("SELECT value FROM secrets WHERE name = ?", schema.LINKS_SECRET)
        products = tx.value("SELECT value FROM counters WHERE name = 'products'")
        return cls(key and hashlib.sha256(key.encode()).hexdigest()[:16], products or 0)

    def lacks(self, earlier: "Position") -> str | None:
        """Why a store that is here cannot be the one that was at an earlier position."""
        if self.store != earlier.store:
            return "it is not the store that this node last used"
        if (lost := earlier.products - self.products) > 0:
            return f"it is an old copy, which lacks the last {lost:,} of the products accepted"
        return None


@dataclass(frozen=True, slots=True)
class Mark:
    """Mark is written after the commits that it counts, so the true store is never behind it."""

    position: Position
    written: float
    put_back: bool
    """The mark itself is a copy, which was put back in the folder where it was first written."""


def read_mark(state_dir: Path) -> Mark | None:
    """None if there is no mark, or if a power cut has left it unreadable."""
    path = state_dir / _NAME
    try:
        fields, status = orjson.loads(path.read_bytes()), path.stat()
        # A copy has other inodes and a later time of change. Neither is proof alone, since chown
        # changes the time, and some file systems number their inodes anew at each mount.
        put_back = (
            fields["folder"] == str(state_dir.resolve())
            and fields["inodes"] != _inodes(state_dir, status)
            and status.st_ctime > fields["changed"] + _WRITING_SECONDS
        )
        position = Position(str(fields["store"]), int(fields["products"]))
        return Mark(position, float(fields["written"]), put_back)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_mark(state_dir: Path, position: Position) -> None:
    """It is not synced, which would slow the store's commits. An older mark is still true."""
    draft = state_dir / f"{_NAME}.new"
    with draft.open("wb") as file:
        keep_private(draft)
        status = os.fstat(file.fileno())
        origin = {
            "written": time.time(),
            "folder": str(state_dir.resolve()),
            "inodes": _inodes(state_dir, status),
            "changed": status.st_ctime,
        }
        file.write(orjson.dumps(asdict(position) | origin))
    draft.replace(state_dir / _NAME)


def remove_mark(state_dir: Path) -> None:
    (state_dir / _NAME).unlink(missing_ok=True)


def _inodes(state_dir: Path, mark: os.stat_result) -> list[int]:
    """Of the mark and of the lock. A copy may be given one freed number again, but seldom two."""
    return [mark.st_ino, (state_dir / "lock").stat().st_ino]
