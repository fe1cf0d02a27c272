"""Puts together what a bulletin says is in force, for where, and how sure that reading is."""

from dataclasses import dataclass

from gateway.bulletin import foreign, heights, own_words, spanish, statements
from gateway.bulletin.areas import read_areas, with_height
from gateway.bulletin.contradiction import report_contradiction
from gateway.bulletin.flow import Flow
from gateway.bulletin.gaps import report_gaps
from gateway.bulletin.heading import Masthead
from gateway.bulletin.level import binding, is_communication_test, read_level, segment_level
from gateway.bulletin.model import Area, Level, ProductType, Segment, Status
from gateway.bulletin.page import Page
from gateway.bulletin.statements import Statement
from gateway.bulletin.threats import read_threats


@dataclass(frozen=True, slots=True)
class Context:
    """Context is what is already known of a bulletin when its alerts are read."""

    office: str
    product_type: ProductType | None
    status: Status
    truncated: bool


@dataclass(slots=True)
class Alerts:
    """Alerts holds the highest level of a bulletin, and the level of each place that it names."""

    level: Level = Level.NONE
    areas: tuple[Area, ...] = ()
    level_in_doubt: bool = False


def read_alerts(
    page: Page, masthead: Masthead, flow: Flow, segments: tuple[Segment, ...], context: Context
) -> Alerts:
    """Reads the level and the areas, and reports to the page whatever may hide an alert."""
    coded = set(filter(None, map(segment_level, segments)))
    if words := context.product_type and context.product_type.words:
        flow = own_words.in_usual_words(flow, words)
    headlines = statements.in_headlines(flow)
    if words and not coded:
        own_words.report_unread(page, flow, headlines)
    said = binding(masthead, headlines, statements.in_body(flow))
    said, in_doubt = _settle_spanish(page, flow, said, coded, truncated=context.truncated)
    threats = read_threats(flow)
    level = read_level(page, masthead, flow.paragraphs, segments, said, threats)
    top = masthead.body_row - 1

    if level is Level.NONE and is_communication_test(masthead) and context.status is Status.TEST:
        return Alerts()
    if not coded and foreign.is_foreign(context.office, masthead, context.product_type):
        level = foreign.cautious_level(level, flow)
        # Elsewhere the same words rank differently: in the Mediterranean a watch is the highest.
        in_doubt = level.is_alert and level is not Level.THREAT
        said = [statement for statement in said if statement.level.is_alert]
        message = f"the layout of {context.office}'s bulletins is not known; read the text"
        page.doubt(top, f"{message}. If the product is your own, add it to the catalogue")
    elif level is Level.NONE and context.status is Status.ACTUAL and not context.truncated:
        message = "no VTEC, headline or title gives a level"
        page.doubt(top, f"{message}. If the product has its own words, add them to the catalogue")

    said = [statement for statement in said if statement.level is not Level.INFORMATION]
    if level.is_alert:
        said += threats
    elif listed := [threat for threat in threats if threat.level.is_alert]:
        message = f"threatened coasts are listed, but the level reads as {level}"
        page.doubt(flow.paragraphs[listed[0].index].row, message)
    if level is Level.CANCELLATION and not coded:
        report_contradiction(page)
    lists = read_areas(flow, said)
    # Zones govern where there is VTEC, and a statement may quote the lists of another centre.
    may_alert = level.is_alert or not statements.is_informative(masthead.title_key)
    if may_alert and not (coded or page.incomplete or context.truncated):
        report_gaps(page, flow, said, lists)

    areas = _without_half_name(lists.areas, flow) if context.truncated else lists.areas
    if level.is_alert and context.product_type and context.product_type.areas:
        areas = with_height(areas, heights.for_region(flow.paragraphs))
    return Alerts(level, areas, in_doubt)


def _settle_spanish(
    page: Page, flow: Flow, said: list[Statement], coded: set[Level], *, truncated: bool
) -> tuple[list[Statement], bool]:
    """The statements with the levels that their Spanish words mean, and whether that is unsure."""
    unsettled = [s for s in said if s.level.is_alert and spanish.WORDS.intersection(s.words)]
    if not unsettled:
        return said, False
    in_force = {word for statement in unsettled for word in statement.words} & spanish.WORDS
    usage = spanish.read_usage(flow.paragraphs, in_force, coded)
    row = flow.paragraphs[unsettled[0].index].row
    # The order to evacuate may have been in the part that was cut off.
    lowers_on_part = truncated and not coded and in_force == {"AVISO"}
    if usage is spanish.Usage.SWAPPED and not lowers_on_part:
        page.report(row, "here 'advertencia' is the warning and 'aviso' the advisory; taken so")
        return [statement.swapped() for statement in said], False
    if usage is spanish.Usage.USUAL or coded:
        return said, False
    page.doubt(
        row, "nothing shows whether 'aviso' or 'advertencia' is the warning; taken as 'aviso'"
    )
    return said, True


def _without_half_name(areas: tuple[Area, ...], flow: Flow) -> tuple[Area, ...]:
    """Half a name can be another place's: DOMINICA, for DOMINICAN REP."""
    is_cut = areas and flow.text.rstrip(". ").endswith(areas[-1].name)
    return areas[:-1] if is_cut else areas
