"""Writes the reports that are stored and mailed. It runs in the site process."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

from gateway.bulletin import Status
from gateway.common.times import iso, moment
from gateway.drills.exercises import closing
from gateway.drills.report import Report, as_attachments, commtest_report
from gateway.monitoring.alarms import Kind
from gateway.products.notice import make_notice
from gateway.products.product import Product
from gateway.store import Database, Transaction, acknowledgements, alarms, bookmarks, commtests
from gateway.store.exercises import Exercise


class WrittenReport(NamedTuple):
    """WrittenReport is a communication test's report, ready to be stored."""

    json: str
    replies: int
    """A checksum of the replies that it takes into account."""
    notice: Product | None
    """The mail to the operators, if no report of this test has been stored before."""


@dataclass(frozen=True)
class ReportWriter:
    """ReportWriter makes reports from the store alone. The daemon then stores and mails them."""

    database: Database

    async def out_of_date(self) -> list[str]:
        """The ids of the tests that have closed, or have had a late reply, since their report."""
        return await self.database.read(_out_of_date)

    async def commtest(self, test_id: str, now: float) -> WrittenReport:
        return await self.database.read(_write_up, test_id, now)

    async def exercise(self, exercise: Exercise, now: float) -> tuple[str, Product | None]:
        return await self.database.read(closing.write_up, exercise, now)


def _write_up(tx: Transaction, test_id: str, now: float) -> WrittenReport:
    test = commtests.of_product(tx, test_id)
    assert test, "tests are never pruned"
    report = commtest_report(tx, test, now)
    notice = None if test.report else _notice(report, now)
    return WrittenReport(report.to_json(), _checksum(tx, test_id), notice)


def _out_of_date(tx: Transaction) -> list[str]:
    return [
        test_id
        for test_id in commtests.closed_and_unpruned(tx)
        if bookmarks.get(tx, f"report {test_id}") != _checksum(tx, test_id)
        # Once the operator has cleared the alarm, it is tried again.
        and not alarms.is_open(tx, Kind.COMMTEST.value, test_id)
    ]


def _checksum(tx: Transaction, test_id: str) -> int:
    """Of the replies themselves, since a correction or a backdated one bears no newer time."""
    ids = commtests.product_ids(tx, test_id)
    replies = sorted(repr(said) for id_ in ids for said in acknowledgements.of_product(tx, id_))
    return zlib.crc32("".join(replies).encode())


def _notice(report: Report, now: float) -> Product:
    name, tally = f"commtest-{moment(report.started):%Y%m%dT%H%MZ}", report.tally
    lines = [f"The communication test of {iso(report.started)} has closed.", ""]
    if report.rehearsal:
        lines.append("It was a rehearsal: mocks and stubs reach nobody, and document no quarter.")
    else:
        lines += [
            f"{c.result.upper()}  {c.name} ({c.limit}): {c.measured}" for c in report.criteria
        ]
    lines += ["", "The report is attached. To have it with any late replies:"]
    lines += [f"tsunami-gateway commtest report {report.id}", ""]
    return make_notice(
        f"Communication test report: {report.verdict.upper()},"
        f" {tally.reached} of {tally.recipients} reached",
        "\n".join(lines),
        now,
        status=Status.TEST,
        attachments=as_attachments(report, name),
    )
