"""A strict stand-in for Twilio's Calls API. It rings no telephone, and calls only loopback."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl
from uuid import uuid4
from xml.etree.ElementTree import Element, ParseError, fromstring

import aiohttp
from aiohttp import web

from gateway.mocks.receiver import Arrival, Breach
from gateway.mocks.twilio import E164, TwilioReceiver, error

_FIELDS = {"To", "From", "Twiml", "Timeout", "TimeLimit"}
_VERBS = {"Response", "Gather", "Say", "Pause"}
_UNANSWERED = ("busy", "no-answer", "failed")


@dataclass(slots=True)
class MockCall:
    sid: str
    to: str
    status: str
    seconds: int
    twiml: Element
    """Its latest instructions."""


class VoiceReceiver(TwilioReceiver):
    """An arrival is a call that was placed. Its `text` is all that was to be said."""

    kind = "voice"
    default_port = 8093

    def __init__(self, **common: Any) -> None:
        super().__init__(**common)
        self.people: dict[str, list[str]] = {}
        """What happens at each call to a number. The last is repeated, and the default is `listen`.

        It is `listen`, `hang-up`, `busy`, `no-answer`, `failed`, the keys to press, or `hold`,
        which keeps the call going until `press` is used or the caller ends it.
        """
        self.calls: dict[str, MockCall] = {}

    async def press(self, call: MockCall, keys: str) -> None:
        """Press each key in turn, and then listen to the end."""
        for key in keys:
            if (gather := call.twiml.find("Gather")) is None:
                break
            fields = {"CallSid": call.sid, "To": call.to, "Digits": key}
            with suppress(ValueError, aiohttp.ClientError, TimeoutError):
                if (status := await self._call(gather.attrib["action"], fields)) >= 300:
                    self.complain(f"the callback for a key was answered with {status}")
        call.status = "completed"

    async def _serve(self, request: web.BaseRequest, resource: str) -> web.Response | None:
        raw = await request.read()
        form = dict(parse_qsl(raw.decode(errors="replace"), keep_blank_values=True))
        try:
            if (request.method, resource) == ("POST", "Calls.json"):
                return self._place(form, raw)
            if not (call := self.calls.get(resource.removeprefix("Calls/").removesuffix(".json"))):
                return None
            if "Twiml" in form:
                call.twiml = _parsed(form["Twiml"])
        except Breach as breach:
            self.complain(str(breach))
            return error(400, 20001, str(breach))
        call.status = form.get("Status", call.status)
        self._notify()
        return _described(call)

    def _place(self, form: dict[str, str], raw: bytes) -> web.Response:
        if unknown := form.keys() - _FIELDS:
            raise Breach(f"unknown fields: {sorted(unknown)}")
        if not all(re.fullmatch(E164, form.get(name, "")) for name in ("To", "From")):
            raise Breach("To and From must be in E.164")
        to, twiml = form["To"], _parsed(form.get("Twiml", ""))
        if to in self.refusals:
            return error(400, self.refusals[to], "Refused by the mock")
        plan = self.people.get(to) or ["listen"]
        does = plan.pop(0) if len(plan) > 1 else plan[0]
        status = does if does in _UNANSWERED else "completed"
        call = MockCall(f"CA{uuid4().hex}", to, status, 1 if does == "hang-up" else 300, twiml)
        if does == "hold" or does.isdecimal():
            call.status = "in-progress"
        if does.isdecimal():
            self._later(self.press(call, does))
        self.calls[call.sid] = call
        text = " ".join(say.text or "" for say in twiml.iter("Say"))
        self.record(Arrival(self.kind, to, text, text[:100], call.sid, raw=raw))
        return web.json_response({"sid": call.sid, "to": to, "status": "queued"}, status=201)


def _described(call: MockCall) -> web.Response:
    duration = str(call.seconds) if call.status == "completed" else None
    fields = {"sid": call.sid, "to": call.to, "status": call.status, "duration": duration}
    return web.json_response(fields)


def _parsed(twiml: str) -> Element:
    if len(twiml) > 4000:
        raise Breach("Twiml is over 4,000 characters")
    try:
        root = fromstring(twiml)
    except ParseError as fault:
        raise Breach(f"Twiml is not XML: {fault}") from None
    if root.tag != "Response" or {each.tag for each in root.iter()} - _VERBS:
        raise Breach("Twiml must be a Response with only Gather, Say and Pause")
    if not all(gather.get("action") for gather in root.iter("Gather")):
        raise Breach("a Gather in Twiml needs an action")
    return root
