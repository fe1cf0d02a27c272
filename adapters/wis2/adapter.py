"""Announces each CAP message to a WIS2 broker, over MQTT."""

import asyncio
import re
import secrets
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Literal, Self

from aiomqtt import Client, MqttError
from pydantic import Field, SecretStr, field_validator, model_validator

from adapters.ca_file import CaFile
from adapters.wis2.notification import notification
from gateway.contract import (
    Adapter,
    ChannelSettings,
    Context,
    Delivery,
    Port,
    Receipt,
    State,
    Unreachable,
)

_USUAL_PORTS = {"none": 1883, "tls": 8883}
_TOPIC = re.compile(r"origin/a/wis2/[a-z0-9]+(-[a-z0-9]+)+/data/(core|recommended)(/[a-z0-9-]+)+")


class Wis2Settings(ChannelSettings):
    host: str = Field(pattern=r"^\S+$")
    """The name or address of the MQTT broker."""
    port: Port | None = None
    """The broker's port. Without it, the port is 8883, or 1883 if `tls` is `none`."""
    tls: Literal["tls", "none"] = "tls"
    """With `tls`, the connection is encrypted and the broker's certificate is verified."""
    ca_file: CaFile | None = None
    """A PEM file of the certificates to trust in place of the system's."""
    username: str | None = None
    """The name to log in with. Give both `username` and `password`, or neither."""
    password: SecretStr | None = None
    """The password to log in with."""
    topic: str = Field(max_length=256)
    """The topic under your centre's id, in lower case. WIS2 has no tsunami topic, so use
    `origin/a/wis2/<centre-id>/data/core/weather/advisories-warnings`."""
    cap_channel: str = Field(min_length=1)
    """The CAP channel whose messages are announced. Route each product to both channels, or its
    delivery on this one fails."""
    metadata_id: str | None = Field(default=None, max_length=256)
    """The id of your dataset's discovery record. `check` warns if it is missing, because WIS2 may
    then discard the notifications."""
    echo: bool = True
    """Whether each notification is read back from the broker, which acknowledges even what its
    access rules discard. Set it to `false` if the account may not read its own topic."""

    @property
    def relies_on(self) -> tuple[str, ...]:
        return (self.cap_channel,)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.metadata_id:
            return ()
        return (
            "metadata_id is not set, so WIS2 cannot tie the notifications to a dataset and may "
            "discard them; set it to the id of your discovery record",
        )

    @field_validator("topic")
    @classmethod
    def _is_a_data_topic(cls, topic: str) -> str:
        if not _TOPIC.fullmatch(topic):
            raise ValueError(
                "must be in lower case and of the form "
                "origin/a/wis2/<centre-id>/data/core/weather/advisories-warnings"
            )
        return topic

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("give both username and password, or neither")
        return self


class Wis2Adapter(Adapter[Wis2Settings]):
    """Connects for each product: they are weeks apart, and an idle connection dies unseen."""

    settings_model = Wis2Settings

    def __init__(self, settings: Wis2Settings, context: Context) -> None:
        super().__init__(settings, context)
        self._port = settings.port or _USUAL_PORTS[settings.tls]
        self._broker = f"{settings.host}:{self._port}"
        self._step_seconds = settings.timeout_seconds / 5
        self._tls: ssl.SSLContext | None = None
        self._closing: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        if self.settings.tls == "tls" and not self._tls:
            ca_file = self.settings.ca_file
            self._tls = await asyncio.to_thread(ssl.create_default_context, cafile=ca_file)

    async def close(self) -> None:
        if self._closing:
            await asyncio.wait(self._closing, timeout=1)
        for task in self._closing:
            task.cancel()

    async def send(self, delivery: Delivery) -> Receipt:
        product, settings = delivery.product, self.settings
        documents = await self.context.cap(product, settings.cap_channel)
        if not documents:
            return Receipt(
                State.SUPERSEDED, "nothing was published: the product has no CAP message"
            )
        payloads = [
            notification(product, d, settings.topic, settings.metadata_id) for d in documents
        ]
        async with self._connection() as client:
            if settings.echo:
                await client.subscribe(settings.topic, qos=1)
            for payload in payloads:
                await client.publish(settings.topic, payload, qos=1)
            if settings.echo:
                await self._hear_back(client, set(payloads))
        state = State.DELIVERED if settings.echo else State.SENT
        return Receipt(state, f"{len(payloads)} published to {self._broker}")

    async def probe(self) -> str:
        await self.start()
        try:
            async with self._connection():
                return f"{self._broker} took the connection"
        finally:
            await self.close()

    async def _hear_back(self, client: Client, unheard: set[bytes]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(self._step_seconds):
                async for message in client.messages:
                    unheard = {payload for payload in unheard if payload != message.payload}
                    if not unheard:
                        return
        raise Unreachable(
            f"{self._broker} acknowledged a notification and did not pass it on; "
            "the account must be allowed to write and read the topic"
        )

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator[Client]:
        password = self.settings.password
        client = Client(
            self.settings.host,
            self._port,
            username=self.settings.username,
            password=password.get_secret_value() if password else None,
            identifier=f"tsunami{secrets.token_hex(8)}",
            tls_context=self._tls,
            timeout=self._step_seconds,
        )
        # aiomqtt connects in a thread that no cancellation stops, and would leave its socket open.
        opening = asyncio.create_task(client.__aenter__())
        try:
            await asyncio.wait([opening])
            yield opening.result()
        except (MqttError, UnicodeError) as error:
            raise Unreachable(f"{self._broker}: {error}") from None
        finally:
            task = asyncio.create_task(_hang_up(client, opening))
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)


async def _hang_up(client: Client, opening: asyncio.Task[Client]) -> None:
    await asyncio.gather(opening, return_exceptions=True)
    with suppress(MqttError, OSError):
        await client.__aexit__(None, None, None)
