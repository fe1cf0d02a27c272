"""Finds the report that covers a product."""

from collections.abc import Callable

from gateway.config.setup import Setup
from gateway.drills.exercises.closing import exercise_report
from gateway.drills.report import Report, commtest_report, product_report
from gateway.drills.terms import Terms
from gateway.store import Transaction, commtests, exercises, reports


def report_covering(
    tx: Transaction, product_id: str, setup: Callable[[], Setup], *, whole_event: bool, now: float
) -> Report:
    """A test or exercise keeps its own terms, so only other products ask for the setup."""
    if test := commtests.of_product(tx, product_id):
        return commtest_report(tx, test, now)
    if whole_event and (run := reports.exercise_of(tx, product_id)) is not None:
        return exercise_report(tx, exercises.get(tx, run), now)
    return product_report(tx, product_id, Terms.of(setup()), whole_event=whole_event, now=now)
