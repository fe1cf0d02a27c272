"""The one reminder to those who have not confirmed a communication test."""

from dataclasses import replace

from gateway.bulletin import Status
from gateway.common.times import moment
from gateway.contract import State
from gateway.intake.notices import queue_notice
from gateway.products.notice import make_notice
from gateway.routing.router import Router
from gateway.store import Transaction, acknowledgements, commtests, log
from gateway.store.commtests import CommTest
from gateway.store.outbox import Audience

_PATHS_THAT_ANSWER = ("email", "sms", "webhook")
_BODY = """\
THIS IS A TEST. There is no tsunami.

We sent a communication test at {started:%H:%M UTC on %d %B %Y} and have not heard from you.
Please confirm by {deadline:%H:%M UTC on %d %B}, or tell us which path failed.

ESTO ES UNA PRUEBA. No hay tsunami. Por favor, confirme que recibió la prueba de comunicaciones.
"""


def remind(tx: Transaction, router: Router, test: CommTest, now: float) -> None:
    ids = commtests.product_ids(tx, test.id)
    heard = {
        said.contact
        for id_ in ids
        for said in acknowledgements.of_product(tx, id_)
        if not (said.failed and said.via == "roll call")
    }
    columns = router.address_columns
    targets = {
        entry.target
        for id_ in ids
        for entry in log.every(tx, log.Search(product=id_, audience=Audience.PRIMARY))
        if entry.contact not in heard
        and not entry.step
        and entry.state not in (State.QUEUED, State.FAILED)
        and columns.get(entry.channel) in _PATHS_THAT_ANSWER
    }
    if targets:
        body = _BODY.format(started=moment(test.started), deadline=moment(test.deadline))
        subject = "Reminder: please confirm the communication test"
        # Its event is the test, which is what its links and replies then acknowledge.
        notice = replace(make_notice(subject, body, now, status=Status.TEST), event_id=test.id)
        queue_notice(tx, notice, sorted(targets))
