"""A report as the files that are mailed to the operators."""

from gateway.drills.report.model import Report
from gateway.drills.report.page import as_html
from gateway.drills.report.sheet import as_csv
from gateway.products.product import Attachment


def as_attachments(report: Report, stem: str) -> tuple[Attachment, ...]:
    return (
        Attachment(f"{stem}.html", "text/html", as_html(report).encode()),
        # Without the mark, a spreadsheet reads accented names in its own code page.
        Attachment(f"{stem}.csv", "text/csv", as_csv(report).encode("utf-8-sig")),
    )
