"""Reads the bulletin files named in a command."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

import typer

from gateway.cli.output import counted, progress, say
from gateway.common.errors import GatewayError

if TYPE_CHECKING:
    from gateway.bulletin import Bulletin, Catalogue


class Files:
    """Goes through files in turn. What is wrong is reported, and fails the command at its end."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._failed = False
        self._bar = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._bar.close()
        if self._failed and kind is None:
            raise typer.Exit(1)

    def texts(self) -> Iterator[tuple[Path, str]]:
        advance = self._bar.enter_context(progress("Reading files", wanted=len(self._paths) > 1))
        for path in counted(self._paths, advance):
            try:
                texts = _texts_in(path)
            except GatewayError as error:
                self.fail(f"error: {error}")
            else:
                yield from ((path, text) for text in texts)
        self._bar.close()

    def bulletins(self, catalogue: "Catalogue | None" = None) -> Iterator[tuple[Path, "Bulletin"]]:
        from gateway.bulletin import Catalogue, NoHeading, read

        catalogue = catalogue or Catalogue.builtin()
        for path, text in self.texts():
            try:
                yield path, read(text, now=datetime.now(UTC), catalogue=catalogue)
            except NoHeading as error:
                self.fail(f"error: {path}: {error}")

    def fail(self, message: str) -> None:
        say(message, error=True)
        self._failed = True


def _texts_in(path: Path) -> list[str]:
    from gateway.bulletin import MAX_BYTES, split
    from gateway.common.mail import is_mail

    limit = 16 * MAX_BYTES
    try:
        with sys.stdin.buffer if str(path) == "-" else path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise GatewayError(f"{path}: {error.strerror}") from None
    texts = _in_a_mail(path, data[:limit]) if is_mail(data) else split(data[:limit])
    if len(data) > limit or any(len(text.rstrip()) > MAX_BYTES for text in texts):
        raise GatewayError(
            f"{path}: a bulletin is limited to {MAX_BYTES >> 10} KB, and a file to {limit >> 20} MB"
        )
    if not texts:
        raise GatewayError(f"{path}: is empty")
    return texts


def _in_a_mail(path: Path, data: bytes) -> list[str]:
    """Whoever names a saved mail vouches for it, so its sender is not checked."""
    from gateway.bulletin.mail import bulletins_in, mention_in
    from gateway.common.mail import Mail

    texts = bulletins_in(mail := Mail.saved(data))
    if not texts and (mention := mention_in(mail)):
        raise GatewayError(
            f"{path}: this mail seems only to mention the heading {mention.splitlines()[0]}."
            " If that begins a bulletin, save the bulletin as a text file and use that"
        )
    if not texts:
        raise GatewayError(
            f"{path}: this mail has no bulletin with a WMO heading such as 'WEPA41 PAAQ 051849',"
            " in its body or in an attachment"
        )
    return texts
