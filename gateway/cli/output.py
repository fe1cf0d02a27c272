"""What commands print: lines, tables and progress."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import typer

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, error: bool = False) -> None:
    """Print text that may come from outside, and so must not steer the terminal."""
    stream = sys.stderr if error else sys.stdout
    stream.write(_CONTROL.sub("?", text) + "\n")
    stream.flush()


def say_json(line: Any) -> None:
    print(json.dumps(line))


def listing(
    records: Sequence[Mapping[str, Any]], columns: Sequence[str], *, as_json: bool, if_none: str
) -> None:
    """Whole records as JSON lines, or else a table of some of their keys."""
    if as_json:
        for record in records:
            say_json(record)
    elif records:
        table(columns, ([record[column] for column in columns] for record in records))
    else:
        say(if_none)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns as wide as their content, so that no id is cut short. Numbers go to the right."""
    body = list(rows)
    cells = [list(headings), *([_cell(value) for value in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(row[n], int | float) for row in body) for n in range(len(headings))]
    for number, line in enumerate(cells):
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        typer.secho("  ".join(padded).rstrip(), bold=number == 0)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}"
    return "-" if value in (None, "") else _CONTROL.sub("?", " ".join(str(value).split()))


@contextmanager
def progress(doing: str, *, wanted: bool = True) -> Iterator[Callable[[int, int | None], None]]:
    """A bar on a terminal, and nothing in a cron job's mail. Tell it how much is done, of what."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    with Progress(
        *("{task.description}", BarColumn(), "{task.fields[count]}", TimeElapsedColumn()),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),  # above the bar, but never out of a pipe
    ) as bar:
        task = bar.add_task(doing, total=None, count="")

        def advance(done: int, total: int | None) -> None:
            count = f"{done:,} of {total:,}" if total else f"{done:,}"
            bar.update(task, completed=done, total=total, count=count)

        yield advance


def counted(items: Iterable[T], advance: Callable[[int, int | None], None]) -> Iterator[T]:
    total = len(items) if isinstance(items, Sequence) else None
    for done, item in enumerate(items, 1):
        yield item
        if total or done % 1000 == 0:  # rows come too fast to tell of each
            advance(done, total)
