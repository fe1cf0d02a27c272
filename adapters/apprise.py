"""Chat and push services, through Apprise."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor

import apprise
from pydantic import SecretStr, field_validator

from gateway.contract import (
    Adapter,
    ChannelSettings,
    Context,
    Delivery,
    Product,
    Receipt,
    Unreachable,
)

_CUT = "\n[...]"

# These libraries log URLs and answers, where a service's token stands.
for _name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
    logging.getLogger(_name).addHandler(logging.NullHandler())
    logging.getLogger(_name).propagate = False


class AppriseSettings(ChannelSettings):
    url: SecretStr
    """One to a channel, so that each service has its own queue and its own line in the log."""

    @field_validator("url")
    @classmethod
    def _names_a_service(cls, url: SecretStr) -> SecretStr:
        _load(url)
        return url


class AppriseAdapter(Adapter[AppriseSettings]):
    settings_model = AppriseSettings

    def __init__(self, settings: AppriseSettings, context: Context) -> None:
        super().__init__(settings, context)
        # One thread: a call cannot be cancelled, and must not be overtaken by the next.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"apprise-{context.channel}")
        self._service: apprise.NotifyBase | None = None

    @classmethod
    def preview(cls, settings: AppriseSettings, delivery: Delivery) -> str:
        return delivery.subject

    async def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def send(self, delivery: Delivery) -> Receipt:
        return await asyncio.wrap_future(self._thread.submit(self._notify, delivery))

    def _notify(self, delivery: Delivery) -> Receipt:
        product, subject = delivery.product, delivery.subject
        if self._service is None:
            self._service = _load(self.settings.url)
        service, name = self._service, self._service.service_name
        whole = f"{product.label}\n\n{product.text}" if product.label else product.text
        # Shortened, not split: a later part of a test would have no label.
        room = service.body_maxlen - len(subject) - len(_CUT)
        body = whole if len(whole) <= room else whole[: max(0, room - len(_CUT))] + _CUT
        try:
            taken = apprise.Apprise(service).notify(
                body, subject, _kind(product), body_format=apprise.NotifyFormat.TEXT
            )
        except Exception as error:  # its text may hold the URL
            raise Unreachable(f"Apprise failed on {name}: {type(error).__name__}") from None
        if not taken:
            raise Unreachable(f"{name} could not be reached, or did not take the message")
        return Receipt(detail=f"taken by {name}" + ("" if body == whole else ", shortened"))


def _load(url: SecretStr) -> apprise.NotifyBase:
    services = apprise.Apprise()
    if not services.add(url.get_secret_value()) or len(services) != 1:
        raise ValueError("must be one URL that Apprise knows; `apprise --dry-run` says more")
    service: apprise.NotifyBase = services[0]
    service.overflow_mode = apprise.OverflowMode.TRUNCATE  # in case escaping lengthens the text
    return service


def _kind(product: Product) -> apprise.NotifyType:
    alerting = product.bulletin.level.is_alert and not product.label
    return apprise.NotifyType.WARNING if alerting else apprise.NotifyType.INFO
