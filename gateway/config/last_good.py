"""Private copies in the state folder of what last worked, for a start at which it does not."""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class LastGood:
    """LastGood reads and writes the copies, each under a name."""

    state_dir: Path

    @property
    def folder(self) -> Path:
        return self.state_dir / "last-good"

    def read(self, name: str) -> str | None:
        try:
            return (self.folder / name).read_text(encoding="utf-8")
        except (OSError, UnicodeDecodeError):
            return None

    def write(self, name: str, text: str) -> None:
        """Replace a copy in one step, so that a crash leaves either the old one or the new."""
        if self.read(name) == text:
            return
        self.folder.mkdir(mode=0o700, exist_ok=True)
        draft = self.folder / f"{name}.new"
        draft.touch(mode=0o600)
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.folder / name)

    def remove_others(self, pattern: str, wanted: set[str]) -> None:
        for copy in self.folder.glob(pattern):
            if copy.name not in wanted:
                copy.unlink()
