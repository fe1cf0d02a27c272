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
        glance=_at_a_glance(report),
        remarked=_remarked(report),
        columns=list(chunks(_in_the_matrix(report), _PATHS_ACROSS_A_PAGE)) or [[]],
    )
    return _CONTROL.sub("", html)


def _at_a_glance(report: Report) -> list[tuple[str, str, list[str]]]:
    """The lines of the summary, the gravest first. Each has a tone, a label and names."""

    def who(outcome: RecipientResult, *asked: bool) -> list[str]:
        found = (each for each in report.recipients if each.seen(report.rehearsal) is outcome)
        return [each.name for each in found if each.asked in (asked or (True, False))]

    def decided(kind: str) -> list[str]:
        found = (each for each in report.decisions if each.kind == kind)
        return [f"{moment(each.time):%H:%M:%S} {each.subject}" for each in found]

    cells = [(f"{r.name}, {cell.channel}", cell) for r in report.recipients for cell in r.cells]
    cells += [(path.channel, path.shared) for path in report.paths if path.shared]
    slow = [p.channel for p in report.paths if p.sent and p.sent.max > report.delivery_seconds]
    good = "rehearsal" if report.rehearsal else "pass"
    lines = [
        ("fail", "Not reached", who(RecipientResult.NOT_REACHED)),
        ("fail", "Paths with a fault", [name for name, cell in cells if cell.fault]),
        ("fail", "Paths over the time limit", slow),
        ("late", "Not confirmed", who(RecipientResult.UNCONFIRMED, True)),
        ("late", "Confirmed late", who(RecipientResult.LATE)),
        ("late", "Escalated", [e.contact for e in report.escalations if e.has_steps_taken]),
        ("late", "Ways in that missed one", [way for m in report.messages for way in m.missed_by]),
        ("late", "Retracted", decided("retracted")),
        ("issued", "Issued by the office", decided("issued")),
        (good, "Confirmed", who(RecipientResult.CONFIRMED)),
        (good, "Reached", who(RecipientResult.UNCONFIRMED, False)),
    ]
    return [(tone, label, list(dict.fromkeys(names))) for tone, label, names in lines if names]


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
