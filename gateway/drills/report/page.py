"""A report as one HTML file that needs nothing else, and prints."""

import re
from functools import cache, partial

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from gateway.common.times import duration, moment
from gateway.drills.report import chart
from gateway.drills.report.model import Path, RecipientResult, Reply, Report
from gateway.intake import timing
from gateway.store.transaction import chunks

_PATHS_ACROSS_A_PAGE = 10
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def as_html(report: Report) -> str:
    seen = [(recipient, recipient.seen(report.rehearsal)) for recipient in report.recipients]
    html = _template().render(
        report=report,
        chart=chart,
        timing=timing,
        clock=partial(_clock, report.started),
        unreached=[r for r, outcome in seen if outcome is RecipientResult.NOT_REACHED],
        silent=[r for r, outcome in seen if outcome is RecipientResult.UNCONFIRMED and r.asked],
        faults=[("", path.shared) for path in report.paths if path.shared and path.shared.fault]
        + [(r.name, cell) for r in report.recipients for cell in r.cells if cell.fault],
        remarked=_remarked(report),
        columns=list(chunks(_in_the_matrix(report), _PATHS_ACROSS_A_PAGE)) or [[]],
    )
    return _CONTROL.sub("", html)


def _clock(started: float, time: float) -> str:
    """The time of day, with the days since the start if there are any."""
    days = (moment(time).date() - moment(started).date()).days
    clock = f"{moment(time):%H:%M:%S}"
    return Markup("{}<sup>{:+}</sup>").format(clock, days) if days else clock


def _span(seconds: float | None) -> str:
    if seconds is None:
        return "\u2013"
    # Whole hours could not show on which side of the deadline a reply came.
    return f"{seconds / 60:.0f} min" if 3600 < seconds < 16 * 3600 else duration(seconds)


def _in_the_matrix(report: Report) -> list[Path]:
    used = {cell.channel for recipient in report.recipients for cell in recipient.cells}
    return [path for path in report.paths if path.channel in used]


def _remarked(report: Report) -> list[Reply]:
    """The replies that say more than the matrix shows."""
    names = {recipient.name for recipient in report.recipients}
    said = {words for recipient in report.recipients for words in recipient.said}
    return [
        reply
        for reply in report.replies
        if reply.late
        or reply.via == "operator"
        or reply.recipient not in names
        or (reply.note and (reply.via != "reply" or reply.note in said))
    ]


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader("gateway.drills.report"),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "date": lambda time: f"{moment(time):%Y-%m-%d %H:%M:%S}",
        "span": _span,
        "number": "{:,}".format,
    }
    return templates.get_template("report.html")
