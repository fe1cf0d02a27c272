"""Stores and mails a communication test's report, and keeps the stored copy up to date."""

import zlib

import structlog

from gateway.bulletin import Status
from gateway.common.times import iso, moment
from gateway.drills.report import Report, as_attachments, commtest_report
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.operations.alarm_notices import tell_operators
from gateway.products.notice import make_notice
from gateway.products.product import Product
from gateway.runtime.gateway import Gateway
from gateway.store import StoreError, Transaction, acknowledgements, alarms, bookmarks, commtests

log = structlog.get_logger()


async def file_reports(gateway: Gateway, now: float) -> None:
    """Store the report of each test that has closed, or that has had a late reply since.

    It is made by a reader, since a warning would have to wait for the writer.
    """
    database = gateway.database
    for test_id in await database.read(_out_of_date):
        try:
            report, digest, notice = await database.read(_write_up, test_id, now)
        except StoreError:
            raise
        except Exception as error:
            log.exception("report failed", commtest=test_id)
            message = f"the report of test {test_id} could not be made: {error!r}"
            await database.write(raise_alarm, Kind.COMMTEST, test_id, message)
        else:
            await database.write(_file, gateway, test_id, report, digest, notice)


def _write_up(tx: Transaction, test_id: str, now: float) -> tuple[str, int, Product | None]:
    test = commtests.of_product(tx, test_id)
    assert test, "tests are never pruned"
    report = commtest_report(tx, test, now)
    return report.to_json(), _digest(tx, test_id), None if test.report else _notice(report, now)


def _file(
    tx: Transaction,
    gateway: Gateway,
    test_id: str,
    report: str,
    digest: int,
    notice: Product | None,
) -> None:
    """Only the first copy is mailed, even if two nodes made one."""
    if notice and bookmarks.get(tx, f"report {test_id}") is None:
        tell_operators(tx, gateway, notice)
    commtests.update(tx, test_id, report=report)
    bookmarks.put(tx, f"report {test_id}", digest)


def _out_of_date(tx: Transaction) -> list[str]:
    return [
        test_id
        for test_id in commtests.closed_and_unpruned(tx)
        if bookmarks.get(tx, f"report {test_id}") != _digest(tx, test_id)
        # Once the operator has cleared the alarm, it is tried again.
        and not alarms.is_open(tx, Kind.COMMTEST.value, test_id)
    ]


def _digest(tx: Transaction, test_id: str) -> int:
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
