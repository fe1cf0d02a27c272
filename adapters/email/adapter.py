"""The email adapter."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from adapters.email.address import as_sender, clean
from adapters.email.message import Letter, labelled_text
from adapters.email.pool import RelayPool
from adapters.email.replies import Result, TooLarge
from adapters.email.session import Envelope
from adapters.email.settings import EmailSettings
from gateway.contract import Adapter, Attachment, Context, Delivery, Receipt

_LETTERS_KEPT = 8
_SHARE_OF_TIMEOUT = 0.9


class EmailAdapter(Adapter[EmailSettings]):
    """EmailAdapter sends each recipient a mail of their own, through a relay or its standby."""

    settings_model = EmailSettings
    address_column = "email"

    def __init__(self, settings: EmailSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.concurrency = settings.connections
        self.batch_size = settings.recipients_per_message
        self._pool = RelayPool(settings, context, context.addresses)
        self._sign: Callable[[bytes], bytes] | None = None
        self._letters: dict[tuple[str, tuple[Attachment, ...]], Letter] = {}
        self._encoding = asyncio.Lock()

    @classmethod
    def clean_address(cls, address: str) -> str:
        return clean(address)

    @classmethod
    def preview(cls, settings: EmailSettings, delivery: Delivery) -> str:
        return delivery.subject

    async def start(self) -> None:
        self._sign = await asyncio.to_thread(self._load_signer) if self.settings.dkim else None
        self._pool.start()

    async def close(self) -> None:
        await self._pool.close()

    def awaits_first_check(self) -> bool:
        return self._pool.awaits_first_check()

    async def probe(self) -> str:
        return await self._pool.probe()

    def fall_back(self, reason: str) -> bool:
        return self._pool.fall_back(reason)

    async def send(self, delivery: Delivery) -> Receipt:
        (result,) = await self._mail([delivery], shared=False, deadline=None)
        if isinstance(result, Receipt):
            return result
        raise result

    async def send_batch(self, deliveries: Sequence[Delivery]) -> list[Result]:
        # Those with a link of their own travel alone, and the rest with all who get the same mail.
        groups: dict[str | tuple[object, ...], list[Delivery]] = defaultdict(list)
        for delivery in deliveries:
            personal = delivery.acknowledge_url or delivery.unsubscribe_url
            alike = delivery.subject, delivery.summary.preface, delivery.attachments
            groups[delivery.key if personal else alike].append(delivery)
        # If the gateway timed the batch out, those who already have the mail would get it again.
        seconds = self.settings.timeout_seconds * _SHARE_OF_TIMEOUT
        deadline = asyncio.get_running_loop().time() + seconds
        mailed = await asyncio.gather(
            *(
                self._mail(group, shared=isinstance(by, tuple), deadline=deadline)
                for by, group in groups.items()
            )
        )
        results = {
            delivery.key: result
            for group, answers in zip(groups.values(), mailed, strict=True)
            for delivery, result in zip(group, answers, strict=True)
        }
        return [results[delivery.key] for delivery in deliveries]

    async def _mail(
        self, deliveries: Sequence[Delivery], *, shared: bool, deadline: float | None
    ) -> list[Result]:
        first = deliveries[0]
        letter = await self._letter(first)
        if shared:
            # A repeat may fall into another batch, so no one delivery's key can name the mail.
            data = letter.for_many(f"{first.product.id}.{self.context.channel}", first.subject)
        else:
            data = letter.for_one(first, first.subject)
        if self._sign:
            data = await asyncio.to_thread(self._sign, data)
        results = await self._pool.send(
            [delivery.address for delivery in deliveries],
            Envelope(data, first.envelope_id),
            deadline,
        )
        if first.attachments:
            await self._mail_text_alone(deliveries, results, shared=shared, deadline=deadline)
        return results

    async def _mail_text_alone(
        self,
        deliveries: Sequence[Delivery],
        results: list[Result],
        *,
        shared: bool,
        deadline: float | None,
    ) -> None:
        """Attachments too large for the relay must not cost anyone the bulletin."""
        if rest := [at for at, result in enumerate(results) if isinstance(result, TooLarge)]:
            bare = [replace(deliveries[at], attachments=()) for at in rest]
            again = await self._mail(bare, shared=shared, deadline=deadline)
            for at, result in zip(rest, again, strict=True):
                if isinstance(result, Receipt):
                    result = Receipt(detail=f"without attachments ({results[at]}): {result.detail}")
                results[at] = result

    async def _letter(self, delivery: Delivery) -> Letter:
        product, attachments = delivery.product, delivery.attachments
        key, sender = (product.id, attachments), self.settings.sender
        if note := delivery.summary.preface:
            text = labelled_text(product, note)
            if attachments and delivery.summary.caution:
                return await asyncio.to_thread(Letter, product, sender, attachments, text=text)
            return Letter(product, sender, text=text)
        if letter := self._letters.get(key):
            return letter
        if attachments:
            async with self._encoding:
                letter = self._letters.get(key) or await asyncio.to_thread(
                    Letter, product, sender, attachments
                )
            # These can be tens of megabytes, so only the latest is kept.
            self._letters = {kept: old for kept, old in self._letters.items() if not kept[1]}
        else:
            letter = Letter(product, sender)
        self._letters[key] = letter
        if len(self._letters) > _LETTERS_KEPT:
            del self._letters[next(iter(self._letters))]
        return letter

    def _load_signer(self) -> Callable[[bytes], bytes]:
        from adapters.email.signing import Signer

        dkim = self.settings.dkim
        assert dkim
        domain = dkim.domain or as_sender(self.settings.sender)[1]
        return Signer(dkim.key_file, dkim.selector, domain).sign
