"""Rewrites a bulletin so that its text alone is an exercise, issued now. Pure."""

import re
from datetime import datetime, timedelta
from textwrap import fill

from gateway.bulletin import Bulletin, Catalogue, Status, read, segment_level, split
from gateway.bulletin.heading import HEADING, Masthead, read_masthead
from gateway.bulletin.page import Page, fold
from gateway.bulletin.prose import Paragraph, read_paragraphs
from gateway.bulletin.times import STAMP, stamp_time
from gateway.common.errors import GatewayError
from gateway.common.text import squeeze
from gateway.drills.layout import WIDTH, date_line

# A word before or after a headline can change what it says, so the first harmless form is used.
_HEADLINE_FORMS = ("EXERCISE {} EXERCISE", "EXERCISE {}", "{} EXERCISE")
_WORD = "(?:TEST|PRUEBA|EXERCISE|EJERCICIO)"
_OLD_MARKING = re.compile(
    rf"^{_WORD}(?: ?\.\.\.)? ?\b(.+?)\b ?(?:\.\.\. ?)?{_WORD}$", re.IGNORECASE
)
_SUBJECT = re.compile(r"SUBJECT[ :-]+", re.IGNORECASE)
_VTEC_CLASS = re.compile(r"(?<![\w.])[OTEX](?=\.[A-Z]{3}\.[A-Z]{4}\.[A-Z]{2}\.)", re.IGNORECASE)
_VTEC_TIME = re.compile(r"(?<=[.-])(?!000000|700101)\d{6}T\d{4}Z", re.IGNORECASE)
_CLOSINGS = {
    "en": "THIS IS ONLY AN EXERCISE. OTHER TIMES ABOVE BELONG TO ITS SCENARIO, WHERE IT IS NOW",
    "es": "ESTO ES SOLO UN EJERCICIO. LAS DEMAS HORAS SON LAS DE SU ESCENARIO, DONDE AHORA ES",
}


class Unplayable(GatewayError):
    """The bulletin cannot be made into an exercise that reads as it should."""


def mark(text: str, name: str, reference: str, now: datetime, catalogue: Catalogue) -> Bulletin:
    """The exercise, as read back from its own text. `reference` makes that text unique."""
    now = now.replace(second=0, microsecond=0)
    original = read(text, now=now, catalogue=catalogue)
    if original.truncated or any(segment.damaged for segment in original.segments):
        raise Unplayable("; ".join(map(str, original.problems)))
    banner = f"EXERCISE...{name.upper()}...EXERCISE"
    redated = _redated(original, now)
    for form in _HEADLINE_FORMS:
        marked = _closed(_labelled(redated, banner, form), original, banner, reference)
        bulletin = read(marked, now=now, catalogue=catalogue)
        if not (fault := _fault(original, bulletin, now)):
            return bulletin
    raise Unplayable(f"once marked as an exercise, {fault}")


def _fault(original: Bulletin, marked: Bulletin, now: datetime) -> str | None:
    known = {problem.message for problem in original.problems} if original.incomplete else set()
    if new := [problem.message for problem in marked.problems if problem.message not in known]:
        return f"it has problems: {'; '.join(new)}"
    if split(marked.text.encode()) != [marked.text]:
        return "it would be taken for more than one bulletin"
    codes = [vtec for segment in marked.segments for vtec in segment.vtec]
    for what, found, wanted in (
        ("status", marked.status, Status.EXERCISE),
        ("level", marked.level, original.level),
        ("time of issue", marked.issued, now),
        ("language", marked.language, original.language),
        ("VTEC class", next((v.product_class for v in codes if v.product_class != "T"), "T"), "T"),
    ):
        if found != wanted:
            return f"its {what} would read as {found}, not {wanted}"
    if _places(marked) != _places(original):
        return "it would put other places under its levels"
    return None


def _places(bulletin: Bulletin) -> object:
    return bulletin.areas, [(each.zones, segment_level(each)) for each in bulletin.segments]


def _layout(text: str) -> tuple[Page, Masthead]:
    page = Page(text)
    heading = HEADING.match(page.text)
    assert heading, "it has been read as a bulletin"
    return page, read_masthead(page, heading)


