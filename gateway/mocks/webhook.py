"""A strict receiver of webhooks: the gateway's JSON, CAP, and Apprise's `json://`."""

import base64
import hashlib
import hmac
import json
import time
from typing import Any

from aiohttp import web

from gateway.mocks.formats import cap_headline
from gateway.mocks.http import HttpReceiver
from gateway.mocks.receiver import Arrival, Breach

_TOLERANCE_SECONDS = 300


class WebhookReceiver(HttpReceiver):
    """An arrival's `address` is the path and its `key` the idempotency key.

    With a `secret` every request must be signed by it. Without, only a signature's form is checked.
    """

    kind = "webhook"
    default_port = 8091

    def __init__(self, *, secret: str | None = None, **common: Any) -> None:
        super().__init__(**common)
        self.secret = secret
        self.answers: dict[str, tuple[int, dict[str, str]]] = {}
        """The status and headers with which to turn a path away."""

    async def answer(self, request: web.BaseRequest) -> web.Response:
        if request.path in self.answers:
            status, headers = self.answers[request.path]
            return web.Response(status=status, headers=headers)
        body = await request.read()
        try:
            if request.method != "POST":
                raise Breach("a webhook is a POST")
            if self.secret or "webhook-signature" in request.headers:
                self._verify(request, body)
            subject, text = _read(request.content_type, body)
        except (ValueError, Breach) as error:
            self.complain(f"{request.method} {request.path}: {error}")
            return web.Response(status=400, text=str(error))
        key = request.headers.get("Idempotency-Key", "")
        self.record(Arrival(self.kind, request.path, text, subject, key, raw=body))
        return web.Response(text="taken")

    def _verify(self, request: web.BaseRequest, body: bytes) -> None:
        name, stamp, signatures = (
            request.headers.get(f"webhook-{part}", "") for part in ("id", "timestamp", "signature")
        )
        if not name or "." in name or name != request.headers.get("Idempotency-Key"):
            raise Breach("webhook-id must equal Idempotency-Key, and hold no full stop")
        if not stamp.isdecimal() or abs(int(stamp) - int(time.time())) > _TOLERANCE_SECONDS:
            raise Breach("webhook-timestamp is not within five minutes of now")
        given = [base64.b64decode(s[3:]) for s in signatures.split() if s.startswith("v1,")]
        if {len(signature) for signature in given} != {32}:
            raise Breach("webhook-signature is not a list of v1 signatures")
        if self.secret:
            coded = self.secret.startswith("whsec_")
            key = base64.b64decode(self.secret[6:] + "==") if coded else self.secret.encode()
            signed = b".".join([name.encode(), stamp.encode(), body])
            if hmac.new(key, signed, hashlib.sha256).digest() not in given:
                raise Breach("no signature matches the secret")


def _read(media_type: str, body: bytes) -> tuple[str, str]:
    if media_type == "application/cap+xml":
        return cap_headline(body), body.decode()
    if media_type != "application/json":
        raise Breach(f"the type {media_type} is neither JSON nor CAP")
    match fields := json.loads(body):
        case {"subject": str(subject), "text": str(text)}:
            if list(fields)[:2] != ["status", "label"]:
                raise Breach("the JSON does not start with status and label")
            if bool(fields["label"]) == (fields["status"] == "actual"):
                raise Breach("the label contradicts the status")
            return subject, text
        case {"title": str(title), "message": str(message)}:
            return title, message
    raise Breach("the JSON has neither subject and text, nor title and message")
