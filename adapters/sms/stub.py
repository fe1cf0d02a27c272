"""The back end that reaches nobody: it appends each message to a file."""

import asyncio
import os
from datetime import UTC, datetime

import orjson

from gateway.contract import Context, Delivery, Receipt, State, Unreachable


class Stub:
    def __init__(self, context: Context) -> None:
        self.path = context.state_dir / f"{context.channel}-outbox.jsonl"

    def start(self) -> None:
        """The file is opened anew for each message."""

    async def close(self) -> None:
        """Nothing stays open."""

    async def probe(self) -> str:
        return f"a stub that reaches nobody; it writes {self.path}"

    async def send(self, delivery: Delivery, text: str, seconds_left: float) -> Receipt:
        entry = {
            "time": datetime.now(UTC),
            "product": delivery.product.id,
            "key": delivery.key,
            "to": delivery.address,
            "text": text,
        }
        line = orjson.dumps(entry, option=orjson.OPT_UTC_Z | orjson.OPT_APPEND_NEWLINE)
        try:
            await asyncio.to_thread(self._append, line)
        except OSError as error:
            raise Unreachable(f"cannot write {self.path}: {error.strerror}") from None
        return Receipt(State.SIMULATED, f"not sent; written to {self.path.name}")

    def _append(self, line: bytes) -> None:
        # Private, because it lists the recipients' numbers.
        with open(self.path, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(line)
