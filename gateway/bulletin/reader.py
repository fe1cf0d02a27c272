"""Reads one product. With a heading it always gives a bulletin: each fault becomes a problem."""

import hashlib
import re
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any
from unicodedata import normalize

from gateway.bulletin import foreign, wording
from gateway.bulletin.alerting import Alerts, Context, read_alerts
from gateway.bulletin.catalogue import Catalogue
from gateway.bulletin.centres import Centre
from gateway.bulletin.earthquake import read_earthquake
from gateway.bulletin.flow import Flow
from gateway.bulletin.framing import unframe
from gateway.bulletin.heading import HEADING, Masthead, NoHeading, issue_time, read_masthead
from gateway.bulletin.model import Bulletin, Level, ProductType, Segment, Status
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph, read_paragraphs
from gateway.bulletin.segments import read_segments
from gateway.bulletin.status import read_status
from gateway.bulletin.tables import first_wave, read_tables
from gateway.bulletin.truncation import is_truncated
from gateway.bulletin.unlisted import unlisted_areas
from gateway.common.text import squeeze

_BUILTIN = Catalogue.builtin()
# The line that a gateway puts under the heading of a test or exercise that shows no marking.
_ADDED_MARKING = re.compile(
    r"\n[ \t]*+([A-Z/]{4,20})\.\.\.NOT AN ACTUAL ALERT\.\.\.\1[ \t]*+(?=\n)"
)


def read(text: str, *, now: datetime, catalogue: Catalogue = _BUILTIN) -> Bulletin:
    """Raises `NoHeading` and nothing else. `now` dates a text that has no date of its own."""
    bulletin = _read(unframe(text), now, catalogue)
    if bulletin.status is not Status.ACTUAL and _ADDED_MARKING.search(bulletin.text):
        # A relayed copy is a duplicate of its original, unless the marking changed its status.
        original = _read(_ADDED_MARKING.sub("", bulletin.text, count=1), now, catalogue)
        if original.status is bulletin.status:
            return replace(bulletin, fingerprint=original.fingerprint)
    return bulletin


def _read(text: str, now: datetime, catalogue: Catalogue) -> Bulletin:
    heading = HEADING.match(text)
    if not heading:
        found = f"begins with {text.strip().splitlines()[0][:60]!r}" if text.strip() else "is empty"
        raise NoHeading(f"no WMO heading such as 'WEPA41 PAAQ 051849': the text {found}")
    page = Page(text)
    wmo_id, office = heading["wmo_id"].upper(), heading["office"].upper()
    product_type = catalogue.get(wmo_id, office)
    masthead = read_masthead(page, heading)
    now = now.astimezone(UTC) if now.tzinfo else now.replace(tzinfo=UTC)
    issued = issue_time(page, heading["time"], now)
    centre = foreign.centre_of(office, masthead, product_type)
    if centre and not (product_type and product_type.office):
        product_type = replace(centre.products[0], wmo_id=wmo_id, office=office)
    body = _Body(page, wmo_id, office, product_type, masthead, issued, centre)
    body.read()
    return Bulletin(
        text=text,
        fingerprint=hashlib.sha256(_without_spaces(text)).hexdigest(),
        heading=" ".join(filter(None, heading.group("wmo_id", "office", "time", "bbb"))).upper(),
        wmo_id=wmo_id,
        office=body.office,
        bbb=heading["bbb"] and heading["bbb"].upper(),
        awips_id=masthead.awips_id,
        issued=issued,
        product_type=body.product_type,
        language="es" if masthead.spanish else product_type.language if product_type else "en",
        number=body.number or masthead.number,
        title=masthead.title,
        status=body.status,
        level=body.alerts.level,
        level_in_doubt=body.alerts.level_in_doubt,
        areas=body.alerts.areas,
        segments=body.segments,
        truncated=body.truncated,
        incomplete=page.incomplete,
        problems=tuple(sorted(page.problems, key=lambda problem: problem.line)),
        foreign=body.is_foreign,
        **body.details,
    )


def _without_spaces(text: str) -> bytes:
    if not text.isascii():
        text = "".join(normalize("NFC", text).split())
    return text.encode().translate(None, b" \t\n")


