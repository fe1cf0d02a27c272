"""Hands mail to a channel's relay, or to its fallback."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from time import monotonic

from adapters.email import address, checking
from adapters.email.connect import Connector
from adapters.email.relay import Relay
from adapters.email.replies import Result, TooLarge, blames_mailbox, recipient_failure
from adapters.email.session import Envelope
from adapters.email.settings import PoolSettings, RelaySettings
from gateway.contract import Context, Declined, Receipt, Refused, Retry, Unreachable

WARM_CONNECTIONS = 4


class RelayPool:
    """RelayPool tries a channel's relays in turn, and tells the operator how they are.

    `mailboxes` gives the channel's real recipients, of which a few are offered in each check.
    """

    def __init__(
        self, settings: PoolSettings, context: Context, mailboxes: Callable[[], Iterable[str]]
    ) -> None:
        self._settings = settings
        self._context = context
        self._mailboxes = mailboxes
        self._sender = address.clean(settings.sender)
        self._relays = [self._relay(settings, WARM_CONNECTIONS)]
        if settings.fallback:
            self._relays.append(self._relay(settings.fallback, 1))
        self._said_up = False

    def start(self) -> None:
        for relay in self._relays:
            relay.start()

    async def close(self) -> None:
        for relay in self._relays:
            await relay.close()

    async def send(
        self, recipients: Sequence[str], mail: Envelope, deadline: float | None = None
    ) -> list[Result]:
        """A result for each recipient.

        Whoever one relay does not take is offered to the other, unless the mailbox is clearly at
        fault. At the `deadline`, on the loop's clock, those without an answer get a `Retry`.
        """
        waiting = list(dict.fromkeys(filter(address.is_plain, recipients)))
        relays, began = self._in_order(), monotonic()
        answers: dict[Relay, dict[str, Result]] = {relay: {} for relay in relays}
        with suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                for relay, results in answers.items():
                    await relay.send(waiting, mail, results, hurry=relay is not relays[-1])
                    waiting = [who for who in waiting if not _is_final(results[who], relay)]
        return [_combined(recipient, answers, began) for recipient in recipients]

    def fall_back(self, reason: str) -> bool:
        """Put the relay that is tried first behind the other, if there is another."""
        if self._settings.fallback:
            self._in_order()[0].set_aside(reason)
        return self._settings.fallback is not None

    def awaits_first_check(self) -> bool:
        return not all(relay.was_checked for relay in self._relays)

    async def probe(self) -> str:
        """What is well with each relay. Raises `Unreachable` if any is not."""
        listed = list(dict.fromkeys(filter(address.is_plain, self._mailboxes())))
        findings = await asyncio.gather(*(self._probe(relay, listed) for relay in self._relays))
        report = "; ".join(text for _, text in findings)
        if not all(well for well, _ in findings):
            raise Unreachable(report)
        return f"{report}; only `channel test` shows whether a whole mail is taken"

    async def _probe(self, relay: Relay, listed: Sequence[str]) -> tuple[bool, str]:
        offered = checking.for_probe(listed, self._sender) or [self._sender]
        try:
            answers, security = await relay.probe(offered)
        except Retry as error:
            return False, f"{relay.name}: {error}"
        answers = checking.about_addresses(answers)
        refused = {who: reply for who, reply in answers.items() if not reply.ok}
        if not listed and refused and blames_mailbox(recipient_failure(refused[self._sender])):
            return True, f"{relay.name} takes the sender {security}"  # which needs no mailbox
        if fault := checking.fault(answers, self._sender, enough=1):
            advice = "See that the relay lets this login or host send from `sender` to any domain"
            return False, f"{relay.name}: {fault}. {advice}"
        for who, reply in refused.items():
            self._context.alarm(f"{relay.name} refuses the listed address {who}: {reply}")
        taken = checking.tally(answers, len(listed))
        return True, f"{relay.name} takes the sender and {taken} {security}"

    def _in_order(self) -> list[Relay]:
        """Those in service, then those that failed longest ago, then those that fail checks.

        One that may hang goes after its equal, because trying it first can delay a warning.
        """
        return sorted(self._relays, key=lambda r: (r.failed_check, r.troubled_at, r.may_hang))

    def _sample(self) -> list[str]:
        return checking.sample(filter(address.is_plain, self._mailboxes()), self._sender)

    def _relay(self, relay: RelaySettings, warm: int) -> Relay:
        settings = self._settings
        # A stale connection and then a new one may both hang, and half the time must remain.
        timeout_seconds = settings.timeout_seconds / 4
        to_connect = timeout_seconds if settings.fallback else settings.timeout_seconds * 2 / 3
        return Relay(
            f"{relay.host}:{relay.port_in_use}",
            Connector(relay, settings.ehlo_name, to_connect),
            sender=self._sender,
            warm=warm,
            most=settings.connections,
            timeout_seconds=timeout_seconds,
            sample=self._sample,
            on_trouble=self._report_trouble,
            on_verdict=self._report_state,
        )

    def _report_trouble(self, trouble: str) -> None:
        # With one relay, failing deliveries tell the operator. With two, none may fail.
        if self._settings.fallback:
            self._context.alarm(f"one of two mail relays is out of service: {trouble}")

    def _report_state(self) -> None:
        """Say that the channel is down while every relay fails its checks, and when that ends."""
        if all(relay.failed_check for relay in self._relays):
            self._said_up = False
            self._context.down("; ".join(f"{r.name}: {r.trouble}" for r in self._relays))
        elif not self._said_up and not all(relay.trouble for relay in self._relays):
            self._said_up = True
            self._context.up()


def _is_final(result: Result, relay: Relay) -> bool:
    return isinstance(result, Receipt) or (blames_mailbox(result) and not relay.doubted)


def _combined(
    recipient: str, answers: Mapping[Relay, Mapping[str, Result]], began: float
) -> Result:
    """One result from what the relays said. A relay that was passed over is told of its miss."""
    said = {relay: results[recipient] for relay, results in answers.items() if recipient in results}
    if not said:
        plain = address.is_plain(recipient)
        return Retry("no answer in time") if plain else Refused("not an email address")
    *earlier, (relay, last) = said.items()
    if not earlier and (_is_final(last, relay) or len(answers) == 1):
        return Unreachable(f"{relay.name}: {last}") if isinstance(last, Unreachable) else last
    if isinstance(last, Receipt):
        first, failure = earlier[0]
        first.note_missed(failure, began)
        return replace(last, detail=f"{relay.name}: {last.detail} (after {first.name}: {failure})")
    reason = "; ".join(f"{relay.name}: {result}" for relay, result in said.items())
    if _is_final(last, relay) or (earlier and all(map(blames_mailbox, said.values()))):
        return Refused(reason)
    if any(isinstance(result, TooLarge) for result in said.values()):
        return TooLarge(reason)
    # The gateway makes a refusal final when others get through, but it cannot tell on which
    # relay they did. So a refusal is passed on only when every relay has given one.
    if earlier and all(isinstance(result, Refused) for result in said.values()):
        return Declined(reason)
    if all(isinstance(result, Unreachable) for result in said.values()):
        return Unreachable(reason)
    return Retry(reason)