def _redated(bulletin: Bulletin, now: datetime) -> str:
    shift = now - bulletin.issued
    heading, _, body = _with_date_lines(bulletin.text, now).partition("\n")
    for old, new in _expiries(bulletin, shift):
        body = body.replace(old, new, 1)
    body = _VTEC_TIME.sub(
        lambda found: f"{datetime.fromisoformat(f'20{found[0].upper()}') + shift:%y%m%dT%H%MZ}",
        _VTEC_CLASS.sub("T", body),
    )
    return re.sub(r"\d{6}", f"{now:%d%H%M}", heading, count=1) + "\n" + body


def _expiries(bulletin: Bulletin, shift: timedelta) -> list[tuple[str, str]]:
    """Each segment's UGC as written, and with its expiry moved."""
    changes = []
    for segment in bulletin.segments:
        if segment.expires:
            before, expiry, _ = segment.text.partition(f"{segment.expires:%d%H%M}")
            changes.append((before + expiry, f"{before}{segment.expires + shift:%d%H%M}"))
    return changes


def _with_date_lines(text: str, now: datetime) -> str:
    """Re-date the date line, and each line that only repeats it, as those of segments do."""
    page, masthead = _layout(text)
    if not masthead.dated:
        row = _title_row(masthead)
        row = masthead.body_row if row is None else row + 1
        return "\n".join([*page.lines[:row], date_line(now), *page.lines[row:]])
    first, *others = STAMP.finditer(page.upper)
    repeats = [
        stamp
        for stamp in others
        if stamp_time(stamp) == stamp_time(first)
        and page.upper_lines[page.row_at(stamp.start())].strip(" /") == stamp[0]
    ]
    text = page.text
    for stamp in reversed([first, *repeats]):
        text = text[: stamp.start()] + date_line(now) + text[stamp.end() :]
    return text


def _title_row(masthead: Masthead) -> int | None:
    return next((row for row, key in masthead.lines if key == masthead.title_key), None)


def _labelled(text: str, banner: str, form: str) -> str:
    page, masthead = _layout(text)
    lines = list(page.lines)
    for paragraph in reversed(read_paragraphs(page, masthead.body_row)):
        if paragraph.kind == "headline":
            _label_headline(lines, paragraph, form)
    if (row := _title_row(masthead)) is not None:
        lines[row] = f"EXERCISE...{_unmarked(squeeze(lines[row]))}...EXERCISE"
    lines.insert(masthead.lines[0][0] if masthead.lines else masthead.body_row, banner)
    return "\n".join(lines)


def _unmarked(line: str) -> str:
    found = _OLD_MARKING.match(line)
    return found[1] if found else line


def _label_headline(lines: list[str], headline: Paragraph, form: str) -> None:
    first, end = headline.row, headline.row + 1
    while end < len(lines) and headline.key not in fold(squeeze(" ".join(lines[first:end]))):
        end += 1
    words = form.format(_unmarked(headline.text))
    subject = _SUBJECT.match(lines[first].strip())
    # A line that began with a dash or with dots would open a paragraph of its own.
    joined = re.sub(
        r" (?=[-*]|\.\.\.)", "\xa0", subject[0] + words if subject else f"...{words}..."
    )
    wrapped = fill(joined, WIDTH, break_long_words=False, break_on_hyphens=False)
    lines[first:end] = wrapped.replace("\xa0", " ").split("\n")


def _closed(text: str, original: Bulletin, banner: str, reference: str) -> str:
    """The closing follows the last `$$`, where it belongs to no segment or list of places."""
    signature = text.rpartition("$$")[2]
    in_segment = original.segments and original.text.rstrip().endswith(
        original.segments[-1].text.rstrip()
    )
    end = "\n\n$$" if signature == text or in_segment else ""
    words = _CLOSINGS.get(original.language, _CLOSINGS["en"])
    closing = f"{words} {original.issued:%Y-%m-%d %H:%M} UTC. REF {reference}."
    return f"{text.rstrip()}{end}\n\n{fill(closing, WIDTH, break_on_hyphens=False)}\n{banner}\n"
