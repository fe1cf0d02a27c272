"""The back end that has Twilio make the call and speak."""

import asyncio
import re
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from adapters.twilio import Client, signed_fields
from adapters.voice import twiml
from adapters.voice.call import BUSY, KEY, Call
from adapters.voice.settings import TwilioSettings, VoiceSettings
from gateway.contract import Callback, Context, Refused, Retry, is_loopback

_NOT_A_NUMBER = ("13223", "13224", "21211", "21214", "21217")
_OVER = ("completed", "busy", "no-answer", "failed", "canceled")
_SID = re.compile(r"[A-Za-z0-9]{1,64}")
_FIRST_LOOK_SECONDS, _LOOK_SECONDS = 0.02, 1
_REQUEST_SECONDS = 10
_HANGING_UP_SECONDS = 1
_FASTEST_WORDS_PER_SECOND = 3


class Twilio:
    """Twilio places calls through the Calls API, and asks after each until it is over.

    Only the key comes by callback. So a warning is spoken even if Twilio cannot reach the gateway.
    """

    def __init__(self, account: TwilioSettings, settings: VoiceSettings, context: Context) -> None:
        self._account = account
        self._settings = settings
        self._context = context
        self._client = Client(account, context, service="voice", item="call")
        self._calls: dict[str, Call] = {}

    def start(self) -> None:
        self._client.start()

    async def close(self) -> None:
        await self._client.close()

    async def check(self) -> str:
        ours, theirs = self._context.public_url, self._account.base_url
        if _is_local(ours) and not _is_local(theirs):
            self._context.alarm(
                f"Twilio cannot reach {ours}, so key {KEY} acknowledges nothing; "
                "give the gateway a public URL"
            )
        return await self._client.probe()

    async def ring(self, call: Call) -> None:
        sid = await self._place(call)
        self._calls[sid] = call
        try:
            await self._follow(sid, call)
        except asyncio.CancelledError:
            await self._change(sid, {"Status": "completed"}, _HANGING_UP_SECONDS)
            raise
        finally:
            del self._calls[sid]
        awaits_key = call.is_answered and call.message.prompt and not call.key.is_set()
        if awaits_key and await self._context.next_number(_counter(sid)) > 1:
            call.press(KEY)

    async def take_key(self, request: Callback) -> None:
        """Note the key, and tell Twilio what to say next. Any other key starts it all again."""
        fields = signed_fields(request, self._account)
        message, sid = twiml.message_in(request.url), fields.get("CallSid", "")
        if not _SID.fullmatch(sid):
            raise Refused("the callback names no call")
        if fields.get("Digits") != KEY:
            rest = twiml.whole_call(message, self._client.callback_url, self._settings.key_seconds)
        else:
            rest = twiml.after_the_key(message)
            if call := self._calls.get(sid):
                call.answer()
                call.press(KEY)
            else:
                await self._context.next_number(_counter(sid))
        await self._change(sid, {"Twiml": rest}, _REQUEST_SECONDS)

    async def _place(self, call: Call) -> str:
        around = self._client.callback_url, self._settings.key_seconds
        call.message = twiml.fitting(call.delivery, *around)
        form = {
            "To": call.number,
            "From": self._account.caller,
            "Timeout": str(max(1, round(self._settings.ring_seconds))),
            "TimeLimit": str(max(1, round(self._settings.timeout_seconds))),
            "Twiml": twiml.whole_call(call.message, *around),
        }
        try:
            async with asyncio.timeout(_REQUEST_SECONDS):
                answer = await self._client.request("POST", "Calls", form)
        except TimeoutError:
            raise Retry(f"the provider did not answer in {_REQUEST_SECONDS} s") from None
        if answer.code in _NOT_A_NUMBER:
            raise Refused(f"the number is not valid (error {answer.code})")
        sid = str(answer.fields.get("sid") or "")
        if answer.status // 100 != 2 or not _SID.fullmatch(sid):
            raise self._client.failure(answer)
        return sid

    async def _follow(self, sid: str, call: Call) -> None:
        wait, status = _FIRST_LOOK_SECONDS, None
        while status not in _OVER:
            await asyncio.sleep(wait)
            wait = min(2 * wait, _LOOK_SECONDS)
            # A look that fails says nothing of the call, which goes on without us.
            with suppress(Retry, TimeoutError):
                async with asyncio.timeout(_REQUEST_SECONDS):
                    answer = await self._client.request("GET", f"Calls/{sid}")
                status = answer.fields.get("status")
                _note(call, answer.fields)
        if status in ("failed", "canceled") and not call.missed:
            raise Retry("the provider could not put the call through")

    async def _change(self, sid: str, form: dict[str, str], seconds: float) -> None:
        """Change a call that is under way. It may have just ended, so a failure is no fault."""
        with suppress(Retry, TimeoutError):
            async with asyncio.timeout(seconds):
                await self._client.request("POST", f"Calls/{sid}", form)


def _note(call: Call, fields: dict[str, Any]) -> None:
    status, seconds = fields.get("status"), str(fields.get("duration"))
    if status in ("ringing", "no-answer"):
        call.reach()
    elif status == "busy":
        call.reach(BUSY)
    elif status in ("in-progress", "completed"):
        call.answer()
    if status == "completed":
        shortest = len(call.message.reading.split()) / _FASTEST_WORDS_PER_SECOND
        call.is_heard = not seconds.isdecimal() or int(seconds) >= shortest


def _counter(sid: str) -> str:
    """A node that takes the key of another's call counts here, and the caller looks at the end."""
    return f"key {sid}"


def _is_local(url: str) -> bool:
    return is_loopback(urlsplit(url).hostname or "")
