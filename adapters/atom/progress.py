"""What the source remembers across a restart."""

import hashlib

from gateway.contract import Inlet

_SLOTS = 1024
_NUMBERS = 10_000
_MARK_BITS = 36  # With a number beside it, a mark must fit in the 53 bits that are stored exactly.


class Progress:
    """Progress stores a small number for any key, under a fixed set of names.

    A key's hash picks its name, and part of the hash is stored with the number. When a later key
    takes the same name, the earlier one is forgotten. That costs only a second fetch, which intake
    finds to be a duplicate.
    """

    def __init__(self, inlet: Inlet, kind: str) -> None:
        self._inlet = inlet
        self._kind = kind

    async def get(self, key: bytes) -> int | None:
        name, mark = self._place(key)
        stored_mark, number = divmod(await self._inlet.recall(name) or 0, _NUMBERS)
        return number if stored_mark == mark else None

    async def put(self, key: bytes, number: int) -> None:
        name, mark = self._place(key)
        await self._inlet.remember(name, mark * _NUMBERS + min(number, _NUMBERS - 1))

    def _place(self, key: bytes) -> tuple[str, int]:
        rest, slot = divmod(int.from_bytes(hashlib.sha256(key).digest()), _SLOTS)
        return f"{self._kind} {slot}", 1 + rest % 2**_MARK_BITS
