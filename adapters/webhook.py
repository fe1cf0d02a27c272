"""Webhooks: JSON or CAP, signed as Standard Webhooks 1.0 describes."""

import asyncio
import base64
import hmac
import ssl
import time
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal

import aiohttp
import orjson
from pydantic import Field, SecretStr, field_validator
from yarl import URL

from adapters.ca_file import CaFile
from adapters.posting import as_listed, explain, open_session, read_proxies, read_some, retry_after
from gateway.contract import (
    Adapter,
    CapSettings,
    Context,
    Declined,
    Delivery,
    Product,
    Receipt,
    Refused,
    Retry,
    State,
    Summary,
)

_MEDIA_TYPES = {"json": "application/json", "cap": "application/cap+xml"}
_TEMPORARY = {407, 408, 425, 429}
# What a sound receiver may answer while it is deployed, or still works on the first copy (409).
_PERHAPS_TEMPORARY = {302, 303, 307, 401, 403, 404, 409}
# These may be about the channel's secret, or come from a firewall or proxy on the way.
_NOT_LET_IN = {401, 403}
_KEY_PREFIX = "whsec_"
_SHORTEST_KEY = 16
_PRODUCTS_KEPT = 16


class WebhookSettings(CapSettings):
    format: Literal["json", "cap"] = "json"
    """What is posted. `profile` and `signing_key` apply to `cap`."""
    secret: SecretStr
    """The key that signs each request: `whsec_` and then the base64 of at least 16 bytes. Plain
    text of that length works too, but `check` warns of it."""
    previous_secret: SecretStr | None = None
    """An older key, which adds a second signature so that receivers can change over one by one."""
    ca_file: CaFile | None = None
    """A PEM file of the certificates to trust in place of the system's."""
    connections: int = Field(default=512, ge=2)
    """The most connections in use at once. Keep it under the process's limit on open files."""
    connections_per_host: int = Field(default=64, ge=1)
    """The most connections to one host, which is never more than half of `connections`. Tests,
    exercises and information may use half of these."""
    grace_seconds: float = Field(default=300, ge=0)
    """How long after a product is accepted an answer such as 404 is still retried."""

    @property
    def warnings(self) -> tuple[str, ...]:
        secrets = {"secret": self.secret, "previous_secret": self.previous_secret}
        return tuple(
            f"{name} does not start with {_KEY_PREFIX}, so a Standard Webhooks library cannot "
            f"verify with it as it stands; give receivers {_KEY_PREFIX} followed by its base64"
            for name, secret in secrets.items()
            if secret and not secret.get_secret_value().startswith(_KEY_PREFIX)
        )

    @field_validator("secret", "previous_secret")
    @classmethod
    def _is_a_key(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None and len(_key(secret)) < _SHORTEST_KEY:
            raise ValueError(f"must hold at least {_SHORTEST_KEY} bytes")
        return secret


class WebhookAdapter(Adapter[WebhookSettings]):
    """WebhookAdapter posts each product to a recipient's URL, with a signature."""

    settings_model = WebhookSettings
    address_column = "webhook"

    def __init__(self, settings: WebhookSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._keys = [_key(s) for s in (settings.secret, settings.previous_secret) if s]
        self.concurrency = settings.connections
        self.concurrency_per_destination = min(
            settings.connections_per_host, settings.connections // 2
        )
        self._rendered: dict[str, list[bytes]] = {}
        self._rendering = asyncio.Lock()
        self._proxies = read_proxies(context)
        self._session: aiohttp.ClientSession | None = None

    @classmethod
    def clean_address(cls, address: str) -> str:
        return as_listed(address.strip())

    @classmethod
    def preview(cls, settings: WebhookSettings, delivery: Delivery) -> str | None:
        return None if settings.format == "cap" else delivery.subject

    async def start(self) -> None:
        tls: ssl.SSLContext | bool = True
        if self.settings.ca_file:
            tls = await asyncio.to_thread(ssl.create_default_context, cafile=self.settings.ca_file)
        # The gateway limits the sends, so that those that wait do so in order of urgency.
        self._session = open_session(aiohttp.TCPConnector(ssl=tls, limit=0))

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def destination(self, address: str) -> str:
        """The scheme, host and port. A listed URL has a slash after them, if anything at all."""
        return "/".join(address.split("/", 3)[:3])

    async def send(self, delivery: Delivery) -> Receipt:
        product = delivery.product
        if not (bodies := self._rendered.get(product.id) or await self._bodies(product)):
            return Receipt(State.SUPERSEDED, "nothing was posted: the product has no CAP message")
        url = URL(delivery.address, encoded=True)
        if self.settings.format == "cap":
            return await self._post_each(url, delivery, bodies)
        # What differs between recipients is put after what they share, which is written once.
        own, link = _own_coast(delivery.summary), orjson.dumps(delivery.acknowledge_url)
        body = b'%b,%b,"acknowledge_url":%b}' % (bodies[0].removesuffix(b"}"), own, link)
        return await self._post(url, delivery.key, body, product)

    async def _bodies(self, product: Product) -> list[bytes]:
        async with self._rendering:
            if product.id not in self._rendered:
                if self.settings.format == "cap":
                    bodies = [document.xml for document in await self.context.cap(product)]
                else:
                    bodies = [_as_json(product)]
                self._rendered[product.id] = bodies
                if len(self._rendered) > _PRODUCTS_KEPT:
                    del self._rendered[next(iter(self._rendered))]
            return self._rendered[product.id]

    async def _post_each(self, url: URL, delivery: Delivery, messages: list[bytes]) -> Receipt:
        refusals: dict[int, Refused] = {}
        for number, xml in enumerate(messages, 1):
            try:
                await self._post(url, f"{delivery.key}-{number}", xml, delivery.product)
            except Refused as refusal:  # the next may be the warning for another coast
                refusals[number] = refusal
        if refusals:
            reasons = (f"CAP message {n} of {len(messages)}: {why}" for n, why in refusals.items())
            in_doubt = any(isinstance(refusal, Declined) for refusal in refusals.values())
            raise (Declined if in_doubt else Refused)("; ".join(reasons))
        return Receipt(State.DELIVERED, f"CAP messages taken: {len(messages)}")

    async def _post(self, url: URL, key: str, body: bytes, product: Product) -> Receipt:
        assert self._session
        now = int(time.time())
        headers = {
            "Content-Type": _MEDIA_TYPES[self.settings.format],
            "Idempotency-Key": key,
            "webhook-id": key,
            "webhook-timestamp": str(now),
            "webhook-signature": " ".join(sign(secret, key, now, body) for secret in self._keys),
        }
        proxy = self._proxies.for_url(str(url))
        try:
            async with self._session.post(
                url, data=body, headers=headers, proxy=proxy, allow_redirects=False
            ) as response:
                if not response.content.is_eof():  # read, so that the connection can be used again
                    await read_some(response, seconds=0.5)
        except (aiohttp.ClientError, OSError) as error:
            raise Retry(explain(error)) from None
        return self._judge(response, product)

    def _judge(self, response: aiohttp.ClientResponse, product: Product) -> Receipt:
        status = response.status
        answer = f"HTTP {status}" + ("; redirects are not followed" if status // 100 == 3 else "")
        if status // 100 == 2:
            return Receipt(State.DELIVERED, answer)
        in_grace = time.time() - product.received < self.settings.grace_seconds
        if status >= 500 or status in _TEMPORARY or (in_grace and status in _PERHAPS_TEMPORARY):
            raise Retry(answer, after=retry_after(response))
        raise Declined(answer) if status in _NOT_LET_IN else Refused(answer)


def sign(key: bytes, message_id: str, timestamp: int, body: bytes) -> str:
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def _key(secret: SecretStr) -> bytes:
    text = secret.get_secret_value()
    if not text.startswith(_KEY_PREFIX):
        return text.encode()
    encoded = text.removeprefix(_KEY_PREFIX).rstrip("=")
    try:
        return base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        raise ValueError("what follows whsec_ must be base64") from None


@lru_cache(256)
def _own_coast(summary: Summary) -> bytes:
    """The JSON members that are worded for one recipient, without their braces."""
    fields = {
        "subject": summary.subject,
        "outdated": summary.outdated,
        "late": summary.late,
        "own_coast": summary.own,
        "elsewhere": summary.elsewhere,
        "actual_alerts": summary.actual,
        **({"caution": summary.caution} if summary.caution else {}),
        **({"order": summary.order} if summary.order else {}),
        **({"announced": summary.announced} if summary.announced else {}),
    }
    return orjson.dumps(fields)[1:-1]


def _own_word(product: Product) -> dict[str, object]:
    """What tells the office's message, or a retraction, from a centre's bulletin."""
    if not (own := product.announcement):
        return {}
    if product.is_retraction:
        return {"type": "retraction", "retracts": own.retracts}
    return {"type": "message", "kind": own.kind, "area_codes": own.areas}


def _as_json(product: Product) -> bytes:
    bulletin = product.bulletin
    fields = {
        "status": bulletin.status,
        "label": product.label,
        "type": "notice" if product.notice else "bulletin",
        **_own_word(product),
        "level": bulletin.level,
        "places": product.places,
        "id": product.id,
        "event_id": product.event_id,
        "exercise": product.exercise,
        "wmo_id": bulletin.wmo_id,
        "office": bulletin.office,
        "awips_id": bulletin.awips_id,
        "number": bulletin.number,
        "language": bulletin.language,
        "issued": bulletin.issued,
        "received": datetime.fromtimestamp(product.received, UTC),
        "earthquake": bulletin.earthquake,
        "areas": bulletin.areas,
        "segments": [
            {"zones": s.zones, "vtec": [vtec.text for vtec in s.vtec], "damaged": s.damaged}
            for s in bulletin.segments
        ],
        "truncated": bulletin.truncated,
        "problems": [str(problem) for problem in bulletin.problems],
        "text": product.text,
    }
    return orjson.dumps(fields, option=orjson.OPT_UTC_Z | orjson.OPT_OMIT_MICROSECONDS)