@dataclass(slots=True)
class _Body:
    """Reads the parts one by one, so that a defect in one costs only that part."""

    page: Page
    wmo_id: str
    office: str
    product_type: ProductType | None
    masthead: Masthead
    issued: datetime
    centre: Centre | None
    number: int | None = None
    paragraphs: list[Paragraph] = field(default_factory=list)
    flow: Flow = field(default_factory=lambda: Flow([]))
    segments: tuple[Segment, ...] = ()
    status: Status = Status.ACTUAL
    alerts: Alerts = field(default_factory=Alerts)
    truncated: bool = False
    details: dict[str, Any] = field(default_factory=dict)

    def read(self) -> None:
        if self.masthead.reply:
            parts = [self._read_status, self._check_reply]
        elif self.centre:
            parts = [self._read_paragraphs, self._read_status, self._read_as_centre]
        else:
            parts = [
                self._read_paragraphs,
                self._read_segments,
                self._read_status,
                self._check_end,
                self._read_alerts,
                self._read_wording,
                self._read_earthquake,
                self._read_tables,
            ]
        vital = (
            self._read_paragraphs,
            self._read_segments,
            self._read_alerts,
            self._read_as_centre,
        )
        for part in parts:
            try:
                part()
            except Exception as error:  # a defect here must not hold back a warning
                report = self.page.doubt if part in vital else self.page.report
                report(0, f"the reader failed in {part.__name__}: {error!r:.100}")

    @property
    def is_foreign(self) -> bool:
        if self.masthead.reply or self.segments or not self._is_tsunami_product:
            return False
        return bool(self.centre) or foreign.is_foreign(
            self.office, self.masthead, self.product_type
        )

    def _read_as_centre(self) -> None:
        assert self.centre
        assert self.product_type
        reading = foreign.read_as(self.centre, self.page, self.masthead, self.issued)
        found = {each.name: getattr(reading, each.name) for each in fields(reading)}
        self.alerts = Alerts(found.pop("level"), found.pop("areas"), found.pop("level_in_doubt"))
        self.number = found.pop("number")
        if found.pop("truncated"):
            self._report_cut()
        if country := found.pop("only_for"):
            self.product_type = replace(self.product_type, region=country[0], advises=country[1:])
        self.details = found

    def _read_paragraphs(self) -> None:
        self.paragraphs = read_paragraphs(self.page, self.masthead.body_row)
        self.flow = Flow(self.paragraphs)

    def _read_segments(self) -> None:
        self.segments = read_segments(self.page, self.masthead, self.paragraphs, self.issued)

    def _read_status(self) -> None:
        self.status = read_status(self.page, self.wmo_id, self.masthead, self.paragraphs)

    def _read_wording(self) -> None:
        self.details["headlines"] = wording.headlines(self.paragraphs)
        self.details["evaluation"] = wording.evaluation(self.paragraphs)
        self.details["actions"] = wording.actions(self.paragraphs)
        self.details["evaluating"] = wording.is_evaluating(self.flow, self.alerts.level)
        self.details["next_message"] = wording.next_message(self.paragraphs, self.issued)

    def _read_earthquake(self) -> None:
        self.details["earthquake"] = read_earthquake(self.page, self.paragraphs, self.issued)

    @property
    def _is_tsunami_product(self) -> bool:
        coded = any(vtec.phenomenon == "TS" for s in self.segments for vtec in s.vtec)
        return (
            coded
            or self.wmo_id.startswith(("WE", "SE"))
            or "TSUNAMI" in self.masthead.title_key
            or self.product_type is not None
        )

    def _check_reply(self) -> None:
        """A reply that holds a whole bulletin may be two products run together."""
        if found := re.search(r"IN EFFECT|EN EFECTO|THREAT MESSAGE|\.TS\.[WYA]\.", self.page.upper):
            message = "an alert is quoted in what reads as a reply; taken as no alert"
            self.page.report(self.page.row_at(found.start()), message)

    def _check_end(self) -> None:
        masthead = self.masthead
        is_note = masthead.lines and not (masthead.title or masthead.dated or self.segments)
        if not is_note and is_truncated(self.page, self.paragraphs, self.segments):
            self._report_cut()

    def _report_cut(self) -> None:
        self.truncated = True
        last = len(self.page.lines) - 2
        self.page.report(
            last, f"the text is cut off after {squeeze(self.page.lines[last])[-40:]!r}"
        )

    def _read_alerts(self) -> None:
        if self._is_tsunami_product:
            self.alerts = read_alerts(
                self.page,
                self.masthead,
                self.flow,
                self.segments,
                Context(self.office, self.product_type, self.status, self.truncated),
            )

    def _read_tables(self) -> None:
        arrivals, self.details["observations"] = read_tables(self.page, self.issued)
        if not arrivals and self.product_type and self.product_type.areas:
            arrivals = first_wave(self.paragraphs, self.product_type.region, self.issued)
        self.details["arrivals"] = arrivals
        if self.alerts.level is Level.THREAT:
            self.alerts.areas += unlisted_areas(self.page, self.flow, self.alerts.areas, arrivals)
