"""Stores and mails a communication test's report, and keeps the stored copy up to date."""

from dataclasses import dataclass

from gateway.common.errors import Unavailable
from gateway.common.peer import Remote
from gateway.config.setup import LiveConfig
from gateway.drills.writer import ReportWriter, WrittenReport
from gateway.intake.notices import tell_operators
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.store import Database, Transaction, bookmarks, commtests


@dataclass(frozen=True)
class ReportFiler:
    """ReportFiler has the site process write each report that is due, and then stores it."""

    database: Database
    live: LiveConfig
    site: Remote

    async def file_reports(self, now: float) -> None:
        """Store the report of each test that has closed, or that has had a late reply since."""
        for test_id in await self.site.call(ReportWriter.out_of_date):
            try:
                report = await self.site.call(ReportWriter.commtest, test_id, now)
            except Unavailable:
                raise
            except Exception as error:
                message = f"the report of test {test_id} could not be made: {error}"
                await self.database.write(raise_alarm, Kind.COMMTEST, test_id, message)
            else:
                await self.database.write(self._file, test_id, report)

    def _file(self, tx: Transaction, test_id: str, report: WrittenReport) -> None:
        """Only the first copy is mailed, even if two nodes made one."""
        if report.notice and bookmarks.get(tx, f"report {test_id}") is None:
            tell_operators(tx, self.live.setup, report.notice)
        commtests.update(tx, test_id, report=report.json)
        bookmarks.put(tx, f"report {test_id}", report.replies)
