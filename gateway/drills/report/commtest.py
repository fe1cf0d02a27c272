"""A communication test's report, and the copy that outlives its deliveries."""

from collections.abc import Iterator
from contextlib import suppress

from gateway.common.errors import GatewayError
from gateway.common.times import iso
from gateway.drills.report.build import report_on
from gateway.drills.report.model import Change, Postponement, RecipientResult, Report
from gateway.drills.terms import Terms
from gateway.store import Transaction, commtests, products, reports
from gateway.store.commtests import CommTest


def commtest_report(tx: Transaction, test: CommTest, now: float) -> Report:
    """As things stand, with the result that it had at the close. Once pruned, the stored copy."""
    if not test.report:
        return _from_the_log(tx, test, now)
    stored = Report.from_json(test.report)
    if not all(products.exists(tx, message.id) for message in stored.messages):
        return stored
    fresh = _from_the_log(tx, test, now)
    if _deliveries(fresh) < _deliveries(stored) or len(fresh.replies) < len(stored.replies):
        return stored
    kept = ["verdict", "criteria", "rehearsal"]
    if _public_deliveries(fresh) < _public_deliveries(stored):
        kept.append("public")
    return fresh.model_copy(update={name: getattr(stored, name) for name in kept})


def _deliveries(report: Report) -> int:
    return sum(path.deliveries for path in report.paths)


def _public_deliveries(report: Report) -> int:
    return sum(sum(public.states.values()) for public in report.public)


def _from_the_log(tx: Transaction, test: CommTest, now: float) -> Report:
    terms = Terms.from_json(test.terms)
    announced = test.started + 60 * terms.deadline_minutes
    early = f"The operator closed it early. Its deadline was to be {iso(announced)}."
    report = report_on(
        tx,
        commtests.product_ids(tx, test.id),
        terms,
        title="Communication test",
        now=now,
        deadline=test.deadline,
        closed=test.closed,
        origin=test.origin,
        remarks=[early] if test.deadline < announced else [],
    )
    last = commtests.latest(tx, before=test.started)
    put_off = [
        Postponement(origin=p.origin, due=p.due, reason=p.reason)
        for p in commtests.postponements(tx)
        if (last.started if last else 0) < p.due <= test.started
    ]
    before = next((r for r in _earlier(tx, test) if r.rehearsal == report.rehearsal), None)
    reminded = reports.reminded(tx, test.id)
    more = {
        "started_by": terms.started_by,
        "reminded": reminded and round(reminded, 3),
        "postponements": put_off,
        "change": _change(before, report) if before else None,
    }
    return report.model_copy(update=more)


def _earlier(tx: Transaction, test: CommTest) -> Iterator[Report]:
    while earlier := commtests.latest(tx, before=test.started):
        test = earlier
        with suppress(GatewayError):  # one damaged copy must not spoil every later report
            if earlier.report:
                yield Report.from_json(earlier.report)


def _change(before: Report, after: Report) -> Change:
    then, now = (
        {r.name: r.seen(each.rehearsal) for r in each.recipients} for each in (before, after)
    )
    both = [(name, then[name], outcome) for name, outcome in now.items() if name in then]
    missed = RecipientResult.NOT_REACHED
    return Change(
        id=before.id,
        started=before.started,
        verdict=before.verdict,
        tally=(before.rehearsal and before.rehearsed) or before.tally,
        p95_seconds={path.channel: path.sent and path.sent.p95 for path in before.paths},
        lost=[name for name, was, is_ in both if is_ is missed and was is not missed],
        regained=[name for name, was, is_ in both if was is missed and is_ is not missed],
        fell_silent=[
            name
            for name, was, is_ in both
            if (was, is_) == (RecipientResult.CONFIRMED, RecipientResult.UNCONFIRMED)
        ],
        added=[name for name in now if name not in then],
        removed=[name for name in then if name not in now],
    )
