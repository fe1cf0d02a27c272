"""The action that closes an alert which no bulletin has ended."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from gateway.alerts import Closure, Coast, Reader, Thread
from gateway.alerts.naming import other_names
from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.common.times import moment
from gateway.config.setup import LiveConfig, Setup
from gateway.escalation.followers import told_by_steps
from gateway.intake.notices import queue_notice
from gateway.operations.actions.base import Action
from gateway.products.notice import make_notice
from gateway.products.product import Product
from gateway.store import Database, Transaction, closures, outbox, resends, told
from gateway.store.outbox import Audience, Target
from gateway.store.tracker import AlertTracker
from gateway.store.transaction import chunks

_TARGETS_PER_COMMIT = 200  # few enough that a new bulletin waits only milliseconds behind them
_SUBJECT = "Tsunami alert closed, which is not an all-clear. Follow local officials. For: {places}"
_BODY = """\
You were told of this alert:

    {subject}
    {heading}, issued {issued:%H:%M UTC on %d %B %Y}

No bulletin came that clearly ended it. At {now:%H:%M UTC on %d %B %Y}, the operator of
{office} closed it, and it is no longer shown as in force.

This is not an all-clear. Stay away from the coast until local officials say that it is safe.
Any other tsunami alert for your coast still stands.

El operador ha cerrado esta alerta, porque no llegó un boletín que la terminara con claridad.
Esto no significa que el peligro haya pasado. Siga a las autoridades locales.
"""


@dataclass(frozen=True)
class AlertCloser:
    """AlertCloser ends the uncertain alerts of an event, and tells those who were told of them."""

    database: Database
    live: LiveConfig
    alerts: AlertTracker

    async def close(self, event_id: str) -> None:
        notice, targets = await self.database.write(self._close, event_id, time.time())
        for some in chunks(targets, _TARGETS_PER_COMMIT):
            await self.database.write(outbox.queue, notice, some, notice.received)

    def _close(self, tx: Transaction, event_id: str, now: float) -> tuple[Product, list[Target]]:
        """Tell the primary recipients in the same commit, and return the rest."""
        setup, history = self.live.setup, self.alerts.history(tx)
        threads = [t for t in history.actual.threads.values() if event_id in t.event_ids]
        uncertain = [alert for thread in threads for alert in thread.uncertain(now)]
        if not uncertain:
            raise GatewayError(
                f'"{event_id}" is not an event with an uncertain alert;'
                " see `tsunami-gateway alerts list`"
            )
        closures.add(tx, closure := Closure(event_id, now))
        after = history.close(closure).actual
        product = uncertain[0].source.product
        codes = [alert.place for alert in uncertain]
        names = other_names(codes, Coast((), setup.geography), "en") or product.places
        places, subject = setup.home.first(names), setup.home.leading(product).subject
        facts = {"office": setup.config.gateway.name, "issued": product.bulletin.issued}
        body = _BODY.format(
            subject=subject, heading=product.bulletin.heading, now=moment(now), **facts
        )
        notice = make_notice(_SUBJECT.format(places=", ".join(places)), body, now)
        targets = list(_people_told(tx, setup, threads))
        freed = set()
        for reader in {target.reader for target in targets}:
            coast = Coast(Reader.of(reader).places, setup.geography)
            # To someone who is still under an alert, the notice could read as its end.
            if history.actual.answer(coast, now).alerts and not after.answer(coast, now).alerts:
                freed.add(reader)
        targets = [target for target in targets if target.reader in freed]
        primary = [target for target in targets if target.audience is Audience.PRIMARY]
        queue_notice(tx, notice, primary)
        return notice, [target for target in targets if target.audience is not Audience.PRIMARY]


class CloseAlert(Action[AlertCloser]):
    """Close the uncertain alerts of an event, and tell those who were told of them.

    An alert that is known to be in force stays. Only a bulletin can end that.
    """

    name = "close-alert"
    right = Right.OPERATE
    event: str = Field(description="The id of the event, from `alerts list`.")

    async def run(self, closer: AlertCloser) -> str:
        await closer.close(self.event)
        return f"Closed the uncertain alerts of {self.event}"


def _people_told(tx: Transaction, setup: Setup, threads: Sequence[Thread]) -> Iterator[Target]:
    """Circuits and feeds carry only bulletins, so they are left out."""
    event_ids = {event_id for thread in threads for event_id in thread.event_ids}
    rows = told.of_events(tx, event_ids, list(Audience))
    everyone = (*told_by_steps(tx, event_ids), *(row.target for row in rows))
    targets = {target[:2]: target for target in everyone if target.address}
    joined = [t.address for t in targets.values() if t.audience is Audience.SUBSCRIBER]
    gone = set(joined).difference(*(resends.subscribed(tx, some) for some in chunks(joined)))
    for target in targets.values():
        if target.channel in setup.channels and target.address not in gone:
            yield target
