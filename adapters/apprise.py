"""Chat and push services, through Apprise."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import apprise
from pydantic import SecretStr, field_validator

from gateway.contract import (
    Adapter,
    ChannelSettings,
    Context,
    Delivery,
    Product,
    Receipt,
    Retry,
    Unreachable,
)

_CUT = "\n[...]"
_MOST_PARTIAL_ATTEMPTS = 3
_DELIVERIES_REMEMBERED = 256

# These libraries log URLs and answers, where a service's token stands.
for _name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
    logging.getLogger(_name).addHandler(logging.NullHandler())
    logging.getLogger(_name).propagate = False


class AppriseSettings(ChannelSettings):
    url: SecretStr
    """The Apprise URL of one chat or push service. Give each service a channel, so that it has its
    own queue and its own line in the delivery log."""

    @field_validator("url")
    @classmethod
    def _names_a_service(cls, url: SecretStr) -> SecretStr:
        _load(url)
        return url


@dataclass
class _Progress:
    """_Progress remembers which of a URL's targets have taken one delivery.

    Apprise's services ask `is_delivered` before each target, and call `mark_delivered` after it.
    Apprise forgets the answers when its call returns, so these two methods take their place.
    """

    steps: list[tuple[object, bool]] = field(default_factory=list)
    partial_attempts: int = 0
    complete: bool = False

    def is_delivered(self, key: object, per_message: bool = False) -> bool:
        return (key, per_message) in self.steps

    def mark_delivered(self, key: object, per_message: bool = False) -> None:
        self.steps.append((key, per_message))

    @property
    def reached_a_target(self) -> bool:
        """A step that is `per_message` sends something else, such as an icon."""
        return any(not per_message for _, per_message in self.steps)


class AppriseAdapter(Adapter[AppriseSettings]):
    """AppriseAdapter hands each message to a chat or push service that Apprise knows."""

    settings_model = AppriseSettings

    def __init__(self, settings: AppriseSettings, context: Context) -> None:
        super().__init__(settings, context)
        # One thread: a call cannot be cancelled, and must not be overtaken by the next.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"apprise-{context.channel}")
        self._service: apprise.NotifyBase | None = None
        self._unfinished: dict[str, _Progress] = {}

    @classmethod
    def preview(cls, settings: AppriseSettings, delivery: Delivery) -> str:
        return delivery.subject

    async def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def send(self, delivery: Delivery) -> Receipt:
        progress = self._unfinished.setdefault(delivery.key, _Progress())
        if len(self._unfinished) > _DELIVERIES_REMEMBERED:
            del self._unfinished[next(iter(self._unfinished))]
        receipt = await asyncio.wrap_future(self._thread.submit(self._attempt, delivery, progress))
        self._unfinished.pop(delivery.key, None)
        if not progress.complete:
            self.context.alarm(
                f"{delivery.product.bulletin.heading} was {receipt.detail}; "
                "try the URL with the `apprise` command to see which of them fails"
            )
        return receipt

    def _attempt(self, delivery: Delivery, progress: _Progress) -> Receipt:
        """Send to the targets that do not have it yet. This runs in the channel's thread."""
        if self._service is None:
            self._service = _load(self.settings.url)
        service, name = self._service, self._service.service_name
        product, subject = delivery.product, delivery.subject
        whole = "\n\n".join(filter(None, (product.label, delivery.summary.note, product.text)))
        # Shortened, not split: a later part of a test would have no label.
        room = service.body_maxlen - len(subject) - len(_CUT)
        body = whole if len(whole) <= room else whole[: max(0, room - len(_CUT))] + _CUT
        shortened = "" if body == whole else ", shortened"
        # An attempt that timed out may have gone on to settle the matter.
        if not progress.complete and progress.partial_attempts < _MOST_PARTIAL_ATTEMPTS:
            progress.complete = _notify(service, progress, subject, body, _kind(product))
        if progress.complete:
            return Receipt(detail=f"taken by {name}{shortened}")
        if len(service) == 1 or not progress.reached_a_target:
            raise Unreachable(f"{name} could not be reached, or did not take the message")
        # The rest are soon given up, because the cancellation waits behind this delivery.
        progress.partial_attempts += 1
        detail = f"taken by only some of {len(service)} {name} targets{shortened}"
        if progress.partial_attempts < _MOST_PARTIAL_ATTEMPTS:
            raise Retry(detail, after=1)
        return Receipt(detail=detail)


def _notify(
    service: apprise.NotifyBase,
    progress: _Progress,
    title: str,
    body: str,
    kind: apprise.NotifyType,
) -> bool:
    """Return whether every target now has the message."""
    service.is_delivered = progress.is_delivered  # type: ignore[method-assign]
    service.mark_delivered = progress.mark_delivered  # type: ignore[method-assign]
    try:
        services = apprise.Apprise(service)
        return bool(services.notify(body, title, kind, body_format=apprise.NotifyFormat.TEXT))
    except Exception as error:  # its text may hold the URL
        failure = f"Apprise failed on {service.service_name}: {type(error).__name__}"
        raise Unreachable(failure) from None


def _load(url: SecretStr) -> apprise.NotifyBase:
    services = apprise.Apprise()
    if not services.add(url.get_secret_value()) or len(services) != 1:
        raise ValueError("must be one URL that Apprise knows; `apprise --dry-run` says more")
    service: apprise.NotifyBase = services[0]
    service.overflow_mode = apprise.OverflowMode.TRUNCATE  # in case escaping lengthens the text
    return service


def _kind(product: Product) -> apprise.NotifyType:
    alerting = (product.is_order or product.bulletin.level.is_alert) and not product.label
    return apprise.NotifyType.WARNING if alerting else apprise.NotifyType.INFO
