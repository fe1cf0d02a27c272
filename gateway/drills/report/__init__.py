"""The report on a test, an exercise or an alert. It is built from the store alone."""

from gateway.drills.report.attachments import as_attachments
from gateway.drills.report.build import product_report, report_on
from gateway.drills.report.commtest import commtest_report
from gateway.drills.report.model import Grade, Report
from gateway.drills.report.page import as_html
from gateway.drills.report.quarters import Quarter, quarters
from gateway.drills.report.sheet import as_csv

__all__ = [
    "Grade",
    "Quarter",
    "Report",
    "as_attachments",
    "as_csv",
    "as_html",
    "commtest_report",
    "product_report",
    "quarters",
    "report_on",
]
