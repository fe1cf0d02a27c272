"""Judges the exchange by whether telephones ring, and not by whether people answer them."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from gateway.contract import Context, DeliveryError

_NUMBERS_IN_A_RUN = 3
_CHECK_TIMEOUT_SECONDS = 30
_LEAST_SECONDS_BETWEEN_CHECKS = 5


class Health:
    """Health tells the gateway when the channel is down, from its calls and from checks."""

    def __init__(self, context: Context) -> None:
        self.reached = 0
        """How many calls have reached a telephone."""
        self.was_checked = False
        self._context = context
        self._failed_check = self._failed_calls = ""
        self._doubted: set[str] = set()
        self._check_now = asyncio.Event()

    def note_reached(self) -> None:
        self.reached += 1
        self._failed_check = self._failed_calls = ""
        self._doubted.clear()
        self._report()

    def note_down(self, reason: str) -> None:
        """No call can be made."""
        self._failed_calls = reason
        self._check_now.set()
        self._report()

    def note_doubt(self, number: str, reason: str) -> None:
        """A call failed before it rang. If several do so in a row, the fault is the channel's."""
        self._doubted.add(number)
        self._check_now.set()
        if len(self._doubted) >= _NUMBERS_IN_A_RUN:
            self.note_down(reason)

    async def watch(self, check: Callable[[], Awaitable[str]], seconds: float) -> None:
        """Check the far end every so many seconds, and soon after a call has failed."""
        while True:
            self._check_now.clear()
            fault = await _fault_of(check)
            # A check that always passes says nothing against calls that fail.
            if self._failed_check and not fault:
                self._failed_calls = ""
            self._failed_check, self.was_checked = fault, True
            self._report()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await asyncio.sleep(_LEAST_SECONDS_BETWEEN_CHECKS)
                    await self._check_now.wait()

    def _report(self) -> None:
        if reason := self._failed_check or self._failed_calls:
            self._context.down(reason)
        else:
            self._context.up()


async def _fault_of(check: Callable[[], Awaitable[str]]) -> str:
    try:
        async with asyncio.timeout(_CHECK_TIMEOUT_SECONDS):
            await check()
    except DeliveryError as error:
        return str(error)
    except TimeoutError:
        return f"a check had no answer in {_CHECK_TIMEOUT_SECONDS} s"
    except Exception as error:  # The checks must go on, and this text may hold a secret.
        return f"a check failed with {type(error).__name__}"
    return ""
