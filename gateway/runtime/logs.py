"""The daemon's log: structlog lines, written by a thread so that a slow reader delays nothing."""

import logging
import os
import queue
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import orjson
import structlog
from structlog.typing import EventDict, Processor

_STDOUT, _STDERR = 1, 2
_MOST_UNWRITTEN_LINES = 100_000


class _Output:
    """It bypasses Python's buffer, which would fail at exit if the reader had gone or stalled."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def msg(self, line: str) -> None:
        # If nothing reads the log, lines are dropped; the delivery log in the store stays whole.
        if self._lines.qsize() < _MOST_UNWRITTEN_LINES:
            self._lines.put(line)

    debug = info = warning = error = critical = exception = msg

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(2)

    def _write(self) -> None:
        lines: list[str | None] = []
        while None not in lines:
            lines = [self._lines.get()]
            lines += [self._lines.get() for _ in range(self._lines.qsize())]
            data = "".join(f"{line}\n" for line in lines if line).encode(errors="replace")
            with suppress(OSError):
                while data:
                    data = data[os.write(self._descriptor, data) :]


class _Forward(logging.Handler):
    """Passes on the warnings of libraries."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().warning(
            record.getMessage(), logger=record.name, exc_info=record.exc_info
        )


def relay(lines: Iterable[bytes]) -> None:
    """Pass the site process's output on, so that its lines never break into the daemon's."""
    log = structlog.get_logger(process="site")
    for line in lines:
        try:
            fields = orjson.loads(line)
            del fields["timestamp"]
            getattr(log, fields.pop("level"))(**fields)
        except (ValueError, KeyError, TypeError):  # Python's own last words are plain text.
            log.error("output", text=line.decode(errors="replace").rstrip())


def _as_json(_logger: Any, _method: str, event: EventDict) -> str:
    return orjson.dumps(event, default=str).decode()


def _fill_closed_streams() -> None:
    """Otherwise the next file to be opened, such as the store, would be given the log's lines."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= _STDERR:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


@contextmanager
def logging_to_stdout() -> Iterator[None]:
    """JSON lines, unless it is a terminal. Enter this before opening any file."""
    _fill_closed_streams()
    # The plain formatter, because the rich one prints local variables, and so secrets.
    console = structlog.dev.ConsoleRenderer(
        sort_keys=False, exception_formatter=structlog.dev.plain_traceback
    )
    render: list[Processor] = (
        [console] if os.isatty(_STDOUT) else [structlog.processors.format_exc_info, _as_json]
    )
    output = _Output(_STDOUT)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            *render,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: output,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_Forward()], force=True)
    try:
        yield
    finally:
        output.close()
